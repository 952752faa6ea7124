"""A digest of a problem's numbers, by which a record shows what it is the answer to."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from qifqipm.problem.problem import Problem


def digest_of(problem: Problem) -> str:
    """Return the SHA-256 of the problem's numbers. It ignores names, and takes −0 for 0."""
    return hashed(np.add(part, 0.0) for part in numbers_of(problem))


def numbers_of(problem: Problem) -> list[Any]:
    """Return the vectors that hold all of the problem's numbers."""
    parts: list[Any] = [[problem.constant, problem.maximize], problem.q, problem.h, problem.b]
    parts += [problem.lb, problem.ub]
    for matrix in (problem.P, problem.G, problem.A):
        ordered = matrix.sorted_indices()
        parts += [ordered.indptr, ordered.indices, ordered.data]
    return parts


def hashed(vectors: Iterable[Any], prefix: bytes = b"") -> str:
    """Return the SHA-256 of `prefix` and the vectors, which is the same on every machine."""
    digest = hashlib.sha256(prefix)
    for vector in vectors:
        digest.update(np.append(len(vector), vector).astype("<f8").tobytes())
    return digest.hexdigest()
