"""M₄ = [X; X]: a rotation that loads x, and one that spreads it over both blocks (Lemma 48)."""

import numpy as np
from common import X, check, system

from qifqipm.quantum import dilation_factors, frobenius_factors

M4 = np.vstack([X, X])
check(dilation_factors(system).M4, M4, "m4_dilation")
check(frobenius_factors(system).M4, M4, "m4_frobenius")
