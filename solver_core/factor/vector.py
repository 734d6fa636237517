"""Sparse vectors over rows or slots that know which blocks they touch."""

import numpy as np

from solver_core.factor.layout import Layout
from solver_core.factor.thresholds import STAND_IN_ZERO
from solver_core.kernels.arrays import Flags, Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record, tail


class Vector(Record):
    """An entry is nonzero exactly if it is on its block's index list; such a block is among `blocks`."""

    value: Floats
    index: Ints
    index_start: Ints  # each list has a spare cell, so that appending needs no branch
    count: Ints
    listed: Flags
    blocks: Ints
    block_count: int


def new_vector(layout: Layout) -> Vector:
    blocks = layout.block_count
    return Vector(
        value=np.zeros(layout.row_count),
        index=np.empty(layout.row_count + blocks, np.int32),
        index_start=layout.row_start + np.arange(blocks + 1, dtype=np.int32),
        count=np.zeros(blocks, np.int32),
        listed=np.zeros(blocks, np.bool_),
        blocks=np.empty(blocks, np.int32),
    )


@inner
def indices(vector: Vector, block: int) -> Ints:
    """The index list of a block; `count[block]` says how long it is."""
    return tail(vector.index, vector.index_start[block])


@inner
def touch(vector: Vector, block: int) -> None:
    if not vector.listed[block]:
        vector.listed[block] = True
        vector.blocks[vector.block_count] = block
        vector.block_count += 1


@inner
def add(vector: Vector, block: int, position: int, amount: float) -> None:
    """vector[position] += amount, for a position of `block`."""
    old = vector.value[position]
    if old == 0.0:
        touch(vector, block)
        indices(vector, block)[vector.count[block]] = position
        vector.count[block] += 1
    new = old + amount
    vector.value[position] = new if new != 0.0 else STAND_IN_ZERO


@inner
def add_packed(vector: Vector, block: int, positions: Ints, amounts: Floats, length: int, scale: float) -> None:
    """vector[positions] += scale * amounts, for positions of `block`."""
    touch(vector, block)
    index, count = indices(vector, block), int(vector.count[block])
    for entry in range(length):
        position = positions[entry]
        old = vector.value[position]
        index[count] = position
        count += old == 0.0
        new = old + scale * amounts[entry]
        vector.value[position] = new if new != 0.0 else STAND_IN_ZERO
    vector.count[block] = count


@inner
def copy_block(source: Vector, target: Vector, block: int) -> None:
    """The block must be empty in the target."""
    touch(target, block)
    source_index, target_index = indices(source, block), indices(target, block)
    for entry in range(source.count[block]):
        position = source_index[entry]
        target_index[entry] = position
        target.value[position] = source.value[position]
    target.count[block] = source.count[block]


@inner
def clear_block(vector: Vector, block: int) -> None:
    index = indices(vector, block)
    for entry in range(vector.count[block]):
        vector.value[index[entry]] = 0.0
    vector.count[block] = 0


@inner
def clear(vector: Vector) -> None:
    for listed in range(vector.block_count):
        block = vector.blocks[listed]
        clear_block(vector, block)
        vector.listed[block] = False
    vector.block_count = 0


@inner
def largest_in_block(vector: Vector, block: int) -> float:
    index, largest = indices(vector, block), 0.0
    for entry in range(vector.count[block]):
        largest = max(largest, abs(vector.value[index[entry]]))
    return largest
