"""The README's circuit and the figures of docs/method.md, for `make pictures`.

Each is drawn from the code that its page shows, which runs on Aer.
"""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import qifqipm
from qifqipm.quantum.circuit import counts_at, counts_by_state

ROOT = Path(__file__).parents[1]
GREY = {"color": "0.45", "linewidth": 1}


def run(page):
    """Return the variables that a page's first Python snippet leaves."""
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)[1], names)
    return names


def panels(count=1):
    return plt.subplots(1, count, figsize=(7, 3.5), layout="constrained")[1]


def save(figure, name):
    figure.savefig(ROOT / "docs" / f"{name}.png", dpi=100, bbox_inches="tight")


def read(circuit, counts):
    """Return the counts of the sum and of the difference, and the amplitudes that they give."""
    plus, minus = counts_at(circuit.outcomes, counts_by_state(counts, circuit.num_qubits))
    return plus, minus, (plus - minus) / (sum(counts.values()) * circuit.reference)


def path(problem, options, **_):
    points = [np.array(options["start"][::2], float)]
    qifqipm.solve(problem, callback=lambda p: points.append([p.point.x, p.point.s]), **options)
    (x, s), ax = np.array(points)[:, :, 0].T, panels()
    # At a feasible point x₂ = 5 − x₁ and s₂ = s₁ − 1 − 2x₁. On the path x₁s₁ = x₂s₂.
    x1 = np.linspace(0, 1.6, 200)
    ax.fill_between(x1, 1 + 2 * x1, 6, color="C0", alpha=0.15, label="feasible points")
    ax.plot(x1, (5 - x1) * (1 + 2 * x1) / (5 - 2 * x1), label="central path")
    ax.plot(x, s, "o--", label="iterates")
    ax.plot(0, 1, "k*", markersize=13, label="optimum")
    ax.annotate("start, with μ = 4", (x[0], s[0]), (-105, 5), textcoords="offset points")
    ax.set(xlabel="$x_1$", ylabel="$s_1$", xlim=(-0.05, 1.4), ylim=(0.7, 5))
    ax.set_title("The iterates follow the central path (on Aer)")
    ax.legend(loc="lower right")
    save(ax.figure, "path")


def polynomial(step, M, **_):
    p, u, ax = step.inversion.polynomial, np.linspace(0.001, 1, 600), panels()
    sigma = np.linalg.svd(M, compute_uv=False) / step.inversion.alpha
    ax.plot(u, 1 / u, "--", label="1/u", **GREY)
    ax.plot(u, p(u), label=f"p(u), of degree {p.degree}")
    ax.plot(sigma, p(sigma), "o", label="at the singular values of M/α")
    ax.axvline(1 / p.kappa, linestyle=":", label="1/κ", **GREY)
    ax.set(xlabel="scaled singular value u", ylabel="value at u", xlim=(0, 1), ylim=(0, 8))
    ax.set_title("The first circuit's polynomial is close to 1/u from 1/κ up")
    ax.legend()
    save(ax.figure, "polynomial")


def reflection(reflection, M, r_c, **_):
    solver, (left, right) = reflection.inversion, panels(2)
    H = np.pad(M, (0, 1)) / solver.alpha
    H[-1, -1] = solver.encoded.corner / solver.alpha
    sigma = np.linalg.svd(H - np.outer(solver.b, solver.b @ H), compute_uv=False)
    u, even = np.linspace(0, 1, 600), solver.kernel_filter
    left.plot(u, even.scaled(u), label=f"degree {even.degree}")
    left.plot(sigma, even.scaled(sigma), "o", clip_on=False, label=r"singular values of $H_\perp$")
    left.axvline(1 / solver.polynomial.kappa, linestyle=":", label="1/κ", **GREY)
    left.set(xlabel="scaled singular value u", ylabel="the even polynomial", xlim=(0, 1))
    left.set_title("It tells zero from the rest")
    left.legend()

    xi = solver.alpha * np.linalg.solve(M, r_c) / np.linalg.norm(r_c)
    length = np.linalg.norm(xi)
    psi = np.arctan(length / solver.t)
    right.plot([0, 1.2 * np.sin(psi)], [0, 1.2 * np.cos(psi)], "--", **GREY)
    right.text(1.2 * np.sin(psi) + 0.02, 1.2 * np.cos(psi), "kernel, along (ξ, t)")
    for angle, label, shift in (0, "new", (0.03, 0.03)), (2 * psi, "reflected", (0, -0.12)):
        tip = np.array([np.sin(angle), np.cos(angle)])
        right.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "-|>", "color": "C0"})
        right.text(*tip + shift, label, color="C0")
    arc = np.linspace(0, 2 * psi, 40)
    right.plot(0.3 * np.sin(arc), 0.3 * np.cos(arc), **GREY)
    for angle in psi / 2, 3 * psi / 2:
        right.text(0.4 * np.sin(angle), 0.4 * np.cos(angle), "ψ", ha="center", va="center")
    *solution, added = read(reflection, reflection.sample(100_000, seed=0))[2]
    along = solution @ xi / length
    right.plot(along, added, "oC1")
    right.text(along - 0.08, added + 0.06, "read from shots\non Aer", color="C1")
    right.set(xlabel="amplitude along the solution ξ", ylabel="amplitude of the added unknown")
    right.set(xlim=(-0.08, 1.32), ylim=(0, 1.2), aspect="equal", title="So it doubles the angle ψ")
    save(left.figure, "reflection")


def counts(step, counts, **_):
    (plus, minus, a), (left, right), index = read(step, counts), panels(2), np.array([1, 2])
    left.bar_label(left.bar(index - 0.2, plus, 0.4, label="$N^+$"))
    left.bar_label(left.bar(index + 0.2, minus, 0.4, label="$N^-$"))
    left.set(xlabel="index i", ylabel="counts", xticks=index, ylim=(0, 800))
    left.set_title(f"{sum(counts.values())} shots on Aer")
    left.legend(loc="upper left")
    right.bar(
        index, read(step, step.sample(10**12, seed=0))[2], 0.5, color="0.8", label="the circuit's"
    )
    right.plot(index, a, "oC2", label="read from the counts")
    right.axhline(0, **GREY)
    right.set(xlabel="index i", ylabel="amplitude $a_i$", xticks=index, ylim=(-0.3, 1.15))
    right.set_title("$N^+ - N^-$ gives each amplitude")
    right.legend(loc="upper left")
    save(left.figure, "counts")


def refinement(M, r_c, z, correction, **_):
    ax, exact, turn = panels(), np.linalg.solve(M, r_c), np.linspace(0, 2 * np.pi, 200)
    residuals = 0.12 * np.linalg.norm(r_c) * np.array([np.cos(turn), np.sin(turn)])
    edge = exact[:, None] + np.linalg.solve(M, residuals)
    ax.fill(*edge[::-1], color="C2", alpha=0.2, label="passes the residual test")
    for number, (old, new) in enumerate([(0 * z, z), (z, z + correction)]):
        style = {"arrowstyle": "-|>", "color": f"C{number}"}
        ax.annotate("", new[::-1], old[::-1], arrowprops=style)
        ax.plot(*new[::-1], f"oC{number}", label=f"after round {number + 1}")
    ax.plot(*exact[::-1], "k+", markersize=10, label="exact solution")
    ax.set(
        xlabel="$z_2$, which is Δy",
        ylabel="$z_1$, which is λ",
        xlim=(-0.02, 1.58),
        ylim=(-0.55, 0.05),
        aspect="equal",
    )
    ax.set_title("The second round corrects the first (on Aer)")
    ax.legend(loc="lower left")
    save(ax.figure, "refinement")


example = run("docs/method.md")
for draw in path, polynomial, reflection, counts, refinement:
    draw(**example)
first = qifqipm.newton_circuit(run("README.md")["problem"], preset="no-pivots", seed=0)
save(first.draw("mpl", opened=True), "circuit")
