"""M₁ = [Vᵀ 0; 0 −A]: two dense unitaries, or two state preparations (Lemma 50)."""

from common import ENCODINGS, A, V, check, newton_step
from scipy.linalg import block_diag

for encoding in ENCODINGS:
    check(newton_step(encoding=encoding).factors.M1, block_diag(V.T, -A), f"m1_{encoding}")
