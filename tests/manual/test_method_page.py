"""The worked example of docs/method.md: every number that the page prints is computed here."""

import re

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from tests.support import ROOT

PAGE = (ROOT / "docs" / "method.md").read_text("utf-8")
norm = np.linalg.norm


def printed_numbers():
    """Return the numbers in the formulas of each section's example, as they are printed."""
    examples = {}
    for section in PAGE.split("\n## ")[1:]:
        example = section.partition("**Example.**")[2]
        formulas = " ".join(re.findall(r"\$[^$]+\$|```math.*?```", example, re.S))
        if formulas:
            examples[section.partition("\n")[0]] = re.findall(r"-?\d+(?:\.\d+)?", formulas)
    return examples


def amplitudes(circuit):
    """Return the solver's amplitudes, from Qiskit's own simulation of the exported circuit."""
    plus, minus = Statevector(circuit.circuit).data[circuit.outcomes].real
    return plus + minus


@pytest.fixture(scope="module")
def computed():
    """Run the page's code, and derive the rest by the page's formulas with dense algebra."""
    run = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], run)
    problem, step, reflection = run["problem"], run["step"], run["reflection"]
    plain, result = run["plain"], run["result"]
    Q, c, A, b = problem.P.toarray(), problem.q, problem.A.toarray(), problem.b
    x, y, s = map(np.array, run["options"]["start"])
    assert np.array_equal(Q, np.eye(2))
    assert plain.status == result.status == "optimal"

    mu, sigma, V = x @ s / 2, 0.2, step.system.V
    r_c = sigma * mu - x * s
    M = np.hstack([np.diag(s) @ V + np.diag(x) @ Q @ V, -np.diag(x) @ A.T])
    z = np.linalg.solve(M, r_c)
    assert np.allclose(run["M"], M)
    assert np.allclose(run["r_c"], r_c)

    guess = np.array([-0.3, 1.0])
    dx, dy = V @ guess[:1], guess[1:]
    x1, y1, s1 = x + dx, y + dy, s + Q @ dx - A.T @ dy
    for xk, yk, sk in (x, y, s), (x1, y1, s1):
        assert np.allclose(A @ xk, b)
        assert np.allclose(A.T @ yk + sk - Q @ xk, c)

    factors, p = step.factors, step.inversion.polynomial
    scales = [factor.alpha for factor in (factors.M1, factors.M2, factors.M3, factors.M4)]
    alpha = scales[0] * (scales[1] + scales[2] * scales[3])
    assert step.inversion.alpha == pytest.approx(alpha)
    largest, least = np.linalg.svd(M, compute_uv=False)
    guessed = norm(M, axis=0).min() / 2

    xi, t = alpha * z / norm(r_c), reflection.inversion.t
    gamma = max(norm(V), norm(A)) * x.max() / alpha
    assert reflection.inversion.encoded.corner == pytest.approx(gamma * alpha)
    psi = np.arctan(norm(xi) / t)
    reflected = [*np.sin(2 * psi) * xi / norm(xi), np.cos(2 * psi)]

    width = step.num_qubits
    plus, minus = np.vectorize(lambda j: run["counts"].get(f"{j:0{width}b}", 0))(step.outcomes)
    shots = sum(run["counts"].values())
    read = 2**0.5 * (plus - minus) / shots
    first = read * norm(r_c) / (p.scale * alpha)
    assert np.allclose(run["z"], first)
    both = first + run["correction"]
    left = [norm(M @ rough - r_c) / norm(r_c) for rough in (first, both)]
    assert left[0] > 0.12 > left[1]

    optimum = result.x, -result.y, -result.z_box
    solves = [plain.cost.shots / 1e3, plain.cost.hardware_queries / 1e6]
    solves += [result.cost.shots / 1e3, result.cost.hardware_queries / 1e3]
    return {
        "Optimality conditions": [c, A, b, *optimum, x, y, s, mu],
        "The Newton system": [sigma, sigma * mu, r_c],
        "The orthogonal subspaces system": [V, M, z, guess, x1, y1, s1, x1 @ s1 / 2],
        "The four factors": [scales, alpha, largest],
        "QSVT": [
            least,
            guessed,
            alpha / guessed,
            p.epsilon,
            p.degree,
            p.scale,
            amplitudes(step),
            p.scale * xi,
        ],
        "The reflection": [
            gamma,
            norm(xi),
            reflection.queries,
            t,
            reflected,
            amplitudes(reflection),
        ],
        "Reading the solution": [shots, plus, minus, read, first, left[0]],
        "Refinement": [r_c - M @ first, run["correction"], both, left[1]],
        "The cost": [2 * step.queries, 2 * step.queries * shots / 1e3, result.iterations, solves],
    }


def test_the_page_prints_what_the_example_computes(computed):
    printed = printed_numbers()
    assert list(printed) == list(computed)
    for section, texts in printed.items():
        values = np.concatenate([np.ravel(value) for value in computed[section]])
        assert len(texts) == len(values), section
        for place, (text, value) in enumerate(zip(texts, values, strict=True)):
            decimals = len(text.partition(".")[2])
            allowed = 0.5 * 10.0**-decimals if decimals else 1e-6
            if section == "The cost" and place >= 2:  # the page says "about" of whole solves
                allowed = value / 3
            assert abs(float(text) - value) <= allowed, (section, text, value)
