"""The order, the symbolic counts and the L D Lᵀ factor, against dense linear algebra."""

import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

from solver_core.cholesky import dissection, schedule, substitution, system
from solver_core.cholesky.analysis import analyse, dissected
from solver_core.cholesky.elimination_tree import elimination_tree
from solver_core.cholesky.graph import Graph
from solver_core.cholesky.minimum_degree import minimum_degree_order
from solver_core.cholesky.ties import NO_TIES
from solver_core.control import team
from solver_core.control.batches import at_once
from solver_core.structure.partitioner import has_metis


def grid(side):
    """The incidence matrix of a square grid."""
    line, unit = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1), sp.eye_array(side)
    return sp.hstack([sp.kron(line, unit), sp.kron(unit, line)], format="csc")


def random_matrix(seed, rows=150):
    """Short columns, and some that link many rows."""
    rng = np.random.default_rng(seed)
    short = sp.random_array((rows, 2 * rows), density=(1.5 + seed % 4) / rows, rng=rng)
    return sp.hstack([short, sp.random_array((rows, seed % 3), density=0.8, rng=rng), sp.eye_array(rows)], format="csc")


def graph_of(matrix):
    pattern = sp.csr_array(abs(matrix) @ abs(matrix).T)
    pattern.setdiag(0)
    pattern.eliminate_zeros()
    return Graph(pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)), pattern


def solved(matrix, analysis, threads=1):
    """A system with a random diagonal and sides, its solution, and its largest residual."""
    rng, (rows, columns) = np.random.default_rng(1), matrix.shape
    equations, diagonal = system.new_system(matrix, NO_TIES, analysis), rng.uniform(0.1, 10, columns)
    equations.diagonal[:], equations.dual_regularisation = diagonal, 1e-2
    equations.weights /= diagonal
    sides = system.new_solve(equations, np.zeros(equations.factor.node_count), np.zeros(0), columns)
    primal, dual = rng.normal(size=rows), rng.normal(size=columns)
    sides.primal_side[equations.node_of_row], sides.dx[:] = primal, dual
    with team.Team(threads) as helpers:
        schedule.Factoriser(equations, helpers, lambda: None).factorise()
        system.solve(sides, helpers)
    dx, dy = sides.dx, sides.dy[equations.node_of_row]
    return dx, np.abs(np.append(matrix.T @ dy - diagonal * dx - dual, matrix @ dx + 1e-2 * dy - primal)).max()


@pytest.mark.parametrize("seed", range(6))
def test_the_counts_are_those_of_the_elimination(seed):
    graph, pattern = graph_of(random_matrix(3 * seed, 60))
    tree = elimination_tree(graph, at_once(minimum_degree_order(graph)))
    assert sorted(tree.order) == list(range(60))
    filled = pattern.toarray()[np.ix_(tree.order, tree.order)] != 0
    for node in range(60):
        below = node + 1 + np.flatnonzero(filled[node + 1 :, node])
        filled[np.ix_(below, below)] = True
        assert (tree.counts[node], tree.parent[node]) == (len(below) + 1, below[0] if len(below) else -1)


@pytest.mark.skipif(not has_metis(), reason="pymetis is not installed")
@pytest.mark.parametrize("apart_from", [0, 10**9])
def test_minimum_degree_and_dissection_each_save_fill(monkeypatch, apart_from):
    monkeypatch.setattr(dissection, "LINKS_IN_PROCESS", apart_from)
    plane, line = grid(18), grid(18)[:18, -17 * 18 : -17 * 17]
    matrix = sp.hstack([sp.kron(sp.eye_array(18), plane), sp.kron(line, sp.eye_array(18**2))], format="csc")
    natural = elimination_tree(graph_of(matrix)[0], np.arange(18**3, dtype=np.int32))
    first = at_once(analyse(matrix, NO_TIES))
    second = dissected(first, lambda: None)
    assert second.tree.factor_work < first.tree.factor_work < natural.factor_work / 1.5
    assert solved(matrix, second)[1] < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_every_system_is_solved(seed):
    matrix = random_matrix(seed)
    analysis = at_once(analyse(matrix, NO_TIES))
    assert len(analysis.kept) >= seed % 3
    assert solved(matrix, analysis)[1] < 1e-9


def transport(sources, sinks):
    """Each source's column of the factor is thin, and reaches all sinks."""
    return sp.vstack(
        [sp.kron(sp.eye_array(sources), np.ones((1, sinks))), sp.kron(np.ones((1, sources)), sp.eye_array(sinks))],
        format="csc",
    )


def linked(periods, linking):
    rng = np.random.default_rng(0)
    blocks = sp.block_diag([rng.uniform(1, 2, (size, size + 1)) for size in rng.integers(1, 9, periods)])
    return sp.hstack([blocks, sp.random_array((blocks.shape[0], linking), density=0.1, rng=rng)], format="csc")


@pytest.mark.parametrize("matrix", [grid(70), random_matrix(7, 900), transport(300, 150), linked(3000, 200)])
def test_each_subtree_of_supernodes_is_a_range_and_the_largest_comes_first(matrix):
    """The groups for the threads are cut out as ranges."""
    factor = system.new_system(matrix, NO_TIES, at_once(analyse(matrix, NO_TIES))).factor
    lowest, counts, last_size = np.arange(factor.count), np.ones(factor.count, int), np.full(factor.count, np.inf)
    for supernode, parent in enumerate(factor.parent):
        assert lowest[supernode] == supernode + 1 - counts[supernode]
        if parent >= 0:
            size = factor.first[supernode + 1] - factor.first[lowest[supernode]]
            assert size < 2 * last_size[parent]
            lowest[parent], last_size[parent] = min(lowest[parent], lowest[supernode]), size
            counts[parent] += counts[supernode]


def test_linking_columns_form_a_border():
    factor = system.new_system(matrix := linked(3000, 40), NO_TIES, at_once(analyse(matrix, NO_TIES))).factor
    assert 40 <= factor.node_count - factor.first[factor.border] < 60


@pytest.mark.parametrize(
    "matrix",
    [grid(60), random_matrix(7, 900), random_matrix(5, 900), transport(300, 150), linked(3000, 40)],
    ids=["subtrees", "panels", "kept columns", "bundles", "a border"],
)
def test_threads_give_the_same_bits(matrix, monkeypatch):
    monkeypatch.setattr(team, "usable_cores", lambda: 5)
    monkeypatch.setattr(substitution, "LEAST_CUT_WORK", 0)
    monkeypatch.setattr(substitution, "LEAST_SLICED_ENTRIES", 1)
    monkeypatch.setattr(system, "PART_WORK", 2000)
    for name, work in {"LEAST_CUT_WORK": 0, "LEAST_TASK_WORK": 2000, "BATCH_WORK": 100_000}.items():
        monkeypatch.setattr(schedule, name, work)
    analysis = at_once(analyse(matrix, NO_TIES))
    alone, residual = solved(matrix, analysis)
    assert residual < 1e-9
    assert all(np.array_equal(solved(matrix, analysis, threads)[0], alone) for threads in (2, 3, 5))


def test_without_the_compiler_no_kernel_leaves_its_arrays():
    """Compiled kernels check no bounds, and their lanes read beyond a panel's end."""
    script = """from tests.solver_core.cholesky.test_factor import *
for matrix in (random_matrix(3, 70), linked(40, 30), transport(5, 30), grid(9)):
    assert solved(matrix, at_once(analyse(matrix, NO_TIES)))[1] < 1e-9"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
