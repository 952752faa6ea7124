"""The orthogonal subspace system: preconditioners, refinement and classical solvers."""
