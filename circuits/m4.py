"""M₄ = [X; X]: a rotation that loads x, and one that spreads it over both blocks (Lemma 48)."""

import numpy as np
from common import ENCODINGS, X, check, newton_step

for encoding in ENCODINGS:
    check(newton_step(encoding=encoding).factors.M4, np.vstack([X, X]), f"m4_{encoding}")
