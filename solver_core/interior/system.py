"""The Newton system  -H dx + Aᵀ dy = dual side,  A dx + δ dy = primal side,  for a diagonal H.

A vector over the rows is indexed by the factor's nodes, so no solve permutes. At a kept column's node it is zero.
"""

import numpy as np
import scipy.sparse as sp

from solver_core.interior.analysis import Analysis
from solver_core.interior.elimination_tree import places_of
from solver_core.interior.ldl import solve_in_place
from solver_core.interior.supernodes import Supernodes, place_of_entry, supernodes_of
from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inlined, inner, kernel
from solver_core.kernels.record import Record


class System(Record):
    factor: Supernodes
    column_count: int
    starts: Ints
    nodes: Ints  # of the entries' rows
    entries: Floats
    node_of_row: Ints
    own_node: Ints  # of a kept column; -1 for an eliminated one

    diagonal: Floats  # H
    weights: Floats  # 1 / H for an eliminated column, 0 for a kept one
    dual_regularisation: float  # δ

    # Where in the factor each product of two entries of an eliminated column goes, and each entry of a kept one.
    targets: Ints
    spare: Floats


def new_system(matrix: "sp.csc_array[np.float64]", analysis: Analysis) -> System:
    (rows, columns), places = matrix.shape, places_of(analysis.tree.order)
    factor, lengths = supernodes_of(analysis.graph, analysis.tree), np.diff(matrix.indptr).astype(np.int64)
    factor.signs = np.where(analysis.tree.order < rows, 1.0, -1.0)
    own_node = np.full(columns, -1, np.int32)
    own_node[analysis.is_kept] = places[rows:]
    system = System(
        factor=factor,
        column_count=columns,
        starts=matrix.indptr.astype(np.int32, copy=False),
        nodes=places[matrix.indices],
        entries=matrix.data,
        node_of_row=places[:rows],
        own_node=own_node,
        diagonal=np.ones(columns),
        weights=np.empty(columns),
        targets=np.empty(np.where(analysis.is_kept, lengths, lengths * (lengths + 1) // 2).sum(), np.int32),
        spare=np.empty(np.diff(factor.row_start).max(initial=0)),
    )
    _find_targets(system)
    return system


@kernel
def _find_targets(system: System) -> None:
    at = 0
    for column in range(system.column_count):
        own = system.own_node[column]
        for entry in range(system.starts[column], system.starts[column + 1]):
            for other in range(entry if own >= 0 else system.starts[column], entry + 1):
                partner = own if own >= 0 else system.nodes[other]
                system.targets[at], at = place_of_entry(system.factor, system.nodes[entry], partner), at + 1


@kernel
def assemble(system: System) -> None:
    """Write the matrix for the present `diagonal` into the factor's storage."""
    factor, values, entries, at = system.factor, system.factor.values, system.entries, 0
    for place in range(factor.value_start[factor.count]):
        values[place] = 0.0
    for supernode in range(factor.count):
        step = factor.row_start[supernode + 1] - factor.row_start[supernode] + 1
        for column in range(factor.first[supernode + 1] - factor.first[supernode]):
            values[factor.value_start[supernode] + column * step] = system.dual_regularisation
    for column in range(system.column_count):
        own, first = system.own_node[column], system.starts[column]
        weight = system.weights[column] = 0.0 if own >= 0 else 1.0 / system.diagonal[column]
        if own >= 0:
            values[place_of_entry(factor, own, own)] = -system.diagonal[column]
        for entry in range(first, system.starts[column + 1]):
            if own >= 0:
                values[system.targets[at]], at = entries[entry], at + 1
                continue
            scale = weight * entries[entry]
            for other in range(first, entry + 1):
                values[system.targets[at]] += scale * entries[other]
                at += 1


@inlined
def column_times(system: System, column: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(system.starts[column], system.starts[column + 1]):
        total += system.entries[entry] * vector[system.nodes[entry]]
    return total


@inlined
def add_column(system: System, column: int, scale: float, vector: Floats) -> None:
    for entry in range(system.starts[column], system.starts[column + 1]):
        vector[system.nodes[entry]] += scale * system.entries[entry]


@inner
def solve(system: System, dual_side: Floats, primal_side: Floats, dx: Floats, dy: Floats) -> None:
    for node in range(system.factor.node_count):
        dy[node] = primal_side[node]
    for column in range(system.column_count):
        if system.own_node[column] < 0:
            add_column(system, column, system.weights[column] * dual_side[column], dy)
        else:
            dy[system.own_node[column]] = dual_side[column]
    solve_in_place(system.factor, dy, system.spare)
    for column in range(system.column_count):
        own = system.own_node[column]
        if own < 0:
            dx[column] = system.weights[column] * (column_times(system, column, dy) - dual_side[column])
        else:
            dx[column], dy[own] = dy[own], 0.0
