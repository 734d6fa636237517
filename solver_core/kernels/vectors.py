"""Passes over dense vectors: for kernels, and for Python where NumPy would make a copy."""

import numpy as np

from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import inlined, inner, kernel


@inlined
def rank_of(value: float) -> np.int64:
    """Positive floats are ordered as their bits are, and only a loop that compares integers is vectorised."""
    return np.float64(value).view(np.int64)


@inlined
def value_of(rank: np.int64) -> float:
    return np.int64(rank).view(np.float64)


@inner
def largest(values: Floats, count: int) -> float:
    found = rank_of(0.0)
    for at in range(count):
        found = max(found, rank_of(abs(values[at])))
    return value_of(found)


@inner
def total_size(values: Floats, count: int) -> float:
    total = 0.0
    for at in range(count):
        total += abs(values[at])
    return total


@inner
def dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for at in range(count):
        total += left[at] * right[at]
    return total


@inlined
def add_multiple(target: Floats, scale: float, source: Floats, count: int) -> None:
    for at in range(count):
        target[at] += scale * source[at]


@kernel
def size_sum(values: Floats) -> float:
    return total_size(values, len(values))


@kernel
def largest_size(values: Floats) -> float:
    return largest(values, len(values))
