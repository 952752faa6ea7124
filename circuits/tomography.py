"""A Newton direction from counts: QSVT set against a reference state by one more qubit."""

import numpy as np
from common import aer, s, show, system, x

from qifqipm.quantum import interference_tomography
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.solver import QuantumSolver

r_c = 0.5 * np.mean(x * s) - x * s
length = np.linalg.norm(r_c)
inversion = QuantumSolver(aer).inversion(system, accuracy=1e-3)
show(Experiment(inversion, r_c / length, np.full(4, 0.5)), "tomography")


def measure(reference, shots):
    return aer.counts(Experiment(inversion, r_c / length, reference), shots)


exact = np.linalg.solve(system.matrix, r_c)
print("exact z", exact.round(4))
for shots in (10**2, 10**4, 10**6):
    z = length * inversion.gain * interference_tomography(measure, 4, shots)
    error = np.linalg.norm(z - exact) / np.linalg.norm(exact)
    print(f"{shots:>9,} shots on Aer: z = {z.round(4)}, relative error {error:.1e}")
assert error < 0.02
