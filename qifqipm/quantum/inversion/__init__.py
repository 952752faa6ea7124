"""The quantum linear solvers, one to a file, and the polynomials that they apply."""
