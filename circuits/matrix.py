"""The Newton matrix, Mᵀ = M₁(M₂ + M₃M₄), and the paper's normalised Hermitian form of it."""

import numpy as np
from common import check, system

from qifqipm.quantum import dilation_factors, hermitian

M = system.matrix
f = dilation_factors(system)
check(f.M1 @ (f.M2 + f.M3 @ f.M4), M.T, "matrix_dilation")

# Each half of the index register has room for two blocks, so the second half starts at 8.
H = np.zeros((12, 12))
H[:4, 8:], H[8:, :4] = M, M.T
check(hermitian(system), H / (np.sqrt(2) * np.linalg.norm(M)), "matrix_frobenius")
