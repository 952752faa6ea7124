"""M⁻¹ from the encoding of Mᵀ: by QSVT, and by the LCU of Chebyshev polynomials."""

import numpy as np
from common import M, check, newton_step

from qifqipm.quantum import chebyshev_lcu, inverse_polynomial, qsvt

U = newton_step().factors.transposed_matrix
polynomial = inverse_polynomial(kappa=U.alpha / 0.8, epsilon=0.01)  # σ_min is above 0.8 here
print(f"degree {polynomial.degree}, for a residual of {polynomial.epsilon:.2g}")

for name, inverse in (("qsvt", qsvt(U, polynomial)), ("chebyshev", chebyshev_lcu(U, polynomial))):
    check(inverse, np.linalg.inv(M), name, tolerance=inverse.error)
