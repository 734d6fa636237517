"""Solves with the basis A[:, J], along chains."""

from solver_core.factor.coupling import pull_up, push_down, segment_dot
from solver_core.factor.diagonal import prepare_replacement, solve_block, solve_block_transposed
from solver_core.factor.heap import pop, push
from solver_core.factor.layout import Layout, is_leaf
from solver_core.factor.state import Factor
from solver_core.factor.thresholds import STAND_IN_ZERO
from solver_core.factor.vector import Vector, add, clear, copy_block, indices, touch
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import inner


@inner
def add_column_rows(layout: Layout, column: int, scale: float, first: int, end: int, target: Vector) -> None:
    """target += scale * A[first:end, column]."""
    for entry in range(layout.column_start[column], layout.column_start[column + 1]):
        row = layout.entry_row[entry]
        if first <= row < end:
            add(target, layout.block_of_row[row], row, scale * layout.entry_value[entry])


@inner
def subtract_basic_rows(factor: Factor, vector: Vector, owner: int, first: int, end: int) -> None:
    """right_side -= A[first:end, J_owner] vector[J_owner], for rows above the owner."""
    layout, index = factor.layout, indices(vector, owner)
    for listed in range(vector.count[owner]):
        column, amount = factor.coupling.column_in_slot[index[listed]], vector.value[index[listed]]
        for entry in range(layout.link_start[column], layout.column_start[column + 1]):
            row = layout.entry_row[entry]
            if first <= row < end:
                add(factor.right_side, layout.block_of_row[row], row, -amount * layout.entry_value[entry])
    factor.work += 4 * vector.count[owner]


@inner
def _carry_up(factor: Factor, block: int, solved: Vector) -> None:
    """Take T[:, J_k] λ_k off the rows above the block."""
    first, end = factor.layout.row_start[block + 1], factor.layout.row_count
    if is_leaf(factor.layout, block):
        subtract_basic_rows(factor, solved, block, first, end)
        return
    copy_block(solved, factor.pushed, block)
    push_down(factor.coupling, factor.pushed)
    for listed in range(factor.pushed.block_count):
        subtract_basic_rows(factor, factor.pushed, factor.pushed.blocks[listed], first, end)
    clear(factor.pushed)


@inner
def solve(factor: Factor, result: Vector, entering: bool) -> None:
    """A[:, J] result = right_side, which is cleared. For an `entering` column, λ is kept for the exchange."""
    right_side, heap, seen = factor.right_side, factor.heap, 0
    clear(result)
    copies = entering and not factor.is_direction
    if copies:
        clear(factor.entering_solve)
    while True:
        for listed in range(seen, right_side.block_count):
            push(heap, right_side.blocks[listed])
        seen = right_side.block_count
        if heap.size == 0:
            break
        block = pop(heap)
        solve_block(factor.diagonal, block, right_side, result, entering)
        factor.work += 20 + 4 * result.count[block]
        if copies:
            copy_block(result, factor.entering_solve, block)
        if factor.layout.parent[block] >= 0:
            _carry_up(factor, block, result)
    clear(right_side)
    push_down(factor.coupling, result)


@inner
def solve_entering(factor: Factor, column: int, direction: Vector) -> None:
    """A[:, J] direction = A[:, column]."""
    add_column_rows(factor.layout, column, 1.0, 0, factor.layout.row_count, factor.right_side)
    solve(factor, direction, True)


@inner
def prepare_exchange(factor: Factor, column: int, slot: int, pivot: float, direction: Vector) -> None:
    """As `solve_entering`, where only the pivot is needed and is known. `direction` may get that entry alone."""
    add_column_rows(factor.layout, column, 1.0, 0, factor.layout.row_count, factor.right_side)
    if factor.layout.block_count > 1 or not prepare_replacement(factor.diagonal, 0, factor.right_side):
        solve(factor, direction, True)
        return
    clear(factor.right_side)
    clear(direction)
    add(direction, 0, slot, pivot)
    clear(factor.entering_solve)
    add(factor.entering_solve, 0, slot, pivot)


@inner
def _cost_less_ancestors(layout: Layout, column: int, first_row: int, cost: Floats, prices: Floats) -> float:
    total = float(cost[column])
    for entry in range(layout.link_start[column], layout.column_start[column + 1]):
        if layout.entry_row[entry] >= first_row:
            total -= prices[layout.entry_row[entry]] * layout.entry_value[entry]
    return total


@inner
def _list_reached_slots(factor: Factor, block: int) -> int:
    """Put into `pushed` and `slot_list` the slots on which T[:, J_k] depends, owners before the blocks they reach."""
    layout, coupling, reached, pool = factor.layout, factor.coupling, factor.pushed, factor.pool
    for slot in range(layout.row_start[block], layout.row_start[block + 1]):
        add(reached, block, slot, 1.0)
    length = seen = 0
    while True:
        for listed in range(seen, reached.block_count):
            push(factor.heap, -reached.blocks[listed])
        seen = reached.block_count
        if factor.heap.size == 0:
            return length
        owner = -pop(factor.heap)
        index = indices(reached, owner)
        for listed in range(reached.count[owner]):
            factor.slot_list[length] = index[listed]
            length += 1
            segment = coupling.top_segment[coupling.column_in_slot[index[listed]]]
            while segment >= 0:
                for entry in range(coupling.start[segment], coupling.start[segment] + coupling.count[segment]):
                    add(reached, coupling.block[segment], pool.index[entry], 1.0)
                segment = coupling.below[segment]


@inner
def _pull_costs(factor: Factor, block: int, cost: Floats, prices: Floats) -> None:
    """pushed[J_k] = c'[J] T[:, J_k], where c' is the cost less the ancestors' prices."""
    layout, coupling, pulled = factor.layout, factor.coupling, factor.pushed
    first_row = layout.row_start[block + 1]
    if is_leaf(layout, block):
        touch(pulled, block)
        index, count = indices(pulled, block), 0
        for slot in range(layout.row_start[block], first_row):
            pulled.value[slot] = _cost_less_ancestors(layout, coupling.column_in_slot[slot], 0, cost, prices)
            index[count] = slot
            count += pulled.value[slot] != 0.0
        pulled.count[block] = count
        return
    length = _list_reached_slots(factor, block)
    for listed in range(length - 1, -1, -1):
        slot = factor.slot_list[listed]
        column = coupling.column_in_slot[slot]
        total, segment = _cost_less_ancestors(layout, column, first_row, cost, prices), coupling.top_segment[column]
        while segment >= 0:
            total -= segment_dot(coupling, segment, pulled.value)
            segment = coupling.below[segment]
        pulled.value[slot] = total if total != 0.0 else STAND_IN_ZERO
    factor.work += 10 * length


@inner
def solve_prices(factor: Factor, block: int, cost: Floats, prices: Floats) -> None:
    """prices[M_k] B_k = c'[J] T[:, J_k]. The prices of the block's ancestors must be current."""
    _pull_costs(factor, block, cost, prices)
    solve_block_transposed(factor.diagonal, block, factor.pushed, factor.part)
    for row in range(factor.layout.row_start[block], factor.layout.row_start[block + 1]):
        prices[row] = factor.part.value[row]
    clear(factor.pushed)
    clear(factor.part)


@inner
def _carry_down(factor: Factor, block: int, solved: Vector, remainder: Vector) -> None:
    """remainder -= solved[M_k] A[M_k, J], in the blocks below."""
    layout, index = factor.layout, indices(solved, block)
    for listed in range(solved.count[block]):
        row = index[listed]
        for entry in range(layout.row_entry_start[row], layout.row_home_start[row]):
            slot = factor.coupling.slot_of_column[layout.row_variable[entry]]
            if 0 <= slot < layout.row_start[block]:
                add(remainder, layout.block_of_row[slot], slot, -solved.value[row] * layout.row_value[entry])
        factor.work += layout.row_home_start[row] - layout.row_entry_start[row]


@inner
def solve_row(factor: Factor, slot: int, result: Vector) -> None:
    """result A[:, J] = the unit vector of `slot`. Solves one level of the tree at a time, from the top."""
    layout, remainder, pulled, depth = factor.layout, factor.part, factor.pushed, 0
    clear(result)
    add(remainder, layout.block_of_row[slot], slot, 1.0)
    while True:
        for listed in range(remainder.block_count):
            block = remainder.blocks[listed]
            if layout.depth[block] >= depth:
                copy_block(remainder, pulled, block)
        if pulled.block_count == 0:
            break
        pull_up(factor.coupling, pulled, depth)
        depth = layout.block_count
        for listed in range(pulled.block_count):
            depth = min(depth, int(layout.depth[pulled.blocks[listed]]))
        for listed in range(pulled.block_count):
            block = pulled.blocks[listed]
            if layout.depth[block] == depth:
                solve_block_transposed(factor.diagonal, block, pulled, result)
                factor.work += 20 + 4 * result.count[block]
                if not is_leaf(layout, block):
                    _carry_down(factor, block, result, remainder)
        clear(pulled)
        depth += 1
    clear(remainder)
