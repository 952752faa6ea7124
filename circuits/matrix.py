"""The Newton matrix, Mᵀ = M₁(M₂ + M₃M₄), and the paper's normalised Hermitian form of it."""

import numpy as np
from common import M, check, newton_step

from qifqipm.quantum import hermitian

for encoding in ("dilation", "weighted"):
    f = newton_step(encoding=encoding).factors
    check(f.M1 @ (f.M2 + f.M3 @ f.M4), M.T, f"matrix_{encoding}")

H = np.block([[0 * M, M], [M.T, 0 * M]]) / (np.sqrt(2) * np.linalg.norm(M))
check(hermitian(newton_step().system), H, "matrix_frobenius")
