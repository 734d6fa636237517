"""The whole factorisation, with its work space."""

import numpy as np

from solver_core.factor.coupling import Coupling, new_coupling
from solver_core.factor.diagonal import Diagonal, new_diagonal
from solver_core.factor.elimination import Elimination, new_elimination
from solver_core.factor.heap import Heap, new_heap
from solver_core.factor.layout import Layout
from solver_core.factor.pool import Pool, new_pool
from solver_core.factor.thresholds import AMPLE_ENTRIES, ELIMINATION_ROOM, POOL_ROOM
from solver_core.factor.vector import Vector, new_vector
from solver_core.kernels.arrays import Flags, Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record
from solver_core.structure.forest import chain_sums

BASIC_FIELDS = 4  # numbers that the simplex keeps for each slot, and that follow a column from slot to slot


class Factor(Record):
    """All work vectors are empty between calls, except `entering_solve`."""

    layout: Layout
    pool: Pool
    coupling: Coupling
    diagonal: Diagonal
    elimination: Elimination
    basic_data: Floats

    # Set when the basis was singular and slacks were put in. Slots' basic data is then meaningless.
    repaired: int
    work: int

    # What the last exchange did: it changed the factors from first_block up to last_block.
    first_block: int
    last_block: int
    swaps: int
    rebuilt: int  # whether any of those blocks was factorised again, which renumbers its slots
    needs_partition: int

    entering_solve: Vector  # λ
    is_direction: int  # with one block λ is the direction, and its owner may make them one vector
    right_side: Vector
    pushed: Vector
    part: Vector
    heap: Heap
    slot_list: Ints

    # A row of Λ.
    row_columns: Ints
    row_length: int
    row_entry: Floats  # by column

    # Columns on their way up, during a build.
    first_waiting: Ints  # by block
    next_waiting: Ints  # by column
    parked_slot: Ints  # by column
    parked_basic_data: Floats


def room_for(entries: int, ample: int, scant: int) -> int:
    return scant * entries + (ample - scant) * min(entries, AMPLE_ENTRIES)


def new_factor(layout: Layout, is_dense: Flags, pivot_share: float, room: int = 1) -> Factor:
    """An empty factorisation. If it runs out of room, make another with a larger `room`."""
    rows, variables, blocks = layout.row_count, layout.variable_count, layout.block_count
    sizes = np.diff(layout.row_start)
    longest_chain = int(chain_sums(layout.parent, sizes.astype(np.int64)).max()) if blocks > 1 else rows
    block_entries = np.diff(layout.row_entry_start[layout.row_start]).astype(np.int64)
    basis_entries = np.minimum(block_entries, 16 * sizes.astype(np.int64))
    pool = new_pool(room * (room_for(int((basis_entries + 64)[~is_dense].sum()), *POOL_ROOM) + 4 * rows + 2**16))
    candidates = rows if blocks == 1 else min(2 * rows, variables)
    depth = int(layout.depth.max())
    elimination_room = min(room * (room_for(int(basis_entries.max()), *ELIMINATION_ROOM) + 2**16), 2**31 - 1)
    return Factor(
        layout=layout,
        pool=pool,
        coupling=new_coupling(layout, pool, room * (min(depth, 1) * rows + 2 * depth + 8)),
        diagonal=new_diagonal(layout, pool, is_dense),
        elimination=new_elimination(int(sizes.max()), candidates, elimination_room, pivot_share),
        basic_data=np.zeros(BASIC_FIELDS * rows),
        heap=new_heap(blocks),
        slot_list=np.empty(rows + blocks, np.int32),
        row_columns=np.empty(longest_chain + 1, np.int32),
        row_entry=np.zeros(variables),
        first_waiting=np.full(blocks, -1, np.int32),
        next_waiting=np.empty(variables, np.int32),
        parked_slot=np.zeros(variables, np.int32),
        parked_basic_data=np.zeros(BASIC_FIELDS * rows),
        **{name: new_vector(layout) for name in ("entering_solve", "right_side", "pushed", "part")},
    )


@inner
def is_out_of_room(factor: Factor) -> bool:
    """If so, the factors are incomplete and must not be used."""
    return factor.pool.exhausted != 0 or factor.elimination.exhausted != 0


@inner
def work_done(factor: Factor) -> int:
    """A count of operations that grows about as the time does, and is the same on every run."""
    return factor.work + factor.coupling.work + factor.diagonal.sparse.sweep.work
