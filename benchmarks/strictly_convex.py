"""Families of ordinary problems that have a dual. Each function makes one from a generator."""

import numpy as np
from sklearn import datasets
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import scale

from qifqipm import Problem


def market(rng):
    """Return the mean returns and the covariance of 8 to 40 assets that share a few factors."""
    n, factors = rng.integers(8, 41), rng.integers(1, 4)
    common = rng.normal(size=(250, factors)) @ rng.normal(0.7, 0.4, (factors, n))
    returns = 0.12 * (common + rng.normal(size=(250, n)) * rng.uniform(0.5, 2, n))
    return rng.uniform(0.02, 0.15, n), np.cov(returns.T)


def mean_variance(rng):
    mean, covariance = market(rng)
    n, aversion = len(mean), 10 ** rng.uniform(0, 2)
    return Problem(aversion * covariance, -mean, A=np.ones(n), b=1, lb=0, ub=rng.uniform(2, 8) / n)


def frontier_point(rng):
    mean, covariance = market(rng)
    n, wanted = len(mean), np.quantile(mean, rng.uniform(0.5, 0.99))
    return Problem(2 * covariance, np.zeros(n), -mean, -wanted, np.ones(n), 1, lb=0)


def kernel_svm(rng):
    load = rng.choice([datasets.load_breast_cancer, datasets.load_wine, datasets.load_iris])
    X, y = load(return_X_y=True)
    rows = rng.choice(len(y), rng.integers(16, 41), replace=False)
    signs = np.where(y[rows] == 1, 1.0, -1.0)
    H = np.outer(signs, signs) * rbf_kernel(scale(X)[rows]) + 1e-6 * np.eye(len(rows))
    return Problem(H, -np.ones(len(rows)), A=signs, b=0, lb=0, ub=10 ** rng.uniform(-1, 1.5))


def nonnegative_least_squares(rng):
    n = rng.integers(6, 36)
    A = rng.normal(size=(2 * n, n)) + rng.uniform(0, 3) * rng.normal(size=(2 * n, 1))
    b = A @ rng.normal(rng.uniform(-0.5, 1.5), 1, n) + rng.normal(size=2 * n)
    return Problem(A.T @ A, -A.T @ b, lb=0)


def predictive_control(rng):
    """A double integrator brakes, with limits on its force and its speed."""
    steps, dt = rng.integers(8, 21), 0.2
    speed = dt * np.tri(steps)
    position, start = dt * np.tri(steps) @ speed, rng.uniform(0.5, 4)
    P = position.T @ position + 10 ** rng.uniform(-3, 0) * np.eye(steps)
    G, h = np.vstack([speed, -speed]), np.full(2 * steps, rng.uniform(0.7, 3))
    return Problem(P, start * position.sum(axis=0), G, h, lb=-1.5, ub=1.5)


def projection_on_a_polytope(rng):
    n = rng.integers(5, 21)
    G = rng.normal(size=(rng.integers(n, 3 * n), n))
    return Problem(np.eye(n), rng.normal(0, 10 ** rng.uniform(-0.3, 1), n), G, np.ones(len(G)))


def isotonic_regression(rng):
    n = rng.integers(10, 51)
    y = np.linspace(0, 3, n) + rng.normal(0, rng.uniform(0.1, 1.5), n)
    return Problem(np.eye(n), -y, -np.diff(np.eye(n), axis=0), np.zeros(n - 1))


def inverse_kinematics(rng):
    n = rng.integers(5, 15)
    J, target = rng.normal(size=(rng.integers(2, 7), n)), 10 ** rng.uniform(-0.3, 1)
    P = J.T @ J + 10 ** rng.uniform(-4, -1) * np.eye(n)
    return Problem(P, -J.T @ rng.normal(0, target, len(J)), lb=-0.5, ub=0.5)


def string_over_an_obstacle(rng):
    n = rng.integers(10, 41)
    t, slopes = np.linspace(0, 1, n), np.diff(np.eye(n + 2)[:, 1:-1], axis=0)
    obstacle = 0.3 - rng.uniform(2, 20) * (t - rng.uniform(0.4, 0.6)) ** 2
    return Problem(n * slopes.T @ slopes, np.full(n, rng.uniform(0, 10) / n), lb=obstacle)


def economic_dispatch(rng):
    n = rng.integers(6, 31)
    most = rng.uniform(50, 400, n)
    P, q = np.diag(rng.uniform(0.002, 0.05, n)), rng.uniform(8, 30, n)
    demand = rng.uniform(0.35, 0.9) * most.sum()
    return Problem(P, q, A=np.ones(n), b=demand, lb=0.2 * most, ub=most)


def total_variation(rng):
    """The usual box-constrained form of denoising a signal that is constant in pieces."""
    n = 5 * rng.integers(3, 8)
    y, D = np.repeat(rng.normal(size=5), n // 5) + rng.normal(0, 0.3, n), np.diff(np.eye(n), axis=0)
    penalty = 10 ** rng.uniform(-1.3, 0.3)
    return Problem(D @ D.T, -D @ y, lb=-penalty, ub=penalty)


def spectral_unmixing(rng):
    n, waves = rng.integers(5, 16), np.linspace(0, 1, 60)[:, None]
    A = np.exp(-(((waves - np.linspace(0.1, 0.9, n)) * n / rng.uniform(0.8, 1.8)) ** 2))
    b = A @ rng.dirichlet(np.full(n, 0.4)) + rng.normal(0, 0.03, 60)
    return Problem(A.T @ A, -A.T @ b, A=np.ones(n), b=1, lb=0)


FAMILIES = (
    mean_variance,
    frontier_point,
    kernel_svm,
    nonnegative_least_squares,
    predictive_control,
    projection_on_a_polytope,
    isotonic_regression,
    inverse_kinematics,
    string_over_an_obstacle,
    economic_dispatch,
    total_variation,
    spectral_unmixing,
)
