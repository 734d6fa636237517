"""The exchange of a basic column, in two steps: swap it up the chain, then put the entering column in its place.

While it lasts, the entering λ is one more column of Λ, owned above the root. Where the update would be inaccurate,
the chain is factorised again instead.
"""

from solver_core.factor.build import build_block, partition_chain, unseat
from solver_core.factor.coupling import (
    add_segment,
    pop_segments,
    push_segment,
    segment_dot,
    segment_entry,
    store_segment,
)
from solver_core.factor.diagonal import combine_rows, is_due, replace_column, solve_block
from solver_core.factor.layout import is_leaf
from solver_core.factor.solves import add_column_rows
from solver_core.factor.state import BASIC_FIELDS, Factor, is_out_of_room
from solver_core.factor.thresholds import COUPLING_LIMIT, PIVOT_DISAGREEMENT
from solver_core.factor.vector import add, clear, clear_block
from solver_core.kernels.jit import inner


@inner
def _clear_row(factor: Factor) -> None:
    for listed in range(factor.row_length):
        factor.row_entry[factor.row_columns[listed]] = 0.0
    factor.row_length = 0


@inner
def _load_row(factor: Factor, slot: int) -> int:
    """Load the row r = Λ[slot, :]. Returns the column to swap with: the largest of the lowest owner, or -1."""
    coupling, layout = factor.coupling, factor.layout
    partner, lowest, largest = -1, layout.block_count, 0.0
    _clear_row(factor)
    segment = coupling.first_passing[layout.block_of_row[slot]]
    while segment >= 0:
        value, column = segment_entry(coupling, segment, slot), int(coupling.column[segment])
        if value != 0.0:
            factor.row_columns[factor.row_length], factor.row_entry[column] = column, value
            factor.row_length += 1
            if coupling.slot_of_column[column] >= 0:
                owner = int(layout.block_of_row[coupling.slot_of_column[column]])
                if owner < lowest or (owner == lowest and abs(value) > largest):
                    partner, lowest, largest = column, owner, abs(value)
        segment = coupling.next_passing[segment]
    return partner


@inner
def _attach_entering(factor: Factor, entering: int, end_block: int) -> None:
    """Store λ as the entering column's segments, in the blocks of its chain below `end_block`."""
    block = factor.layout.home[entering]
    while 0 <= block < end_block:
        store_segment(factor.coupling, push_segment(factor.coupling, entering, block), factor.entering_solve)
        block = factor.layout.parent[block]


@inner
def _update_new_owner(factor: Factor, partner_slot: int) -> None:
    """In block t, the row of q becomes that of p, in B_t^-1 and in Λ."""
    coupling, weights, part = factor.coupling, factor.pushed, factor.part
    owner = factor.layout.block_of_row[partner_slot]
    for listed in range(factor.row_length):
        column = factor.row_columns[listed]
        slot = coupling.slot_of_column[column]
        if slot >= 0 and factor.layout.block_of_row[slot] == owner:
            add(weights, owner, slot, -factor.row_entry[column])
    combine_rows(factor.diagonal, owner, partner_slot, weights)
    segment = coupling.first_passing[owner]
    while segment >= 0:
        entry = factor.row_entry[coupling.column[segment]] + segment_dot(coupling, segment, weights.value)
        if entry != 0.0 or segment_entry(coupling, segment, partner_slot) != 0.0:
            add_segment(coupling, segment, 1.0, part)
            add(part, owner, partner_slot, -part.value[partner_slot])
            add(part, owner, partner_slot, entry)
            store_segment(coupling, segment, part)
            clear(part)
        segment = coupling.next_passing[segment]
    clear(weights)


@inner
def _pivot_segments(factor: Factor, pivot_segment: int, slot: int, pivot: float) -> None:
    """In one block from s to below t: Λ[:, j] -= w r[j] / α for the others, and w itself becomes -w / α."""
    coupling, part = factor.coupling, factor.part
    block = coupling.block[pivot_segment]
    holds_slot = factor.layout.block_of_row[slot] == block
    segment = coupling.first_passing[block]
    while segment >= 0:
        ratio = factor.row_entry[coupling.column[segment]] / pivot
        if segment != pivot_segment and ratio != 0.0:
            add_segment(coupling, segment, 1.0, part)
            add_segment(coupling, pivot_segment, -ratio, part)
            if holds_slot:
                part.value[slot] = ratio
            store_segment(coupling, segment, part)
            clear(part)
        segment = coupling.next_passing[segment]
    add_segment(coupling, pivot_segment, -1.0 / pivot, part)
    if holds_slot:
        part.value[slot] = 1.0 / pivot
    store_segment(coupling, pivot_segment, part)
    clear(part)


@inner
def _update_old_owner(factor: Factor, slot: int, partner: int, segment: int) -> None:
    """In B_s, the column of q replaces that of p."""
    layout, diagonal, part = factor.layout, factor.diagonal, factor.part
    block, pivot = layout.block_of_row[slot], factor.row_entry[partner]
    if is_leaf(layout, block) and not diagonal.is_dense[block]:
        # Forrest-Tomlin needs the column halfway through its solve.
        add_column_rows(layout, partner, 1.0, 0, layout.row_start[block + 1], factor.right_side)
        solve_block(diagonal, block, factor.right_side, part, True)
        clear(factor.right_side)
        if abs(part.value[slot] - pivot) > PIVOT_DISAGREEMENT * abs(pivot):
            diagonal.unusable[block], factor.needs_partition = True, 1
    else:
        add_segment(factor.coupling, segment, 1.0, part)
    replace_column(diagonal, block, slot, partner, part)
    clear(part)


@inner
def _swap(factor: Factor, slot: int, partner: int) -> int:
    """Exchange the owners of p, in `slot`, and of q, the partner. Returns the new slot of p."""
    coupling = factor.coupling
    leaving, partner_slot = coupling.column_in_slot[slot], int(coupling.slot_of_column[partner])
    _update_new_owner(factor, partner_slot)
    top = lowest = coupling.top_segment[partner]
    while coupling.block[lowest] != factor.layout.block_of_row[slot]:
        lowest = coupling.below[lowest]
    _update_old_owner(factor, slot, partner, lowest)
    segment = top
    while segment != coupling.below[lowest]:
        _pivot_segments(factor, segment, slot, factor.row_entry[partner])
        coupling.column[segment] = leaving
        segment = coupling.below[segment]
    coupling.top_segment[partner] = coupling.below[lowest]
    coupling.below[lowest] = coupling.top_segment[leaving]
    coupling.top_segment[leaving] = top
    coupling.column_in_slot[slot], coupling.slot_of_column[partner] = partner, slot
    coupling.column_in_slot[partner_slot], coupling.slot_of_column[leaving] = leaving, partner_slot
    for item in range(BASIC_FIELDS):
        here, there = BASIC_FIELDS * slot + item, BASIC_FIELDS * partner_slot + item
        factor.basic_data[here], factor.basic_data[there] = factor.basic_data[there], factor.basic_data[here]
    return partner_slot


@inner
def _load_entering_part(factor: Factor, entering: int, block: int) -> None:
    """Bring λ[J_s] up to date after swaps."""
    coupling = factor.coupling
    clear_block(factor.entering_solve, block)
    segment = coupling.top_segment[entering]
    while segment >= 0 and coupling.block[segment] != block:
        segment = coupling.below[segment]
    if segment >= 0:
        add_segment(coupling, segment, 1.0, factor.entering_solve)


@inner
def swap_up(factor: Factor, slot: int, entering: int, pivot: float) -> int:
    """Swap the column in `slot` upward until its row of Λ is zero, and return its slot.

    `pivot` is g[p]. Afterwards, unless `needs_partition` or the last block is unusable, that block's row of B^-1
    is its part of the row of the basis inverse.
    """
    layout, coupling = factor.layout, factor.coupling
    factor.first_block = layout.block_of_row[slot]
    factor.swaps = factor.rebuilt = factor.needs_partition = 0
    coupling.largest = 0.0
    if coupling.segments_left <= layout.depth[layout.home[entering]]:
        factor.pool.exhausted = 1
        return slot
    partner = _load_row(factor, slot)
    _attach_entering(factor, entering, factor.first_block if partner < 0 else layout.block_count)
    if partner >= 0:
        partner = _load_row(factor, slot)
        coupling.largest = 0.0
    while partner >= 0 and not factor.needs_partition and not is_out_of_room(factor):
        if abs(factor.row_entry[partner]) * COUPLING_LIMIT < 1.0:
            factor.needs_partition = 1
        else:
            slot = _swap(factor, slot, partner)
            factor.swaps += 1
            partner = _load_row(factor, slot)
    _clear_row(factor)
    factor.last_block = layout.block_of_row[slot]
    if factor.swaps > 0:
        _load_entering_part(factor, entering, factor.last_block)
    if abs(factor.entering_solve.value[slot] - pivot) > PIVOT_DISAGREEMENT * abs(pivot):
        factor.needs_partition = 1
    return slot


@inner
def _refresh_due_blocks(factor: Factor) -> None:
    block = factor.first_block
    while 0 <= block <= factor.last_block and not factor.needs_partition and not is_out_of_room(factor):
        if is_due(factor.diagonal, block):
            factor.rebuilt = 1
            unseat(factor, block, block)
            factor.needs_partition = not build_block(factor, block, False)
        block = int(factor.layout.parent[block])


@inner
def replace(factor: Factor, slot: int, entering: int) -> None:
    """Finish the exchange that `swap_up` began. The slot's basic data passes to the entering column."""
    coupling, block = factor.coupling, factor.last_block
    leaving = coupling.column_in_slot[slot]
    pop_segments(coupling, leaving, 0)
    coupling.slot_of_column[leaving] = -1
    coupling.column_in_slot[slot], coupling.slot_of_column[entering] = entering, slot
    if not factor.needs_partition:
        pop_segments(coupling, entering, block)
        replace_column(factor.diagonal, block, slot, entering, factor.entering_solve)
        factor.needs_partition = coupling.largest > COUPLING_LIMIT and block != factor.first_block
        _refresh_due_blocks(factor)
    if factor.needs_partition and not is_out_of_room(factor):
        factor.rebuilt = 1
        partition_chain(factor, factor.first_block)
