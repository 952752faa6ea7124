"""Whole solves through Qiskit's primitives."""

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import SamplerV2

import qifqipm

TINY = qifqipm.Problem([[2]], [-2], lb=0, constant=1)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: StatevectorSampler(seed=np.random.default_rng(0)), "StatevectorSampler"),
        (lambda: SamplerV2(seed=0), "Aer's SamplerV2"),
        (lambda: GenericBackendV2(6, seed=0, noise_info=False), "generic_backend_6q"),
    ],
)
@pytest.mark.filterwarnings("ignore:Qiskit backend.*no QubitProperties")
def test_a_program_through_qiskits_primitives(make, name):
    result = qifqipm.solve(TINY, backend=make(), tol=1e-4, seed=0)
    assert (result.status, result.backend) == ("optimal", name)
    assert result.x == pytest.approx([1], abs=1e-2)


@pytest.mark.slow
def test_a_fake_device_that_is_too_noisy_is_blamed():
    device = GenericBackendV2(6, coupling_map=CouplingMap.from_line(6), seed=0)
    result = qifqipm.solve(TINY, backend=device, seed=0)
    assert result.status == "stalled"
    assert "may be too noisy for circuits of" in result.message
