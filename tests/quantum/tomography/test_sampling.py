"""Signs and lengths from the counts of an interference."""

import numpy as np
import pytest

from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.solver import QuantumSolver
from qifqipm.quantum.tomography.sampling import interference_tomography
from tests.support import devices, random_system, unit_vector


def experiment(n, m, sigma_min=1.0, **settings):
    system = random_system(n, m)
    system.sigma_min = sigma_min
    inversion = QuantumSolver(devices()[1], **settings).inversion(system, 0.1)
    return Experiment(inversion, unit_vector(n, 1), unit_vector(n, 2))


def test_tomography_error_falls_as_the_root_of_the_shots():
    job, (_, device) = experiment(6, None), devices()
    truth = device.amplitudes(job).sum(axis=0)

    def measure(reference, shots):
        return device.counts(Experiment(job.inversion, job.rhs, reference), shots)

    shots = 10 ** np.arange(3, 9)
    errors = [
        np.mean([np.sum((interference_tomography(measure, 6, N) - truth) ** 2) for _ in range(60)])
        for N in shots
    ]
    slope = np.polyfit(np.log(shots), np.log(errors) / 2, 1)[0]
    assert slope == pytest.approx(-0.5, abs=0.02)


@pytest.mark.parametrize("factor", [1.0, -1.0, 1e6])
def test_sign_and_length_come_from_aer_counts(factor):
    system = random_system(3, None)
    system.sigma_min = np.linalg.svd(system.matrix)[1][-1]
    r = factor * unit_vector(3)
    z = QuantumSolver(devices()[0]).solve(system, r, 0.002).z
    exact = np.linalg.solve(system.matrix, r)
    assert np.linalg.norm(z - exact) < 0.01 * np.linalg.norm(exact)
