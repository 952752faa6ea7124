"""M₁ = [Vᵀ 0; 0 −A]: two dense unitaries, or two state preparations (Lemma 50)."""

from common import A, V, check, system
from scipy.linalg import block_diag

from qifqipm.quantum import dilation_factors, frobenius_factors

M1 = block_diag(V.T, -A)
check(dilation_factors(system).M1, M1, "m1_dilation")
check(frobenius_factors(system).M1, M1, "m1_frobenius")
