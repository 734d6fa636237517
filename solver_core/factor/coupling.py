"""Λ, stored as one sparse segment Λ[J_k, j] for each column j and each block k that it passes through."""

import numpy as np

from solver_core.factor.heap import Heap, new_heap, pop, push
from solver_core.factor.layout import Layout, is_leaf
from solver_core.factor.pool import Pool, give_back, order_for, take
from solver_core.factor.thresholds import COUPLING_NOISE, NEGLIGIBLE
from solver_core.factor.vector import Vector, add, add_packed, indices
from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record, tail


class Coupling(Record):
    """A column's segments form a stack, highest block on top. A block's segments form a two-way list."""

    layout: Layout
    pool: Pool
    column_in_slot: Ints
    slot_of_column: Ints  # -1 unless basic
    top_segment: Ints  # by column
    first_passing: Ints  # by block

    column: Ints
    block: Ints
    below: Ints  # also links the free segments
    next_passing: Ints
    previous_passing: Ints
    start: Ints
    count: Ints
    order: Ints

    free_segment: int
    segments_used: int
    segments_left: int
    largest: float  # of the entries stored since the caller reset it
    work: int
    heap: Heap


def new_coupling(layout: Layout, pool: Pool, segments: int) -> Coupling:
    per_segment = "column", "block", "below", "next_passing", "previous_passing", "start", "count", "order"
    return Coupling(
        layout=layout,
        pool=pool,
        column_in_slot=np.full(layout.row_count, -1, np.int32),
        slot_of_column=np.full(layout.variable_count, -1, np.int32),
        top_segment=np.full(layout.variable_count, -1, np.int32),
        first_passing=np.full(layout.block_count, -1, np.int32),
        free_segment=-1,
        segments_left=segments,
        heap=new_heap(layout.block_count),
        **{name: np.empty(segments, np.int32) for name in per_segment},
    )


@inner
def push_segment(coupling: Coupling, column: int, block: int) -> int:
    """Let `column` pass through one more block. The caller has checked `segments_left`."""
    segment = coupling.free_segment
    if segment >= 0:
        coupling.free_segment = coupling.below[segment]
    else:
        segment = coupling.segments_used
        coupling.segments_used += 1
    coupling.segments_left -= 1
    coupling.column[segment], coupling.block[segment] = column, block
    coupling.start[segment], coupling.count[segment], coupling.order[segment] = -1, 0, 0
    coupling.below[segment] = coupling.top_segment[column]
    coupling.top_segment[column] = segment
    following = coupling.first_passing[block]
    coupling.next_passing[segment], coupling.previous_passing[segment] = following, -1
    if following >= 0:
        coupling.previous_passing[following] = segment
    coupling.first_passing[block] = segment
    return segment


@inner
def pop_segments(coupling: Coupling, column: int, lowest_block: int) -> None:
    """Drop the column's segments in `lowest_block` and above."""
    segment = coupling.top_segment[column]
    while segment >= 0 and coupling.block[segment] >= lowest_block:
        previous, following = coupling.previous_passing[segment], coupling.next_passing[segment]
        if previous >= 0:
            coupling.next_passing[previous] = following
        else:
            coupling.first_passing[coupling.block[segment]] = following
        if following >= 0:
            coupling.previous_passing[following] = previous
        give_back(coupling.pool, coupling.start[segment], coupling.order[segment])
        coupling.top_segment[column] = coupling.below[segment]
        coupling.below[segment] = coupling.free_segment
        coupling.free_segment = segment
        coupling.segments_left += 1
        segment = coupling.top_segment[column]


@inner
def store_segment(coupling: Coupling, segment: int, vector: Vector) -> None:
    """Overwrite a segment with its block's part of the vector."""
    pool, block = coupling.pool, coupling.block[segment]
    length, index = vector.count[block], indices(vector, block)
    coupling.count[segment] = 0
    if length > 0 and (coupling.start[segment] < 0 or length > 1 << coupling.order[segment]):
        give_back(pool, coupling.start[segment], coupling.order[segment])
        coupling.order[segment] = order_for(length)
        coupling.start[segment] = take(pool, coupling.order[segment])
    if coupling.start[segment] < 0:
        return
    end, largest = int(coupling.start[segment]), coupling.largest
    for entry in range(length):
        value = vector.value[index[entry]]
        pool.index[end], pool.value[end] = index[entry], value
        end += abs(value) > COUPLING_NOISE
        largest = max(largest, abs(value))
    coupling.count[segment] = end - coupling.start[segment]
    coupling.largest = largest


@inner
def add_segment(coupling: Coupling, segment: int, scale: float, vector: Vector) -> None:
    """vector += scale * segment."""
    start, length = coupling.start[segment], coupling.count[segment]
    if length > 0:
        pool = coupling.pool
        add_packed(vector, coupling.block[segment], tail(pool.index, start), tail(pool.value, start), length, scale)
        coupling.work += length


@inner
def segment_dot(coupling: Coupling, segment: int, values: Floats) -> float:
    total, start, pool = 0.0, coupling.start[segment], coupling.pool
    for entry in range(start, start + coupling.count[segment]):
        total += pool.value[entry] * values[pool.index[entry]]
    return total


@inner
def segment_entry(coupling: Coupling, segment: int, slot: int) -> float:
    start, pool = coupling.start[segment], coupling.pool
    for entry in range(start, start + coupling.count[segment]):
        if pool.index[entry] == slot:
            return float(pool.value[entry])
    return 0.0


@inner
def push_down(coupling: Coupling, vector: Vector) -> None:
    """vector ← T vector, where T = (I + Λ)^-1."""
    layout, heap, seen = coupling.layout, coupling.heap, 0
    while True:
        for listed in range(seen, vector.block_count):
            if not is_leaf(layout, vector.blocks[listed]):
                push(heap, -vector.blocks[listed])
        seen = vector.block_count
        if heap.size == 0:
            return
        owner = -pop(heap)
        index = indices(vector, owner)
        for entry in range(vector.count[owner]):
            amount = vector.value[index[entry]]
            if abs(amount) > NEGLIGIBLE:
                segment = coupling.top_segment[coupling.column_in_slot[index[entry]]]
                while segment >= 0:
                    add_segment(coupling, segment, -amount, vector)
                    segment = coupling.below[segment]


@inner
def pull_up(coupling: Coupling, vector: Vector, least_depth: int) -> None:
    """vector ← vector T, in the blocks of at least the given depth."""
    layout, heap, seen = coupling.layout, coupling.heap, 0
    while True:
        for listed in range(seen, vector.block_count):
            if coupling.first_passing[vector.blocks[listed]] >= 0:
                push(heap, vector.blocks[listed])
        seen = vector.block_count
        if heap.size == 0:
            return
        segment = coupling.first_passing[pop(heap)]
        while segment >= 0:
            slot = coupling.slot_of_column[coupling.column[segment]]
            owner = layout.block_of_row[slot]
            if layout.depth[owner] >= least_depth:
                amount = segment_dot(coupling, segment, vector.value)
                if abs(amount) > NEGLIGIBLE:
                    add(vector, owner, slot, -amount)
            segment = coupling.next_passing[segment]
