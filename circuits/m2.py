"""M₂ = [S; 0]: one rotation of an ancilla, by an angle that the index selects (Lemma 48)."""

import numpy as np
from common import S, check, system

from qifqipm.quantum import dilation_factors, frobenius_factors

M2 = np.vstack([S, 0 * S])
check(dilation_factors(system).M2, M2, "m2_dilation")
check(frobenius_factors(system).M2, M2, "m2_frobenius")
