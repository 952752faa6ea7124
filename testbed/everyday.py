"""CVXPY models in natural units, as a new user would write them, each with its optimal value.

A family returns a function that builds its model, either as written or as a well-scaled twin with
the same optimum: centred, and in units near one. The optimum is that on which Clarabel and PIQP
agree for the twin.
"""

import warnings

import cvxpy as cp
import numpy as np

FAMILIES = {}


def family(function):
    FAMILIES[function.__name__] = function
    return function


def everyday(name, seed):
    """Return the model as written, and its optimal value."""
    build = FAMILIES[name](np.random.default_rng([seed, *name.encode()]))
    twin, unit = build(True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-12)
        first = unit * twin.solve(solver="CLARABEL", **tight)
        tight = dict.fromkeys(["eps_abs", "eps_duality_gap_abs", "eps_duality_gap_rel"], 1e-11)
        second = unit * twin.solve(solver="PIQP", eps_rel=1e-12, **tight)
    assert abs(first - second) <= 1e-7 * max(1, abs(first)), (name, seed, first, second)
    return build(False)[0], first


def minimise(objective, rules=(), unit=1.0):
    return cp.Problem(cp.Minimize(objective), list(rules)), unit


def times(rng, count):
    """Years, days since 1970, or Unix times a minute or an hour apart."""
    start, step = [(1990, 1), (19_000, 1), (1.7e9, 60), (1.7e9, 3600)][rng.integers(4)]
    return start + step * np.arange(count, dtype=float)


def standard(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def flats(rng):
    """Floor area, year built, rooms and a map coordinate; and prices."""
    count = rng.integers(8, 40)
    low, high = [400, 1950, 1, 5_410_000], [2500, 2020, 7, 5_420_000]
    X = rng.integers(low, high, (count, 4)).astype(float)[:, : rng.integers(2, 5)]
    worth = (X - X.min(axis=0)) @ [210, 900, -4000, 3][: X.shape[1]]
    return X, np.round(9e4 + worth + 1e4 * rng.standard_t(3, count), -2)


def regression(X, y, loss, degree, penalty=lambda w: 0, rules=lambda w: ()):
    """Fit with a free intercept. `loss` of the residuals over `unit` scales as unit^degree."""

    def build(twin):
        w, level = cp.Variable(X.shape[1]), cp.Variable()
        if not twin:
            return minimise(loss(X @ w + level - y, 1.0) + penalty(w), rules(w))
        Z = np.column_stack([standard(X), np.ones(len(y))])
        unit = np.std(y - Z @ np.linalg.lstsq(Z, y)[0])
        natural = cp.multiply(w, unit / X.std(axis=0))
        residuals = standard(X) @ w + level - (y - y.mean()) / unit
        objective = loss(residuals, unit) + penalty(natural) / unit**degree
        return minimise(objective, rules(natural), unit**degree)

    return build


def squares(residuals, _):
    return cp.sum_squares(residuals)


@family
def trend(rng):
    t = times(rng, rng.integers(6, 40))
    y = 10.0 ** rng.integers(0, 5) * np.round(
        300 + 9 * np.arange(len(t)) + rng.normal(0, 8, len(t))
    )
    return regression(t[:, None], y, squares, 2)


@family
def polynomial(rng):
    start, degree = [(1995, 2), (1995, 3), (273, 4), (0, 6), (20, 5)][rng.integers(5)]
    t = start + np.arange(rng.integers(15, 30), dtype=float)
    y = np.round(500 + 80 * np.sin((t - start) / 7) + rng.normal(0, 5, len(t)))
    capped = rng.random() < 0.5  # the curve may not pass the median at the end

    def build(twin):
        X = np.vander(standard(t) if twin else t, degree + 1)
        w = cp.Variable(degree + 1)
        return minimise(cp.sum_squares(X @ w - y), [X[-1] @ w <= np.quantile(y, 0.2)] * capped)

    return build


@family
def constrained(rng):
    cap = rng.choice([150, 500, 1e4])
    return regression(*flats(rng), squares, 2, rules=lambda w: [w >= 0, w[0] <= cap])


@family
def huber(rng):
    width = rng.choice([1, 100, 1e4])
    return regression(*flats(rng), lambda r, unit: cp.sum(cp.huber(r, width / unit)), 2)


@family
def lasso(rng):
    weight = 10.0 ** rng.integers(2, 8)
    return regression(*flats(rng), squares, 2, lambda w: weight * cp.norm1(w))


@family
def ridge(rng):
    weight = 10.0 ** rng.integers(-3, 5)
    return regression(*flats(rng), squares, 2, lambda w: weight * cp.sum_squares(w))


@family
def absolute_deviations(rng):
    t = times(rng, rng.integers(8, 40))
    y = np.round(2e4 + 35 * np.arange(len(t)) + 40 * rng.standard_t(2, len(t)), 2)
    norm = rng.choice([1, np.inf])
    return regression(t[:, None], y, lambda r, _: cp.norm(r, norm), 1)


@family
def tariffs(rng):
    """Recover non-negative unit prices from large bills, which are nearly exact."""
    count, kinds = rng.integers(10, 40), rng.integers(2, 7)
    amounts = rng.integers(1, 10 ** rng.integers(3, 6), (count, kinds)).astype(float)
    prices = rng.integers(0, 40, kinds) * (rng.random(kinds) < 0.8)
    errors = rng.integers(-8, 9, count) / 4

    def build(twin):
        w = cp.Variable(kinds)
        if twin:
            size = amounts.max()
            room = np.minimum(prices * size, 1e3)
            return minimise(cp.sum_squares(amounts / size @ w - errors), [w >= -room])
        return minimise(cp.sum_squares(amounts @ w - (amounts @ prices + errors)), [w >= 0])

    return build


@family
def unstable_plant(rng):
    """Control over a long horizon, with limits on the input alone."""
    size, steps = rng.integers(1, 4), rng.integers(20, 90)
    poles = np.append(rng.uniform(1.05, 1.6), rng.uniform(0.3, 1.0, size - 1))
    modes = np.eye(size) + 0.3 * rng.normal(size=(size, size))
    A, B = modes * poles @ np.linalg.inv(modes), modes @ np.ones((size, 1))
    # The input can hold the unstable mode only below 1/(pole − 1).
    start = modes @ np.append(rng.uniform(0.3, 0.9) / (poles[0] - 1), rng.normal(size=size - 1))

    def build(_):
        x, u = cp.Variable((size, steps + 1)), cp.Variable((1, steps))
        rules = [x[:, 0] == start, x[:, 1:] == A @ x[:, :-1] + B @ u, u <= 1, u >= -1]
        return minimise(cp.sum_squares(x) + cp.sum_squares(u), rules)

    return build


@family
def budgets(rng):
    """Come as close to large targets as a slightly different total, and some caps, allow."""
    count = rng.integers(3, 15)
    targets = rng.integers(10, 99, count) * 10.0 ** rng.integers(2, 8)
    excess, caps = rng.integers(1, 30), rng.integers(-2, 40, count).astype(float)
    caps[0] = 100

    def build(twin):
        x, origin = cp.Variable(count), 0 * targets if twin else targets
        rules = [x <= origin + caps, cp.sum(x) == origin.sum() + excess]
        return minimise(cp.sum_squares(x - origin), rules + [x >= 0] * (not twin))

    return build


@family
def route(rng):
    """Smooth positions on a national grid, under a speed limit."""
    count = rng.integers(5, 25)
    seen = np.round(np.cumsum(rng.normal(3, 4, (count, 2)), axis=0) * 4) / 4
    corner, weight = rng.integers([3e5, 4e6], [8e5, 7e6]), rng.choice([0, 0.5, 5])

    def build(twin):
        p = cp.Variable((count, 2))
        bends = weight * cp.sum_squares(cp.diff(p, 2)) if weight else 0
        miss = cp.sum_squares(p - (seen if twin else seen + corner))
        return minimise(miss + bends, [cp.abs(cp.diff(p)) <= 4])

    return build


@family
def schedule(rng):
    """Start jobs in order, near the Unix times that were asked for."""
    count = rng.integers(4, 20)
    wishes = np.sort(rng.integers(0, 900 * count, count)).astype(float)
    lengths, squared = rng.integers(600, 1800, count - 1), rng.random() < 0.5

    def build(twin):
        t, now = cp.Variable(count), 0.0 if twin else 1.7e9
        late = t - (now + wishes)
        rules = [cp.diff(t) >= lengths, t[0] >= now]
        return minimise(cp.sum_squares(late) if squared else cp.norm1(late), rules)

    return build


@family
def portfolio(rng):
    """Holdings in money, with a charge on trades."""
    count, wealth = rng.integers(4, 20), 10.0 ** rng.integers(4, 10)
    exposures = rng.normal(0.1, 0.08, (count, 2))
    covariance = exposures @ exposures.T + np.diag(rng.uniform(0.05, 0.2, count) ** 2)
    mean, held = rng.uniform(0.02, 0.12, count), rng.dirichlet(np.ones(count))

    def build(twin):
        x, total = cp.Variable(count), 1.0 if twin else wealth
        risk = 2 / total * cp.quad_form(x, covariance)
        objective = risk - mean @ x + 0.002 * cp.norm1(x - total * held)
        return minimise(objective, [cp.sum(x) == total, x >= 0, x <= 0.4 * total], wealth / total)

    return build


@family
def transport(rng):
    """Ship tonnes at prices in cents, with supply equal to demand."""
    sources, sinks, tonnes = rng.integers(2, 6), rng.integers(3, 8), 10.0 ** rng.integers(1, 7)
    plan = rng.integers(0, 9, (sources, sinks)) + np.eye(sources, sinks)
    prices = rng.integers(100, 90_000, (sources, sinks))

    def build(twin):
        x, size = cp.Variable((sources, sinks), nonneg=True), 1.0 if twin else tonnes
        rules = [cp.sum(x, axis=k) == size * plan.sum(axis=k) for k in (0, 1)]
        return minimise(cp.sum(cp.multiply(prices, x)), rules, tonnes / size)

    return build
