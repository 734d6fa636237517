"""Passes over dense vectors, for kernels."""

from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import inlined, inner


@inner
def largest(values: Floats, count: int) -> float:
    found = 0.0
    for at in range(count):
        found = max(found, abs(values[at]))
    return found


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
