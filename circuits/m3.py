"""M₃ = [Q 0; 0 I]: two blocks of one leaf, or the LCU of Q's encoding and I's (Lemma 52)."""

import numpy as np
from common import ENCODINGS, Q, check, newton_step
from scipy.linalg import block_diag

for encoding in ENCODINGS:
    check(newton_step(encoding=encoding).factors.M3, block_diag(Q, np.eye(5)), f"m3_{encoding}")
