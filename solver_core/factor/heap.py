"""The blocks that a solve has yet to visit, smallest key first."""

import numpy as np

from solver_core.kernels.arrays import Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record


class Heap(Record):
    keys: Ints
    size: int


def new_heap(capacity: int) -> Heap:
    return Heap(keys=np.empty(capacity + 1, np.int32))


@inner
def push(heap: Heap, key: int) -> None:
    place = heap.size
    heap.size += 1
    while place > 0 and heap.keys[(place - 1) >> 1] > key:
        heap.keys[place] = heap.keys[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap.keys[place] = key


@inner
def pop(heap: Heap) -> int:
    keys, size = heap.keys, heap.size - 1
    smallest, sinking, place = int(keys[0]), keys[size], 0
    heap.size = size
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= sinking:
            break
        keys[place] = keys[child]
        place = child
    keys[place] = sinking
    return smallest
