"""Solve the portfolio example on Aer, and save a picture of its convergence and its cost."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import qifqipm
from qifqipm.analysis import plots

problem = qifqipm.read(Path(__file__).with_name("portfolio.lp"))
result = qifqipm.solve(problem, backend="aer", preset="no-pivots", seed=0)

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.9), layout="constrained")
plots.convergence(result, ax=left)
plots.cost(result, ax=right)
figure.savefig(sys.argv[1] if sys.argv[1:] else "solve.png", dpi=100)
