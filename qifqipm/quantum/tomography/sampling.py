"""Tomography by sampling, for ``tomography="sampling"`` and for a user's own tomography.

The vector a holds the solver's real output amplitudes where all its ancillas are zero. Measuring
the solver alone would give only the aᵢ². So one more qubit puts the solver's state in superposition
with a known reference state, and is measured in the X basis. The difference between its two
outcomes gives each aᵢ with its sign, and so the length of a too.

That qubit has to control the solver, but this is cheap. In a QSVT sequence, only the phase gates
and at most one query need the control, since the other queries cancel in pairs. If the
block-encoding has an index that it leaves unchanged, as a `weighted` encoding of one matrix can,
the reference waits at that index and no query needs a control. `Experiment` builds the circuit.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from qifqipm._support.checks import function, number, whole
from qifqipm._support.own import call_user_code
from qifqipm._support.typing import Array
from qifqipm.errors import InputError
from qifqipm.problem.arrays import as_floats
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.task import Task

#: ``measure(reference, shots)`` runs one circuit that sets the unknown real amplitudes a against
#: the unit vector `reference`. It returns counts of shape (2, n), drawn with the probabilities
#: (referenceᵢ + aᵢ)²/4 and (referenceᵢ − aᵢ)²/4. The other shots failed an ancilla test.
Measure: TypeAlias = Callable[[Array, int], Array]

#: ``tomography(measure, n, shots)`` returns an estimate of the n amplitudes.
Tomography: TypeAlias = Callable[[Measure, int, int], Array]

#: ``read(task, plain, error)`` is the interface of a built-in tomography.
Read: TypeAlias = Callable[[Task, Experiment, float], Array]


def interference_tomography(measure: Measure, n: int, shots: int) -> Array:
    r"""Estimate n real amplitudes aᵢ, with their signs, by interference with a uniform state.

    The circuit adds a to, and subtracts it from, a reference state whose amplitudes are all 1/√n.
    Index i then has two outcomes, with the probabilities

    .. math::

        p_i^\pm = \tfrac14 \left(1/\sqrt n \pm a_i\right)^2

    Their difference is aᵢ/√n. With the counts of those outcomes in N shots, the estimate is

    .. math::

        \hat a_i = \sqrt n\,(N_i^+ - N_i^-)/N

    It is unbiased, and it is not normalised, so it gives the length of a too. The mean of its
    squared error, summed over all amplitudes, is about n(1 + ‖a‖²)/(2N).

    Parameters
    ----------
    measure
        ``measure(reference, shots)`` runs one circuit against a real unit vector. It returns two
        rows of counts, drawn with the probabilities (referenceᵢ + aᵢ)²/4 and (referenceᵢ − aᵢ)²/4.
    n
        The number of amplitudes.
    shots
        The number of shots N.

    Returns
    -------
    numpy.ndarray
        The n estimates.

    Examples
    --------
    >>> a = np.array([0.3, -0.4])
    >>> def expected_counts(reference, shots):
    ...     return shots * np.array([reference + a, reference - a]) ** 2 / 4
    >>> interference_tomography(expected_counts, 2, 1000).round(9)
    array([ 0.3, -0.4])
    """
    n, shots = whole("n", n, 1), whole("shots", shots, 1)
    return _estimate_against(np.full(n, n**-0.5), function("measure", measure), shots)


def _estimate_against(reference: Array, measure: Measure, shots: int) -> Array:
    """Estimate a from one circuit, whose two probabilities at index i differ by referenceᵢ·aᵢ."""
    n, counts = len(reference), np.asarray(measure(reference, shots))
    if counts.shape != (2, n):
        raise InputError(f"measure must return two rows of {n} counts, not shape {counts.shape}")
    plus, minus = counts
    return (plus - minus) / (shots * reference)


def read(
    task: Task, plain: Experiment, error: float, tomography: Tomography | None = None
) -> Array:
    """Estimate each amplitude of the solver's circuit `plain` to about `error`.

    That takes 1/error² shots. A user's `tomography`, if given, chooses the references and spends
    the shots itself.
    """
    n = plain.inversion.size

    def measure(reference: Array, shots: int) -> Array:
        reference = as_floats("measure's reference", reference)
        if reference.shape != (n,) or not abs(reference @ reference - 1) <= 1e-9:
            raise InputError(f"measure takes a unit vector of length {n}, and shots ≥ 1")
        # Cap a huge integer, which might not fit in a float. The device will still refuse it.
        shots = min(shots, 10**30) if isinstance(shots, int) else shots
        number("measure's shots", shots, "≥ 1", lambda v: v >= 1)
        counts = task.bench.counts(replace(plain, reference=reference), int(shots))
        task.bench.success_rate = counts.sum() / int(shots)
        return counts

    shots = task.bench.shots(error**-2)
    if tomography is None:
        return _estimate_against(plain.inversion.reference, measure, shots)
    return tomography(measure, n, shots)


def own(tomography: Tomography, name: str) -> Read:
    """Return a version of `read` that runs a user's tomography, and checks its answer."""

    def checked(measure: Measure, n: int, shots: int) -> Array:
        amplitudes = as_floats("its answer", tomography(measure, n, shots))
        if amplitudes.shape != (n,) or not np.isfinite(amplitudes).all():
            raise InputError(f"a tomography must return {n} real amplitudes, all finite")
        return amplitudes

    return partial(read, tomography=partial(call_user_code, f"the tomography {name}", checked))
