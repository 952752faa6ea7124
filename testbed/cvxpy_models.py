"""Seeded CVXPY models, from every atom that reduces to an LP or a QP."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

#: Each maps a vector of four entries to another, linearly.
AFFINE = {
    "matmul": lambda v, g: g.normal(size=(4, 4)) @ v,
    "rmatmul": lambda v, g: v @ g.integers(-2, 3, (4, 4)),
    "multiply": lambda v, g: cp.multiply(g.choice([-1.0, 0.5, 2.0], 4), v),
    "divide": lambda v, g: v / g.uniform(0.5, 3, 4),
    "scale": lambda v, g: g.choice([-0.1, 0.9, 7.0]) * v,
    "shift": lambda v, g: g.normal(size=4) - v,
    "index": lambda v, g: v[g.permutation(4)],
    "cumsum": lambda v, g: cp.cumsum(v),
    "diff": lambda v, g: cp.diff(cp.hstack([v, g.normal()])),
    "convolve": lambda v, g: cp.convolve(g.normal(size=2), v)[:4],
    "diag": lambda v, g: cp.diag(cp.diag(v) @ g.normal(size=(4, 4))),
    "transpose": lambda v, g: cp.vec(_square(v).T, order="F"),
    "kron": lambda v, g: cp.sum(cp.kron(g.normal(size=(2, 2)), _square(v)), axis=1),
    "outer": lambda v, g: cp.mean(cp.outer(v, g.normal(size=3)), axis=1),
    "trace": lambda v, g: v + cp.trace(_square(v)),
    "partial_trace": lambda v, g: cp.vec(cp.partial_trace(cp.diag(v), (2, 2)), order="F") + v,
    "partial_transpose": lambda v, g: cp.partial_transpose(cp.vstack([v] * 4), (2, 2))[0],
    "bmat": lambda v, g: cp.bmat([[_square(v), -_square(v)]])[1],
    "upper_tri": lambda v, g: cp.vec(cp.upper_tri(cp.vstack([v, -v, v, v])), order="F")[:4],
    "concatenate": lambda v, g: cp.concatenate([v[2:], 2 * v[:2]]),
    "stack": lambda v, g: cp.stack([v, -v])[1],
    "broadcast_to": lambda v, g: cp.sum(cp.broadcast_to(cp.vstack([v]), (2, 4)), axis=0),
    "einsum": lambda v, g: cp.einsum("ij,j->i", g.normal(size=(4, 4)), v),
    "vdot": lambda v, g: v - cp.vdot(g.normal(size=4), v),
}
#: Convex, entry by entry or in a row. The first few also increase, so take a convex argument.
PIECEWISE = {
    "pos": lambda v, g: cp.pos(v - g.normal()),
    "maximum of two": lambda v, g: cp.maximum(v, g.normal(size=4)),
    "cummax": lambda v, g: cp.cummax(v),
    "max by rows": lambda v, g: cp.max(cp.vstack([v, 2 * v - 1]), axis=0),
    "abs": lambda v, g: cp.abs(v),
    "neg": lambda v, g: cp.neg(v),
    "maximum": lambda v, g: cp.maximum(0.9 * v, -0.1 * v),
    "minimum": lambda v, g: -cp.minimum(v, 1 - v, 0.5),
    "scalene": lambda v, g: cp.scalene(v, 0.3, 2),
}
#: Convex numbers. The first few increase.
SCALAR = {
    "sum": lambda v, g: cp.sum(v),
    "max": lambda v, g: cp.max(v),
    "sum_largest": lambda v, g: cp.sum_largest(v, g.choice([1, 2, 2.5])),
    "cvar": lambda v, g: cp.cvar(v, 0.5),
    "dotsort": lambda v, g: cp.dotsort(v, g.random(3)),
    "norm1": lambda v, g: cp.norm1(v),
    "norm_inf": lambda v, g: cp.norm_inf(v),
    "matrix norm": lambda v, g: cp.norm(_square(v), [1, "inf"][g.integers(2)]),
    "mixed_norm": lambda v, g: cp.mixed_norm(_square(v), 1, "inf"),
    "min": lambda v, g: -cp.min(v),
    "sum_smallest": lambda v, g: -cp.sum_smallest(v, 2),
    "ptp": lambda v, g: cp.ptp(v),
    "tv": lambda v, g: cp.tv(v),
}
#: For the objective alone. The first few increase where their argument is not negative.
QUADRATIC = {
    "sum_squares": lambda v, g: cp.sum_squares(v),
    "square": lambda v, g: g.random(4) @ cp.square(v),
    "power": lambda v, g: cp.sum(cp.power(v, 2)),
    "quad_over_lin": lambda v, g: cp.quad_over_lin(v, g.uniform(0.5, 2)),
    "huber": lambda v, g: cp.sum(cp.huber(v, g.uniform(0.2, 2))),
    "quad_form": lambda v, g: cp.quad_form(v, np.cov(g.normal(size=(4, g.integers(2, 9))))),
    "matrix_frac": lambda v, g: cp.matrix_frac(v, np.cov(g.normal(size=(4, 9)))),
    "var": lambda v, g: cp.var(v),
}
_INCREASING = {id(PIECEWISE): 4, id(SCALAR): 5, id(QUADRATIC): 5}

VARIABLES = {
    "free": lambda g: cp.Variable(4),
    "nonneg": lambda g: cp.Variable(4, nonneg=True),
    "nonpos": lambda g: cp.Variable(4, nonpos=True),
    "pos": lambda g: cp.Variable(4, pos=True),
    "neg": lambda g: cp.Variable(4, neg=True),
    "bounds": lambda g: cp.Variable(4, bounds=[-g.uniform(0, 3, 4), g.uniform(0, 3, 4)]),
    "one bound": lambda g: cp.Variable(4, bounds=[[-1.5, None], [None, 2]][g.integers(2)]),
    "fixed": lambda g: cp.Variable(4, bounds=[np.array([1, 0, 0, -np.inf]), np.ones(4)]),
    "parametric bounds": lambda g: cp.Variable(4, bounds=[cp.Parameter(value=-g.random()), 2]),
    "symmetric": lambda g: cp.vec(cp.Variable((2, 2), symmetric=True), order="F"),
    "diag": lambda g: cp.diag(cp.Variable((4, 4), diag=True)),
    "sparsity": lambda g: cp.vec(cp.Variable((2, 2), sparsity=([0, 1, 1], [0, 0, 1])), order="F"),
    "complex": lambda g: cp.hstack([f(z) for z in [_complex()] for f in (cp.real, cp.imag)]),
}
TABLES = AFFINE, PIECEWISE, SCALAR, QUADRATIC, VARIABLES


def _complex():
    return cp.Variable(2, complex=True)


def _square(v):
    return cp.reshape(v, (2, 2), order="F")


class Model:
    """A `problem`, its `objective` as an expression to minimise, and the atoms that it `used`."""

    def __init__(self, seed):
        self._g = g = np.random.default_rng(seed)
        self.used = set()
        self._variables = [self._pick(VARIABLES)(g) for _ in range(g.integers(1, 3))]
        terms = [self._weight() * self._term() for _ in range(g.integers(1, 4))]
        terms += [g.normal(size=4) @ self._affine()] * (g.random() < 0.4)
        rules = [self._rule() for _ in range(g.integers(0, 4))]
        self.objective = 10.0 ** g.integers(-2, 4) * sum(terms) + g.choice([0, 5.0])
        sense = cp.Minimize(self.objective) if g.random() < 0.7 else cp.Maximize(-self.objective)
        self.problem = cp.Problem(sense, rules)

    def _pick(self, table, increasing=False):
        name = self._g.choice(list(table)[: _INCREASING[id(table)] if increasing else None])
        self.used.add((TABLES.index(table), str(name)))
        return table[name]

    def _weight(self):
        value = 10 ** self._g.uniform(-1, 1)
        return cp.Parameter(nonneg=True, value=value) if self._g.random() < 0.2 else value

    def _affine(self):
        g = self._g
        v = self._variables[g.integers(len(self._variables))]
        for _ in range(g.integers(0, 3)):
            v = self._pick(AFFINE)(v, g)
        if g.random() < 0.3:
            v = v + self._pick(AFFINE)(self._variables[0], g)
        offset = g.normal(size=4) * g.choice([0, 1, 30])
        return v - (cp.Parameter(4, value=offset) if g.random() < 0.2 else offset)

    def _convex(self):
        """Return a vector, and whether it is only convex."""
        g, v, depth = self._g, self._affine(), self._g.integers(0, 3)
        for level in range(depth):
            v = g.choice([0.5, 1, 3]) * self._pick(PIECEWISE, level > 0)(v, g)
        return v, depth > 0

    def _term(self, tables=(SCALAR, QUADRATIC)):
        (v, curved), table = self._convex(), tables[self._g.integers(len(tables))]
        v = cp.pos(v) if curved and table is QUADRATIC else v
        return self._pick(table, curved)(v, self._g)

    def _rule(self):
        g, kind = self._g, self._g.integers(4)
        if kind == 0:
            return cp.sum(self._affine()) == g.normal()
        if kind == 1:
            return self._variables[0][g.integers(4)] * g.choice([-2, 1]) <= g.normal() + 1
        limit = g.choice([1, 10, 100]) * g.uniform(0.5, 3)
        return (self._term([SCALAR]) if kind == 2 else self._convex()[0]) <= limit


class Answer(NamedTuple):
    """What a solver `reported`, and the model's own objective and worst violation at its point."""

    status: str
    reported: float = np.nan
    value: float = np.nan
    broken: float = np.inf


def grade(seed, solver):
    """Solve a model with `solver` and with Clarabel, and say how they compare.

    A disagreement is settled on the model itself: by the objective and the constraints at each
    point, or by whether the value falls for ever as a box around the variables grows. CVXPY itself
    fails on a few nestings, or hands every solver another problem.
    """
    try:
        theirs = answer(seed, solver="CLARABEL")
    except (NotImplementedError, ValueError):
        return "CVXPY's fault"
    ours = answer(seed, solver=solver)
    if ours.status not in ("optimal", "infeasible", "unbounded"):
        return "no answer"
    if ours.status == "optimal" and not _holds(ours):
        shared = _same(ours.reported, theirs.reported) and not _holds(theirs)
        return "CVXPY's fault" if shared or _miscompiled(seed, solver) else "wrong"
    if ours.status == theirs.status and (
        ours.status != "optimal" or _same(ours.value, theirs.value)
    ):
        return "agree"
    return "settled for ours" if _borne_out(seed, ours, theirs) else "wrong"


def answer(seed, box=None, **options):
    model = Model(seed)
    problem, rules = model.problem, model.problem.constraints
    if box:
        variables = problem.variables()
        parts = [f(v) if v.is_complex() else v for v in variables for f in (cp.real, cp.imag)]
        problem = cp.Problem(problem.objective, rules + [cp.abs(part) <= box for part in parts])
    try:
        problem.solve(canon_backend="SCIPY", **options)  # the C++ one crashes on a few of these
    except cp.SolverError:
        return Answer("error")
    if not problem.status.startswith("optimal"):
        return Answer(problem.status)
    reported = problem.solution.opt_val * (1 if problem.objective.NAME == "minimize" else -1)
    broken = (np.max(c.violation()) / (1 + np.max(np.abs(c.args[1].value))) for c in rules)
    return Answer(problem.status, reported, float(model.objective.value), max(broken, default=0))


def _miscompiled(seed, solver):
    """Pin the variables at `solver`'s point, and see if Clarabel too reports another objective."""
    model = Model(seed)
    model.problem.solve(canon_backend="SCIPY", solver=solver)
    value, pins = model.objective.value, [v == v.value for v in model.problem.variables()]
    pinned = cp.Problem(cp.Minimize(model.objective), pins)
    pinned.solve("CLARABEL", canon_backend="SCIPY")
    return not _same(value, pinned.solution.opt_val)


def _borne_out(seed, ours, theirs):
    if ours.status == "infeasible":
        rules = Model(seed).problem.constraints
        return cp.Problem(cp.Minimize(0), rules).solve("HIGHS", canon_backend="SCIPY") == np.inf
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-11)
    boxed = [answer(seed, size, solver="CLARABEL", **tight) for size in (1e3, 1e4, 1e5)]
    if ours.status == "unbounded":
        near, further, far = (rival.value for rival in boxed)
        return far - further < 5 * (further - near) < 0
    rivals = [rival.value for rival in (theirs, *boxed) if rival.broken <= 1e-9]
    return all(ours.value < value or _same(ours.value, value) for value in rivals)


def _holds(found):
    return found.broken <= 1e-6 and _same(found.value, found.reported)


def _same(a, b):
    return abs(a - b) <= 1e-6 * max(1, abs(a))
