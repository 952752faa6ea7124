"""M₂ = [S; 0]: one rotation of an ancilla, by an angle that the index selects (Lemma 48)."""

import numpy as np
from common import ENCODINGS, S, check, newton_step

for encoding in ENCODINGS:
    check(newton_step(encoding=encoding).factors.M2, np.vstack([S, 0 * S]), f"m2_{encoding}")
