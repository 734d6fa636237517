"""Wide diagonal blocks, kept as sparse LU factors: their storage and their solves.

A leaf is B = L R^-1 U, where R holds the row etas of Forrest-Tomlin updates. An upper block also takes the row
updates of swaps, which that form cannot absorb, so it is B = L U E^-1 with column and row etas in E.
"""

import numpy as np

from solver_core.factor.layout import Layout, block_size, is_leaf
from solver_core.factor.pool import Pool
from solver_core.factor.thresholds import MOST_UPDATES, NEGLIGIBLE, ROWS_PER_UPDATE
from solver_core.factor.triangular import (
    Sweep,
    Triangle,
    clear_marks,
    find_nonzeros,
    mark,
    new_sweep,
    new_triangle,
    resolve,
    scatter,
    sweep_down,
    sweep_up,
)
from solver_core.factor.vector import Vector, indices, touch
from solver_core.kernels.arrays import Flags, Floats, Ints, Longs
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record


class Packed(Record):
    """A copy of the work vector, taken halfway through a solve."""

    position: Ints
    value: Floats
    count: int


class SparseBlocks(Record):
    """Entries name positions in the pivot order of the last build.

    A block has a line for each position and one more for each update. In L such a line holds the update's eta;
    in U, the column and row that the update moved to the end.
    """

    layout: Layout
    pool: Pool
    sweep: Sweep
    lower_columns: Triangle
    lower_rows: Triangle
    upper_columns: Triangle
    upper_rows: Triangle

    # By line.
    upper_row_room: Ints
    updated_position: Ints
    is_row_eta: Flags
    line_of_position: Ints  # where in U the position is now
    row_at_position: Ints  # also its slot

    position_of_row: Ints

    # By block.
    first_line: Ints
    updates: Ints
    region_start: Ints
    region_order: Ints
    region_fill: Ints
    eta_entries: Longs
    added_entries: Longs
    overhead: Longs  # the work that updates have added to solves since the last build

    spike: Packed  # the entering column, after L and R
    upper_row: Packed  # a row of U^-1
    upper_row_slot: int


_NO_BLOCKS = SparseBlocks(sweep=Sweep())  # only its count of work is ever read


def new_sparse_blocks(layout: Layout, pool: Pool, is_dense: Flags) -> SparseBlocks:
    if is_dense.all():
        return _NO_BLOCKS
    sizes = np.where(is_dense, 0, np.diff(layout.row_start))
    most_updates = np.where(
        is_dense, 0, np.minimum(60 + sizes // 8, np.maximum(MOST_UPDATES, sizes // ROWS_PER_UPDATE))
    )
    first_line = np.concatenate([[0], np.cumsum(sizes + most_updates)]).astype(np.int32)
    lines, blocks, widest = int(first_line[-1]), layout.block_count, int(sizes.max())
    lower, upper = np.empty(lines), np.empty(lines)
    per_line = "upper_row_room", "updated_position", "line_of_position", "row_at_position"
    return SparseBlocks(
        layout=layout,
        pool=pool,
        sweep=new_sweep(pool, widest),
        lower_columns=new_triangle(lower),
        lower_rows=new_triangle(lower),
        upper_columns=new_triangle(upper),
        upper_rows=new_triangle(upper),
        is_row_eta=np.empty(lines, np.bool_),
        position_of_row=np.empty(layout.row_count, np.int32),
        first_line=first_line,
        region_start=np.full(blocks, -1, np.int32),
        upper_row_slot=-1,
        **{name: np.empty(lines, np.int32) for name in per_line},
        **{name: np.zeros(blocks, np.int32) for name in ("updates", "region_order", "region_fill")},
        **{name: np.zeros(blocks, np.int64) for name in ("eta_entries", "added_entries", "overhead")},
        **{
            name: Packed(position=np.empty(widest, np.int32), value=np.empty(widest)) for name in ("spike", "upper_row")
        },
    )


@inner
def _apply_etas(sparse: SparseBlocks, block: int, transposed: bool) -> None:
    sweep, etas, pool, updates = sparse.sweep, sparse.lower_columns, sparse.pool, sparse.updates[block]
    first = sparse.first_line[block] + sweep.size
    for update in range(updates):
        line = first + (updates - 1 - update if transposed else update)
        position, start, count = sparse.updated_position[line], etas.start[line], etas.count[line]
        value = sweep.value[position]
        if (sparse.is_row_eta[line] != 0) != transposed:
            value *= etas.reciprocal[line]
            for entry in range(start, start + count):
                value += pool.value[entry] * sweep.value[pool.index[entry]]
            sweep.value[position] = value
            if value != 0.0:
                mark(sweep, position)
        elif abs(value) > NEGLIGIBLE:
            sweep.value[position] = value * etas.reciprocal[line]
            scatter(sweep, start, count, value)


@inner
def _load(sparse: SparseBlocks, block: int, source: Vector) -> None:
    sweep, index = sparse.sweep, indices(source, block)
    sweep.size = block_size(sparse.layout, block)
    sweep.crowded = 4 * source.count[block] > sweep.size
    for entry in range(source.count[block]):
        position = sparse.position_of_row[index[entry]]
        sweep.value[position] = source.value[index[entry]]
        mark(sweep, position)


@inner
def _unload(sparse: SparseBlocks, block: int, target: Vector) -> None:
    sweep, index, first = sparse.sweep, indices(target, block), sparse.first_line[block]
    touch(target, block)
    count = find_nonzeros(sweep)
    for entry in range(count):
        position = sweep.found[entry]
        index[entry] = sparse.row_at_position[first + position]
        target.value[index[entry]] = sweep.value[position]
        sweep.value[position] = 0.0
    target.count[block] = count
    clear_marks(sweep)
    _count_overhead(sparse, block, count)


@inner
def _count_overhead(sparse: SparseBlocks, block: int, count: int) -> None:
    """Of a solve with so many nonzeros."""
    sweep = sparse.sweep
    added = sparse.added_entries[block] * min(4 * count, sweep.size) // (2 * sweep.size)
    overhead = 2 * sparse.updates[block] + sparse.eta_entries[block] // 2 + added
    sparse.overhead[block] += overhead
    sweep.work += overhead + min(sweep.size // 32, 1000 + sweep.size // 1024)


@inner
def _keep(sweep: Sweep, packed: Packed) -> None:
    packed.count = find_nonzeros(sweep)
    for entry in range(packed.count):
        packed.position[entry], packed.value[entry] = sweep.found[entry], sweep.value[sweep.found[entry]]


@inner
def _solve_lower(sparse: SparseBlocks, block: int, source: Vector) -> None:
    """The first half of a solve."""
    _load(sparse, block, source)
    sweep_up(sparse.sweep, sparse.lower_columns, sparse.first_line[block])
    if is_leaf(sparse.layout, block):
        _apply_etas(sparse, block, False)


@inner
def _solve_upper_transposed(sparse: SparseBlocks, block: int, source: Vector) -> None:
    """The first half of a transposed solve."""
    sweep, first, leaf = sparse.sweep, sparse.first_line[block], is_leaf(sparse.layout, block)
    _load(sparse, block, source)
    if not leaf:
        _apply_etas(sparse, block, True)
    sweep_up(sweep, sparse.upper_rows, first)
    for line in range(first + sweep.size, first + sweep.size + (sparse.updates[block] if leaf else 0)):
        if sweep.value[sparse.updated_position[line]] != 0.0:
            resolve(sweep, sparse.upper_rows, line, sparse.updated_position[line])


@inner
def _end_halfway(sparse: SparseBlocks, block: int, packed: Packed) -> None:
    _keep(sparse.sweep, packed)
    for entry in range(packed.count):
        sparse.sweep.value[packed.position[entry]] = 0.0
    clear_marks(sparse.sweep)
    _count_overhead(sparse, block, 0)


@inner
def keep_spike(sparse: SparseBlocks, block: int, source: Vector) -> None:
    """Only the half of a leaf's entering solve that its update needs. The other half is often far denser."""
    _solve_lower(sparse, block, source)
    _end_halfway(sparse, block, sparse.spike)


@inner
def keep_upper_row(sparse: SparseBlocks, block: int, unit: Vector) -> None:
    """The same for the row of the slot that leaves, which is given as a unit vector."""
    _solve_upper_transposed(sparse, block, unit)
    _end_halfway(sparse, block, sparse.upper_row)


@inner
def sparse_solve(sparse: SparseBlocks, block: int, source: Vector, target: Vector, entering: bool) -> None:
    """target = B^-1 source. For an `entering` column, a leaf keeps what its update will need."""
    sweep, first, leaf = sparse.sweep, sparse.first_line[block], is_leaf(sparse.layout, block)
    _solve_lower(sparse, block, source)
    if leaf:
        if entering:
            _keep(sweep, sparse.spike)
        for line in range(first + sweep.size + sparse.updates[block] - 1, first + sweep.size - 1, -1):
            if sweep.value[sparse.updated_position[line]] != 0.0:
                resolve(sweep, sparse.upper_columns, line, sparse.updated_position[line])
    sweep_down(sweep, sparse.upper_columns, first)
    if not leaf:
        _apply_etas(sparse, block, False)
    _unload(sparse, block, target)


@inner
def sparse_solve_transposed(sparse: SparseBlocks, block: int, source: Vector, target: Vector) -> None:
    """target = source B^-1. If the source is a unit vector, a leaf keeps what an update of that slot will need."""
    _solve_upper_transposed(sparse, block, source)
    if is_leaf(sparse.layout, block):
        if source.count[block] == 1 and source.value[indices(source, block)[0]] == 1.0:
            _keep(sparse.sweep, sparse.upper_row)
            sparse.upper_row_slot = indices(source, block)[0]
        _apply_etas(sparse, block, True)
    sweep_down(sparse.sweep, sparse.lower_rows, sparse.first_line[block])
    _unload(sparse, block, target)
