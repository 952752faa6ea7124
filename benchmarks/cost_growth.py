"""How the hardware queries of `solve_linear` grow with the condition number and with n.

Every solve is on the emulator, to 1e-2, with no preconditioner. All but one of the choices use
`dilation`, whose α is the norm of M, so that κ is the condition number. As n grows, the component
of r along the least singular vector is held fixed. Give a file name to save the figure.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from common import header, line, power

import qifqipm

SEEDS = range(9)
CONDITIONS, SIZES = (10, 30, 100, 300, 1000, 3000, 10_000), (8, 16, 32, 64, 128, 256)
SOLVERS = {
    "qsvt": {},
    "qsvt, coherent": {"tomography": "coherent"},
    "qsvt, amplified": {"amplify": True},
    "variable-time, coherent": {"qlsa": "variable-time", "tomography": "coherent"},
    "reflection": {"qlsa": "reflection"},
    "reflection, coherent": {"qlsa": "reflection", "tomography": "coherent"},
    "reflection, weighted leaf": {"qlsa": "reflection", "encoding": "weighted"},
}
SPECTRA = {
    "one small singular value": lambda n, least: np.append(np.linspace(1, 0.5, n - 1), least),
    "an even spread": lambda n, least: np.linspace(1, least, n),
    "an even spread of logarithms": lambda n, least: np.geomspace(1, least, n),
}


def queries(n, condition, spectrum, options):
    found = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        W, U = np.linalg.qr(rng.normal(size=(2, n, n)))[0]
        M, r = W * SPECTRA[spectrum](n, 1 / condition) @ U, rng.normal(size=n)
        if n > 16:  # r keeps its share of the least singular vector, which `tol` would soon hide
            r += W[:, -1] * (W[:, -1] @ r) * ((n / 16) ** 0.5 - 1)
        settings = {"backend": "emulator", "precondition": "none", "tol": 1e-2, "seed": seed}
        found.append(float(qifqipm.solve_linear(M, r, **settings, **options).cost.hardware_queries))
    return np.median(found)


def study(title, variable, values, measure, ax=None):
    """Print a row for each solver, and draw them if there are axes."""
    print(f"\n### {title}")
    header(variable, *(f"{value:,}" for value in values), "power")
    ends = []
    for name, options in SOLVERS.items():
        row = [measure(value, options) for value in values]
        line(name, *(f"{count:.1e}" for count in row), f"{power(values, row):.2f}")
        if ax:
            (curve,) = ax.loglog(values, row, ".-", label=name)
            ends.append((np.log10(row[-1]), f"{power(values, row):.2f}", curve.get_color()))
    if ax:
        height, gap = -np.inf, 0.055 * np.ptp(np.log10(ax.get_ylim()))
        for end, text, colour in sorted(ends):  # each label clears the one below it
            height = max(end, height + gap)
            ax.text(1.15 * values[-1], 10**height, text, color=colour, va="center")
        ax.set(title=title, xlabel=variable, ylabel="hardware queries")
        ax.set_xlim(right=values[-1] * (values[-1] / values[0]) ** 0.2)
        ax.grid(alpha=0.3)


figure, (left, right) = plt.subplots(1, 2, figsize=(7.4, 4.8), layout="constrained")
first = next(iter(SPECTRA))
for name in SPECTRA:
    study(
        "n = 16" if name == first else f"n = 16, with {name}",
        "condition number",
        CONDITIONS,
        lambda condition, options, name=name: queries(16, condition, name, options),
        left if name == first else None,
    )
study("Condition number 100", "size n", SIZES, lambda n, o: queries(n, 100, first, o), right)
figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.suptitle("Hardware queries of solve_linear to 1e-2, on the emulator")
if sys.argv[1:]:
    figure.savefig(sys.argv[1], dpi=100)
