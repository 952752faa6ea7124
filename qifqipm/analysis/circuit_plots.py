"""Plots of one circuit: the polynomial that it applies, and the amplitudes that were measured."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qifqipm._support.clock import Clock
from qifqipm.analysis.axes import add_labels, axes_of
from qifqipm.errors import InputError
from qifqipm.quantum.circuit import Circuit, counts_at, counts_by_state
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.inversion.reflection import KernelReflection

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def polynomial(step: Circuit, ax: "Axes | None" = None) -> "Axes":
    """Plot the polynomial that a circuit applies, over the singular values of its matrix.

    The polynomial p stands in for 1/x, and the circuit applies it to each singular value σ of M/α.
    It is close to 1/x only from the cutoff 1/κ up, so a singular value below the cutoff is solved
    poorly. The ``reflection`` solver applies an even polynomial to those of its own matrix H⊥.
    The singular values come from a classical SVD that is made for this plot alone.

    Parameters
    ----------
    step
        A circuit, such as `qifqipm.newton_circuit` returns.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> step = qifqipm.newton_circuit(qifqipm.Problem([[2]], [-2], lb=0), degree=9, seed=0)
    >>> polynomial(step).get_title()
    'The polynomial of degree 9'
    """
    inversion, ax = _circuit(step).inversion, axes_of(ax)
    p, M = inversion.polynomial, step.system.matrix / inversion.alpha
    x = np.union1d(np.linspace(0, 1, 800), np.geomspace(0.05 / p.kappa, 1, 800))
    if isinstance(inversion, KernelReflection):
        G = np.pad(M, (0, 1))
        G[-1, -1] = inversion.encoded.corner / inversion.alpha
        M, name = G - np.outer(inversion.b, inversion.b @ G), "H⊥"
        values, degree = inversion.kernel_filter.scaled, inversion.kernel_filter.degree
    else:
        values, degree, name = p.__call__, p.degree, "M/α"
        ax.plot(x[1:], 1 / x[1:], "--", color="0.5", label="1/x")
        ax.set_ylim(min(0, p(x).min()), 1.3 * p(x).max())
    sigma = np.linalg.svd(M, compute_uv=False)
    ax.plot(x, values(x), label="the polynomial")
    ax.plot(sigma, values(sigma), "o", label=f"singular values of {name}")
    ax.axvline(1 / p.kappa, color="0.5", linestyle=":", label="the cutoff 1/κ")
    return add_labels(ax, f"The polynomial of degree {degree:,}", "x", "value at x")


def counts(step: Circuit, counts: Any, ax: "Axes | None" = None) -> "Axes":
    """Plot the amplitudes that are read from a circuit's counts, beside the exact ones.

    The exact amplitudes are those of the circuit without noise, as the emulator computes them. An
    error bar is one standard error of the shots. Noise shows as points that fall short of their
    bars by a common factor, and the title gives the factor that fits best.

    Parameters
    ----------
    step
        A circuit with sampling tomography, such as `qifqipm.newton_circuit` returns.
    counts
        What a run of it measured, as for `Circuit.direction`. Shares that sum to 1 do not tell the
        number of shots, and get no error bars.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> step = qifqipm.newton_circuit(qifqipm.Problem([[2]], [-2], lb=0), seed=0)
    >>> counts(step, step.sample(10**8, seed=0)).get_title()
    '100,000,000 shots give 1.00 of the exact length'
    """
    step = _circuit(step)
    if not isinstance(step, Experiment) or (reference := step.reference) is None:
        raise InputError("only sampling tomography reads amplitudes from counts")
    seen = counts_by_state(counts, step.num_qubits)
    shots = sum(seen.values())
    plus, minus = counts_at(step.outcomes, seen) / shots
    read, shares = (plus - minus) / reference, shots < 1.5
    errors = np.sqrt(np.maximum(0, plus + minus - (plus - minus) ** 2) / shots) / reference
    exact = Emulator(np.random.default_rng(0), Clock()).amplitudes(step).sum(axis=0)
    ax, index = axes_of(ax), np.arange(len(exact))
    ax.bar(index, exact, color="0.8", label="exact, from the emulator")
    ax.errorbar(index, read, None if shares else errors, fmt="o", label="read from the counts")
    ax.axhline(0, color="0.5", linewidth=0.5)
    ax.locator_params("x", integer=True)
    source = "The shares" if shares else f"{shots:,.0f} shots"
    title = f"{source} give {read @ exact / (exact @ exact):.2f} of the exact length"
    return add_labels(ax, title, "index", "amplitude")


def _circuit(step: Any) -> Circuit:
    if not isinstance(step, Circuit):
        raise InputError(f"step must be a circuit from newton_circuit, not {type(step).__name__}")
    return step
