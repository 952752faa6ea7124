"""Coherent tomography: a register for each amplitude, so Aer reaches two unknowns."""

import numpy as np
from common import measure, show

import qifqipm
from qifqipm.analysis import paper

problem = paper.lcqo(np.eye(2), [0, 1], [[1, 1]], [2])
start = [1, 1], [0], [1, 2]
options = {"precondition": "tableau", "tomography": "coherent", "seed": 0}
step = qifqipm.newton_circuit(problem, start=start, **options)
print(f"{step.num_qubits} qubits, of which {step.bits} read each amplitude")
show(step, "coherent")
measure(step, 100, 0.4)
