"""A leaf of rotations alone. Its α is near the spectral norm, and needs no SVD."""

import numpy as np
from common import M, check

from qifqipm.quantum import dilation, frobenius, weighted

check(weighted(M, "M"), M, "weighted")
check(weighted(M[:3], "B"), M[:3], "weighted_rectangle")
print(f"\n‖M‖₂ = {np.linalg.norm(M, 2):.3f}, and ‖|M|‖₂ = {np.linalg.norm(abs(M), 2):.3f}")
for leaf in (dilation, weighted, frobenius):
    print(f"{leaf.__name__:>9}: α = {leaf(M).alpha:.3f}")
