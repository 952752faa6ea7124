"""M⁻¹ from the encoding of Mᵀ: by QSVT, and by the LCU of Chebyshev polynomials."""

import numpy as np
from common import check, system

from qifqipm.quantum import chebyshev_lcu, dilation_factors, inverse_polynomial, qsvt

U = dilation_factors(system).transposed_matrix
polynomial = inverse_polynomial(kappa=U.alpha / 1.0, epsilon=0.01)  # σ_min is above 1 here
print(f"degree {polynomial.degree}, for a residual of {polynomial.epsilon:.2g}")

for name, inverse in (("qsvt", qsvt(U, polynomial)), ("chebyshev", chebyshev_lcu(U, polynomial))):
    check(inverse, np.linalg.inv(system.matrix), name, tolerance=inverse.error)
