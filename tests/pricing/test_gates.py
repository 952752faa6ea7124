"""The gate model, against circuits that are decomposed gate by gate, and against Qualtran.

With the loading ``gates``, the qubits, T count and two-qubit gates equal the model's. The model's T
depth is an upper bound, because it runs every operation in sequence. It is within a factor of 1.5,
or of 2 with coherent tomography. A select-swap lookup with its addition is within ten Toffolis of
Qualtran's count. Nothing checks the 3b T gates of a rotation.
"""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qifqipm._support.clock import Clock
from qifqipm.pricing.gates import select_swap, tally
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.gates.census import Census, Kind
from qifqipm.quantum.gates.operations import Flip, Rotation
from qifqipm.quantum.solver import QuantumSolver
from tests.clifford_t import clifford_t, decomposed
from tests.support import random_system, unit_vector


def circuit(n, m, encoding, **settings):
    system = random_system(n, m)
    solver = QuantumSolver(Emulator(np.random.default_rng(0), Clock()), encoding, **settings)
    system.sigma_min = solver.inversion(system, 0.3).alpha / (5 if "qlsa" in settings else 1.5)
    return solver.solve(system, unit_vector(n), 0.9 if "tomography" in settings else 0.3).experiment


@pytest.mark.parametrize("encoding", ["dilation", "weighted"])
def test_the_reference_decomposition_is_the_circuit(encoding):
    job = circuit(3, None, encoding)
    state = Statevector(clifford_t(job.operations(), job.num_qubits, coherent=True)).data
    np.testing.assert_allclose(state[: 2**job.num_qubits], Statevector(job.circuit).data, atol=1e-9)


CASES = [
    *((n, m, e, {}) for n, m in ((3, None), (4, 2)) for e in ("dilation", "weighted", "frobenius")),
    *(
        (3, None, "weighted", {"qlsa": name})
        for name in ("chebyshev", "reflection", "variable-time")
    ),
    (5, 2, "weighted", {}),  # whose M₁ has tables of half the size
    (1, None, "weighted", {"tomography": "coherent"}),
]


@pytest.mark.parametrize(("n", "m", "encoding", "settings"), CASES)
def test_counts_and_qubits_equal_the_decomposed_circuits(n, m, encoding, settings):
    job = circuit(n, m, encoding, **settings)
    assert job.census == Census.of(job.operations())
    priced, found = tally(job.census, 20, "gates"), decomposed(job, 20)
    assert job.num_qubits + priced.work_qubits == found.qubits
    assert (priced.t_count, priced.two_qubit_gates) == (found.t_count, found.two_qubit_gates)
    # The model runs operations one after another, and the circuit overlaps a few. In coherent
    # tomography the solver and the grid's preparation run side by side, at most halving it.
    assert 1 <= priced.t_depth / found.t_depth < (2 if "tomography" in settings else 1.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("selectors", [6, 10, 16])
@pytest.mark.parametrize("bits", [12, 30])
def test_data_loading_against_qualtran(selectors, bits):
    pytest.importorskip("qualtran", reason="make test-slow installs it")
    from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
    from qualtran.bloqs.mcmt import MultiAnd
    from qualtran.bloqs.rotations.phase_gradient import AddIntoPhaseGrad
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    def toffolis(bloq):
        counts = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()
        return counts["n_ccz"] + counts["n_t"] / 4  # it reports the swaps as T gates

    ours = select_swap(2**selectors, bits)
    lookup = QROAMClean.build_from_bitsize((2**selectors,), (bits,))
    # Its unary iterations save a constant two or three Toffolis each.
    assert 0 <= ours.load - toffolis(lookup) <= 3
    assert 0 <= ours.erase - toffolis(lookup.adjoint()) <= 5
    theirs = sum(map(toffolis, (lookup, lookup.adjoint(), AddIntoPhaseGrad(bits, bits))))
    priced = tally(Census({Kind(Rotation, 1, selectors): 1}), bits, "select-swap")
    assert 0 <= priced.t_count / 4 - theirs <= 10
    assert priced.work_qubits >= lookup.signature.n_qubits() - selectors
    ladder = tally(Census({Kind(Flip, 1, 0, selectors): 1}), bits, "gates")
    assert ladder.t_count == 4 * toffolis(MultiAnd((1,) * selectors))


def test_qram_makes_the_lookup_free_but_not_the_rotation():
    table = Census({Kind(Rotation, 1, 10): 1})
    qram, lookup = (tally(table, 20, loading) for loading in ("qram", "select-swap"))
    assert (qram.t_count, qram.qram_calls, qram.work_qubits) == (4 * 20, 2, 3 * 20)
    # By hand: 1024/8 + 20·7 Toffolis to read, and 1024/32 + 32 to erase.
    assert lookup.t_count - qram.t_count == 4 * (268 + 64)
