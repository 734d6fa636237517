"""Room for sparse entries, handed out in powers of two. Kernels cannot allocate: Python enlarges a full pool."""

import numpy as np

from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record


class Pool(Record):
    index: Ints
    value: Floats
    free_run: Ints  # by order; a free run's first index cell names the next one
    used: int
    capacity: int
    exhausted: int


def new_pool(capacity: int) -> Pool:
    capacity = min(capacity, 2**31 - 1)
    return Pool(
        index=np.empty(capacity, np.int32),
        value=np.empty(capacity),
        free_run=np.full(64, -1, np.int32),
        capacity=capacity,
    )


@inner
def order_for(length: int) -> int:
    order = 2
    while (1 << order) < length:
        order += 1
    return order


@inner
def take(pool: Pool, order: int) -> int:
    """The start of 2**order free cells, or -1."""
    start = int(pool.free_run[order])
    if start >= 0:
        pool.free_run[order] = pool.index[start]
    elif pool.used + (1 << order) <= pool.capacity:
        start = pool.used
        pool.used += 1 << order
    else:
        pool.exhausted = 1
    return start


@inner
def give_back(pool: Pool, start: int, order: int) -> None:
    if start >= 0:
        pool.index[start] = pool.free_run[order]
        pool.free_run[order] = start
