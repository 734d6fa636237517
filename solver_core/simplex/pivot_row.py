"""The pivot row: a row of the basis inverse times the columns that can move."""

from solver_core.factor.thresholds import COUPLING_NOISE, STAND_IN_ZERO
from solver_core.factor.vector import indices
from solver_core.kernels.jit import inner
from solver_core.simplex.recompute import column_price
from solver_core.simplex.state import STAY, Simplex


@inner
def sum_rows(simplex: Simplex, block: int, home_only: bool) -> None:
    """Add the block's part of `inverse_row` times its rows, over all columns or those that it is home to."""
    layout, total, listed, length = simplex.layout, simplex.row_sum, simplex.row_variable, simplex.row_length
    starts = layout.row_home_start if home_only else layout.row_entry_start
    index = indices(simplex.inverse_row, block)
    for at in range(simplex.inverse_row.count[block]):
        row = index[at]
        scale, start, end = simplex.inverse_row.value[row], starts[row], layout.row_entry_start[row + 1]
        for entry in range(start, end):
            variable = layout.row_variable[entry]
            old = total[variable]
            listed[length] = variable
            length += old == 0.0
            new = old + scale * layout.row_value[entry]
            total[variable] = new if new != 0.0 else STAND_IN_ZERO
        simplex.work += 2 * (end - start)
    simplex.row_length = length


@inner
def pack_row(simplex: Simplex) -> None:
    length = 0
    for at in range(simplex.row_length):
        variable = simplex.row_variable[at]
        value = simplex.row_sum[variable]
        simplex.row_sum[variable] = 0.0
        simplex.row_variable[length], simplex.row_value[length] = variable, value
        length += (simplex.move[variable] != STAY) & (abs(value) > COUPLING_NOISE)
    simplex.work += 4 * simplex.row_length
    simplex.row_length = length


@inner
def whole_row(simplex: Simplex) -> None:
    """The pivot row over all blocks: by rows if `inverse_row` is sparse, else by columns."""
    layout, vector = simplex.layout, simplex.inverse_row
    entries, all_entries = 0, layout.column_start[layout.variable_count]
    for listed in range(vector.block_count):
        index = indices(vector, vector.blocks[listed])
        for at in range(vector.count[vector.blocks[listed]]):
            entries += layout.row_entry_start[index[at] + 1] - layout.row_entry_start[index[at]]
    simplex.row_length = length = 0
    if 2 * entries < all_entries:
        for listed in range(vector.block_count):
            sum_rows(simplex, vector.blocks[listed], False)
        pack_row(simplex)
        return
    for variable in range(layout.variable_count):
        if simplex.move[variable] != STAY:
            value = column_price(layout, variable, vector.value)
            simplex.row_variable[length], simplex.row_value[length] = variable, value
            length += abs(value) > COUPLING_NOISE
    simplex.row_length = length
    simplex.work += all_entries + 2 * layout.variable_count
