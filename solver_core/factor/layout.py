"""The matrix [A | I], renumbered so that every block and every subtree is a contiguous range."""

from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record


class Layout(Record):
    """Blocks are numbered children first. A block's variables are the columns it is home to, then its slacks.

    Before its slacks, an upper block has two elastic columns for each row: first all with 1, then all with -1.
    They are fixed at zero except during a guided start.

    Block k has the rows row_start[k] to row_start[k + 1], and the slots of the same numbers.
    """

    row_count: int
    variable_count: int
    block_count: int
    parent: Ints
    depth: Ints
    first_descendant: Ints  # a leaf is its own
    row_start: Ints
    variable_start: Ints
    block_of_row: Ints
    home: Ints
    slack_of_row: Ints

    # By column, rows ascending: the entries in the home block, then from link_start those in its ancestors.
    column_start: Ints
    link_start: Ints
    entry_row: Ints
    entry_value: Floats

    # By row, variables ascending: those of lower blocks, then from row_home_start those of the row's own.
    row_entry_start: Ints
    row_home_start: Ints
    row_variable: Ints
    row_value: Floats

    # The numbers that the caller uses; variable n + i is the slack of row i, and elastic columns come last.
    given_block: Ints
    given_row: Ints
    given_variable: Ints


@inner
def is_leaf(layout: Layout, block: int) -> bool:
    return bool(layout.first_descendant[block] == block)


@inner
def block_size(layout: Layout, block: int) -> int:
    return int(layout.row_start[block + 1] - layout.row_start[block])
