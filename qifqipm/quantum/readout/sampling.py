"""Signed amplitudes from counts."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from qifqipm._typing import Array

#: ``measure(reference, shots)`` runs one circuit that sets the unknown real amplitudes a against
#: the unit vector `reference`. It returns counts of shape (2, n), drawn with the probabilities
#: (referenceᵢ + aᵢ)²/4 and (referenceᵢ − aᵢ)²/4. The other shots failed an ancilla test.
Measure: TypeAlias = Callable[[Array, int], Array]

#: ``tomography(measure, n, shots)`` returns an estimate of the n amplitudes.
Tomography: TypeAlias = Callable[[Measure, int, int], Array]


def interference_tomography(measure: Measure, n: int, shots: int) -> Array:
    """Estimate the amplitudes, with their signs and their length, against a uniform reference.

    The two probabilities of index i differ by referenceᵢ·aᵢ, so the estimate is unbiased. Its
    mean squared error is about n(1 + ‖a‖²)/(2·shots).
    """
    reference = np.full(n, n**-0.5)
    plus, minus = measure(reference, shots)
    return (plus - minus) / (shots * reference)


def draw(probabilities: Array, shots: int, rng: np.random.Generator) -> Array:
    """Draw the counts of some outcomes, where all other outcomes take the remaining shots."""
    total = probabilities.sum()
    every = np.append(probabilities, max(0.0, 1 - total)) / max(1.0, total)
    return rng.multinomial(shots, every)[:-1].reshape(probabilities.shape)
