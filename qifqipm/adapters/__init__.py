"""The solver behind other libraries' interfaces: scikit-learn, CVXPY and qpsolvers."""
