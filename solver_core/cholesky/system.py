"""The Newton system  -H dx + Aᵀ dy = dual side,  A dx + δ dy = primal side,  for a diagonal H.

A vector over the rows is indexed by the factor's nodes, so no solve permutes. A kept column's node holds its dx.
The matrix is held by columns and by nodes, so that a part of a pass writes only to its own. With ties, H and the dual
side are those of the shifted columns.
"""

import numpy as np
import scipy.sparse as sp

from solver_core.cholesky.analysis import Analysis
from solver_core.cholesky.elimination_tree import places_of
from solver_core.cholesky.substitution import Substitution, new_substitution, solve_in_place
from solver_core.cholesky.supernodes import Supernodes, height_of, supernodes_of, width_of
from solver_core.cholesky.ties import TiedRows, Ties, recover_ties, tied_rows
from solver_core.control.team import Team
from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.instructions import prefetch
from solver_core.kernels.jit import Pass, inlined, inner, kernel
from solver_core.kernels.record import Record, tail

PART_WORK = 40_000  # the vectors of a part stay in the cache between its loops
LINE_WORK = 8  # of a column or a node, beside its entries
AHEAD = 12  # entries of a row whose columns are fetched beforehand


class System(Record):
    factor: Supernodes
    substitution: Substitution
    column_count: int
    starts: Ints
    nodes: Ints  # of the entries' rows, ascending in each column
    entries: Floats
    node_of_row: Ints
    own_node: Ints  # of a kept column; -1 for an eliminated one
    kept_column: Ints  # of a node; -1 for a row
    kept: Ints  # those columns, ascending

    row_start: Ints  # by node
    row_columns: Ints
    row_entries: Floats
    later_first: Ints  # where the column's entries after this one begin; in a kept column, its node
    later_count: Ints  # -1 in a kept column

    ties: TiedRows
    follower_start: Ints  # by node: a leader's tied columns that have entries in later nodes
    followers: Ints

    part_count: int
    first_column: Ints  # of each part
    first_node: Ints
    first_kept: Ints

    diagonal: Floats  # H
    weights: Floats  # 1 / H for an eliminated column, 0 for a kept one
    dual_regularisation: float  # δ


class Solve(Record):
    """A solve begins with the dual side in `dx`, which spares every pass a vector."""

    system: System
    kept_side: Floats  # that side of the kept columns, by node
    primal_side: Floats
    tie_side: Floats
    dx: Floats
    ds: Floats  # of the ties
    dy: Floats  # with room for the slots of the substitution
    shifted: Floats  # by slot of the ties: what its leader's product with dy loses by the tied columns


def new_system(matrix: "sp.csc_array[np.float64]", ties: Ties, analysis: Analysis) -> System:
    (rows, columns), places = matrix.shape, places_of(analysis.tree.order)
    factor, nodes = supernodes_of(analysis.graph, analysis.tree), len(places)
    factor.signs = np.where(analysis.tree.order < rows, 1.0, -1.0)
    own_node, kept_column = np.full(columns, -1, np.int32), np.full(nodes, -1, np.int32)
    own_node[analysis.kept], kept_column[places[rows:]] = places[rows:], analysis.kept
    by_node = sp.csc_array((matrix.data, places[matrix.indices], matrix.indptr), shape=(nodes, columns)).tocsr()
    starts, row_start = (part.indptr.astype(np.int32, copy=False) for part in (matrix, by_node))
    parts = (matrix.nnz + LINE_WORK * columns) // PART_WORK + 1
    system = System(
        factor=factor,
        substitution=new_substitution(factor),
        column_count=columns,
        starts=starts,
        nodes=np.empty(matrix.nnz, np.int32),
        entries=np.empty(matrix.nnz),
        node_of_row=places[:rows],
        own_node=own_node,
        kept_column=kept_column,
        kept=np.sort(analysis.kept),
        row_start=row_start,
        row_columns=by_node.indices.astype(np.int32, copy=False),
        row_entries=by_node.data,
        later_first=np.empty(matrix.nnz, np.int32),
        later_count=np.empty(matrix.nnz, np.int32),
        part_count=parts,
        first_column=_even_parts(starts, parts),
        first_node=_even_parts(row_start, parts),
        diagonal=np.ones(columns),
        weights=np.where(own_node < 0, 1.0, 0.0),
    )
    system.first_kept = np.searchsorted(system.kept, system.first_column).astype(np.int32)
    _sort_columns(system, starts[:-1].copy())
    system.ties = tied_rows(ties, system.first_column, own_node)
    tied = np.flatnonzero(system.ties.leader_node >= 0)
    tied = tied[starts[tied] < starts[tied + 1]]
    tied = tied[system.nodes[starts[tied + 1] - 1] > system.ties.leader_node[tied]]
    leaders = system.ties.leader_node[tied]
    system.followers = tied[np.argsort(leaders, kind="stable")].astype(np.int32)
    system.follower_start = np.cumsum(np.bincount(leaders + 1, minlength=nodes + 1), dtype=np.int32)
    return system


def new_solve(system: System, primal_side: Floats, tie_side: Floats, length: int) -> Solve:
    """`dx` has this length, and ends with `ds`."""
    dx, dy, kept_side = np.zeros(length), np.zeros(system.substitution.length), np.empty(system.factor.node_count)
    sides = {"kept_side": kept_side, "primal_side": primal_side, "tie_side": tie_side}
    shifted = np.zeros(system.ties.slot_count)
    return Solve(system=system, dx=dx, ds=dx[length - len(tie_side) :], dy=dy, shifted=shifted, **sides)


def _even_parts(starts: Ints, parts: int) -> Ints:
    work = starts + LINE_WORK * np.arange(len(starts))
    return np.asarray(np.searchsorted(work, np.arange(parts + 1) * work[-1] // parts), np.int32)


@kernel
def _sort_columns(system: System, ends: Ints) -> None:
    """Write the columns from the rows, and count the products of the assembly as work of their supernodes."""
    for node in range(system.factor.node_count):
        work = 0
        for at in range(system.row_start[node], system.row_start[node + 1]):
            column = system.row_columns[at]
            entry = ends[column]
            system.nodes[entry], system.entries[entry], ends[column] = node, system.row_entries[at], entry + 1
            system.later_first[at], system.later_count[at] = entry + 1, system.starts[column + 1] - entry - 1
            work += 4 + system.later_count[at] * (system.own_node[column] < 0)
            if system.own_node[column] >= 0:
                system.later_first[at], system.later_count[at] = system.own_node[column], -1
        system.factor.work[system.factor.of_node[node]] += work


@inner
def _add_later_entries(
    system: System, column: int, scale: float, node: int, target: Floats, place_of_row: Ints
) -> None:
    for entry in range(system.starts[column], system.starts[column + 1]):
        if system.nodes[entry] > node:
            target[place_of_row[system.nodes[entry]]] += scale * system.entries[entry]


@inner
def assemble(system: System, supernode: int, place_of_row: Ints) -> None:
    """Write a supernode's columns of the matrix, for the present `diagonal`, into its panel."""
    factor, ties, last = system.factor, system.ties, system.starts[system.column_count] - 1
    panel, height = tail(factor.values, factor.value_start[supernode]), height_of(factor, supernode)
    for at in range(height * width_of(factor, supernode)):
        panel[at] = 0.0
    for inside in range(width_of(factor, supernode)):
        node, target, pivot = factor.first[supernode] + inside, tail(panel, inside * height), system.dual_regularisation
        for at in range(system.row_start[node], system.row_start[node + 1]):
            ahead = min(at + AHEAD, last)
            prefetch(system.weights, system.row_columns[ahead])
            prefetch(system.nodes, system.later_first[ahead])
            prefetch(system.entries, system.later_first[ahead])
            first, count, value = system.later_first[at], system.later_count[at], system.row_entries[at]
            if ties.count and ties.leader_node[system.row_columns[at]] > node:
                column = system.row_columns[at]
                target[place_of_row[ties.leader_node[column]]] -= ties.shift[column] * value
            if count < 0:
                if first > node:
                    target[place_of_row[first]] += value
                continue
            scale = value * system.weights[system.row_columns[at]]
            pivot += scale * value
            for entry in range(first, first + count):
                target[place_of_row[system.nodes[entry]]] += scale * system.entries[entry]
        column = system.kept_column[node]
        if column >= 0:
            pivot = -system.diagonal[column]
            _add_later_entries(system, column, 1.0, node, target, place_of_row)
            for at in range(system.follower_start[node], system.follower_start[node + 1]):
                column = system.followers[at]
                _add_later_entries(system, column, -ties.shift[column], node, target, place_of_row)
        target[inside] = pivot


@inlined
def column_times(system: System, column: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(system.starts[column], system.starts[column + 1]):
        total += system.entries[entry] * vector[system.nodes[entry]]
    return total


@inlined
def row_times(system: System, node: int, vector: Floats) -> float:
    total = 0.0
    for at in range(system.row_start[node], system.row_start[node + 1]):
        total += system.row_entries[at] * vector[system.row_columns[at]]
    return total


@inner
def weigh(sides: Solve, part: int) -> None:
    """The first pass of a solve."""
    system = sides.system
    for at in range(system.first_kept[part], system.first_kept[part + 1]):
        sides.kept_side[system.own_node[system.kept[at]]] = sides.dx[system.kept[at]]
    for column in range(system.first_column[part], system.first_column[part + 1]):
        sides.dx[column] *= system.weights[column]


@Pass
def _gather(sides: Solve, part: int) -> None:
    system = sides.system
    for node in range(system.first_node[part], system.first_node[part + 1]):
        if system.kept_column[node] < 0:
            sides.dy[node] = sides.primal_side[node] + row_times(system, node, sides.dx)
        else:
            sides.dy[node] = sides.kept_side[node]


def solve_weighed(sides: Solve, team: Team) -> None:
    """What lies between `weigh` and `recover`, which a caller may join with passes of its own."""
    team.run(_gather, sides, sides.system.part_count)
    solve_in_place(sides.system.substitution, sides.dy, team)


@inner
def recover(sides: Solve, part: int) -> None:
    """The last pass of a solve."""
    system, ties, dx, dy = sides.system, sides.system.ties, sides.dx, sides.dy
    for slot in range(ties.first_slot[part], ties.first_slot[part + 1]):
        sides.shifted[slot] = 0.0
    has_ties = ties.first[part] < ties.first[part + 1]
    for column in range(system.first_column[part], system.first_column[part + 1]):
        slot = ties.slot_of_column[column] if has_ties else -1
        if system.weights[column] != 0.0 or slot >= 0:
            product = column_times(system, column, dy)
            dx[column] = system.weights[column] * product - dx[column]
            if slot >= 0:
                sides.shifted[slot] += ties.shift[column] * product
    for at in range(system.first_kept[part], system.first_kept[part + 1]):
        dx[system.kept[at]] = dy[system.own_node[system.kept[at]]]
    recover_ties(system.ties, part, dy, sides.tie_side, dx, sides.ds)


@Pass
def _weigh(sides: Solve, part: int) -> None:
    weigh(sides, part)


@Pass
def _recover(sides: Solve, part: int) -> None:
    recover(sides, part)


def solve(sides: Solve, team: Team) -> None:
    """From the dual side in `dx`."""
    team.run(_weigh, sides, sides.system.part_count)
    solve_weighed(sides, team)
    team.run(_recover, sides, sides.system.part_count)
