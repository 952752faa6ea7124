"""M₃ = [Q 0; 0 I]: two dense unitaries, or the LCU of Q's encoding and I's (Lemma 52)."""

import numpy as np
from common import Q, check, system
from scipy.linalg import block_diag

from qifqipm.quantum import dilation_factors, frobenius_factors

M3 = block_diag(Q, np.eye(4))
check(dilation_factors(system).M3, M3, "m3_dilation")
check(frobenius_factors(system).M3, M3, "m3_frobenius")
