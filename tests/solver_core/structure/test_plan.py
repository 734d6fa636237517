import dataclasses
import math

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import families
from solver_core.structure import declared_hint, describe, describe_tree, dissect, dissection, hint_from, plan
from tests.solver_core.structure.models import assert_admissible, block, from_family, modellers_blocks, problem_of


def planned(problem, hint=None):
    lp = problem.as_lp()
    chosen = plan(lp, hint or declared_hint(problem))
    assert_admissible(chosen.tree, (chosen.dual.lp if chosen.dual else lp).matrix)
    structure = describe(chosen)
    assert len({block.name for block in structure.blocks}) == len(structure.blocks)
    return structure


def outline(structure):
    return [(block.name, block.parent, block.rows.tolist()) for block in structure.blocks]


def random_matrix(rows, columns, entries, seed=0):
    return sp.random_array((rows, columns), density=entries / rows, rng=np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "size", "orientation", "depth", "chain_rows"),
    [
        ("plants", 10, "primal", 2, 40),
        ("plants", 300, "primal", 2, 40),
        ("divisions", 2, "primal", 3, 40),
        ("divisions", 8, "primal", 3, 40),
        ("commodities", 10, "primal", 2, 105),
        ("commodities", 100, "primal", 2, 105),
        ("scenarios", 5, "dual", 2, 55),
        ("scenarios", 200, "dual", 2, 55),
        ("portfolio", 3, "dual", 4, 36),
        ("portfolio", 7, "dual", 4, 36),
    ],
)
def test_shuffled_families_get_their_trees(name, size, orientation, depth, chain_rows, seed):
    found = planned(from_family(families.FAMILIES[name](size, seed), seed=seed))
    assert (found.source, found.orientation) == ("detected", orientation)
    assert found.depth == depth and found.chain_rows <= chain_rows


def test_the_blocks_are_exactly_the_modellers_and_the_same_each_time():
    family = families.commodities(30)
    found = planned(from_family(family))
    assert sorted(rows for *_, rows in outline(found)) == [given.rows.tolist() for given in modellers_blocks(family)]
    assert outline(planned(from_family(family))) == outline(found)


def test_a_long_local_row_does_not_stay_among_the_linking_rows():
    matrix = families.plants(12).matrix
    spare = sp.csr_array((np.ones(500), (np.full(500, 30), np.arange(500))), shape=(matrix.shape[0], 500))
    found = planned(problem_of(sp.hstack([matrix, spare])))
    assert [rows for _, parent, rows in outline(found) if parent is None] == [list(range(20))]


def test_independent_parts_form_a_forest():
    found = planned(problem_of(sp.block_diag([np.ones((30, 40))] * 3)))
    assert [(parent, len(rows)) for _, parent, rows in outline(found)] == [(None, 30)] * 3


def test_tiny_leaves_are_merged():
    found = planned(problem_of(sp.vstack([np.ones((2, 1200)), sp.kron(sp.eye_array(400), np.ones((1, 3)))])))
    assert sorted(len(block.rows) for block in found.blocks) == [2] + [8] * 50


def test_a_far_smaller_dual_is_solved_as_one_block():
    found = planned(problem_of(np.random.default_rng(0).random((600, 20))))
    assert (found.orientation, found.depth, found.chain_rows) == ("dual", 1, 20)


@pytest.mark.parametrize(
    "matrix",
    [
        random_matrix(2500, 5000, 5),
        families.storage(300).matrix,
        sp.vstack([np.ones((40, 50)), np.zeros((60, 50))]),
        np.zeros((3, 2)),
    ],
    ids=["random", "staircase", "empty rows", "no nonzeros"],
)
def test_one_block_is_the_fallback_and_costs_no_partitioner_run(matrix, monkeypatch):
    monkeypatch.delattr(dissection, "partitioner_order")
    found = planned(problem_of(matrix))
    assert (found.source, found.orientation, found.chain_rows) == ("none", "primal", matrix.shape[0])


def test_a_binary_tree_with_no_hubs_is_dissected():
    count, rng = 511, np.random.default_rng(0)
    edges = sp.csr_array((np.ones(count - 1), (np.arange(count - 1) // 2, np.arange(1, count))), shape=(count, count))
    nodes = sp.block_diag([rng.random((16, 16)) < 0.6 for _ in range(count)])
    found = planned(problem_of(sp.hstack([nodes, sp.kron(edges + sp.eye_array(count), np.eye(16, 2))])))
    assert found.depth >= 3 and found.chain_rows <= 2100


def test_a_staircase_stays_one_block():
    assert len(planned(from_family(families.storage(1500), seed=0)).blocks) == 1


@pytest.mark.parametrize("hours", [32, 256, 1024])
def test_forced_dissection_of_a_staircase_has_logarithmic_depth(hours):
    matrix = from_family(families.storage(hours), seed=0).matrix
    tree = dissect(matrix, 32)
    assert_admissible(tree, matrix)
    found = describe_tree(tree, "detected")
    assert math.log2(hours) - 2 <= found.depth <= math.log2(hours) + 2
    assert found.chain_rows <= 16 * math.log2(hours)


def test_dissection_larger_than_the_partitioner_takes_at_once(monkeypatch):
    monkeypatch.setattr(dissection, "PARTITIONER_ROWS", 150)
    line = sp.eye_array(30) + sp.eye_array(30, k=1)
    grid = problem_of(sp.hstack([sp.kron(line, sp.eye_array(30)), sp.kron(sp.eye_array(30), line)])).matrix
    tree = dissect(grid, 16)
    assert_admissible(tree, grid)
    assert describe_tree(tree, "detected").chain_rows <= 150


@pytest.mark.parametrize("seed", range(40))
def test_any_pattern_with_any_blocks_gets_an_admissible_plan(seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(5, 500))
    matrix = random_matrix(rows, int(rng.integers(1, 600)), rng.uniform(0.2, 3), seed)
    owner = rng.integers(0, 15, rows)
    problem = problem_of(matrix, [block(str(k), np.flatnonzero(owner == k)) for k in range(seed % 16)] or None)
    found = planned(problem)
    assert outline(planned(problem, hint_from(found, *matrix.shape))) == outline(found)
    assert_admissible(dissect(problem.matrix, 8), problem.matrix)


@pytest.mark.parametrize("polls", range(8))
def test_a_stop_at_any_poll_gives_one_block(polls):
    answers = iter([False] * polls)
    chosen = plan(from_family(families.portfolio(4)).as_lp(), should_stop=lambda: next(answers, True))
    assert (chosen.source, chosen.tree.block_count) == ("none", 1)


@pytest.mark.parametrize("size", [3, 30])
def test_declared_blocks_keep_their_names(size):
    family = families.plants(size)
    blocks = modellers_blocks(family)
    problem = from_family(family, blocks)
    found = planned(problem)
    assert (found.source, declared_hint(problem).tree.block_count) == ("declared", size + 1)
    assert {name: rows for name, _, rows in outline(found)} == {given.name: given.rows.tolist() for given in blocks}


def test_a_declared_leaf_of_many_blocks_is_split():
    family = families.divisions(2)
    found = planned(from_family(family, [block("east", range(10, 820)), block("west", range(820, 1630))]))
    assert (found.source, found.depth, found.chain_rows) == ("declared", 3, 40)


def test_useless_declared_blocks_give_way_to_detection():
    family = families.plants(30)
    found = planned(from_family(family, [block(str(k), range(k, 620, 2)) for k in range(2)]))
    assert found.chain_rows == 40


@pytest.mark.parametrize("size", [2, 50])
@pytest.mark.parametrize("parent", [None, "b0"])
def test_declared_scenarios_are_solved_by_the_dual(size, parent):
    family = families.scenarios(size)
    first, *others = modellers_blocks(family)
    problem = from_family(family, [first, *(dataclasses.replace(other, parent=parent) for other in others)])
    found = planned(problem)
    assert (found.source, found.orientation, found.chain_rows) == ("declared", "dual", 55)
    assert declared_hint(problem).tree is None
    assert [rows for _, parent, rows in outline(found) if parent is None] == [list(range(10))]


def test_a_multistage_tree_is_nested_without_its_parents():
    family = families.portfolio(5)
    found = planned(from_family(family, modellers_blocks(family)))
    assert (found.source, found.orientation, found.depth, found.chain_rows) == ("declared", "dual", 4, 36)


@pytest.mark.parametrize(("name", "orientation", "chain_rows"), [("plants", "primal", 40), ("scenarios", "dual", 55)])
def test_a_stored_tree_is_completed_with_what_presolve_removed(name, orientation, chain_rows):
    problem = from_family(families.FAMILIES[name](40), seed=0)
    rows, columns = (np.flatnonzero(np.arange(count) % 7).astype(np.int32) for count in problem.matrix.shape)
    stored = describe(plan(problem_of(problem.matrix[rows][:, columns]).as_lp()), rows, columns)
    assert set(np.concatenate([block.rows for block in stored.blocks])) <= set(rows if name == "plants" else columns)
    found = planned(problem, hint_from(stored, *problem.matrix.shape))
    assert (found.source, found.orientation, found.chain_rows) == ("detected", orientation, chain_rows)
