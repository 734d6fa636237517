import itertools
import math

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import families
from solver_core.errors import ProblemError
from solver_core.model.options import Options
from solver_core.structure import check_blocks, declared_tree, describe_tree
from tests.solver_core.structure.models import assert_admissible, block, from_family, modellers_blocks, problem_of

FIRM = [[2, 0, 1, 0, 1], [1, 1, 0, 0, 0], [0, 0, 1, 1, 0]]
SCENARIOS = [[1, 0, 0], [1, 1, 0], [1, 0, 1]]


def described(problem):
    tree = declared_tree(problem)
    assert_admissible(tree, problem.matrix)
    return describe_tree(tree, "declared")


def outline(problem):
    return [(block.name, block.parent, block.rows.tolist()) for block in described(problem).blocks]


def test_the_linking_block_becomes_the_root():
    blocks = [block("north", [1], [0, 1]), block("firm", [0], [0, 2, 4]), block("south", [2], [2, 3])]
    assert outline(problem_of(FIRM, blocks)) == [("north", "firm", [1]), ("firm", None, [0]), ("south", "firm", [2])]


def test_given_parents_are_the_order_even_if_it_is_poor():
    blocks = [block("a", [0], parent="b"), block("b", [1], parent="c"), block("c", [2])]
    structure = described(problem_of(FIRM, blocks))
    assert (structure.depth, structure.chain_rows) == (3, 3)


def test_no_blocks_give_one_block():
    assert outline(problem_of(FIRM)) == [("0", None, [0, 1, 2])]


def test_rows_in_no_block_form_one_more_with_a_name_of_its_own():
    blocks = [block("2", [1]), block("south", [2])]
    assert outline(problem_of(FIRM, blocks)) == [("2", "2'", [1]), ("south", "2'", [2]), ("2'", None, [0])]


def test_rows_in_no_block_go_above_given_roots():
    blocks = [block("a", [1]), block("b", [2], parent="a")]
    assert outline(problem_of(FIRM, blocks)) == [("a", "2", [1]), ("b", "a", [2]), ("2", None, [0])]


def test_independent_and_empty_blocks_are_roots():
    blocks = [block("a", [0]), block("b", [1]), block("empty", [])]
    assert outline(problem_of(np.eye(2), blocks)) == [("a", None, [0]), ("b", None, [1]), ("empty", None, [])]


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([("a", [0, 1]), ("b", [1, 2])], r"blocks\[1\].rows: row 1 \('y'\) is in both block 'a' and block 'b'"),
        ([("a", [0, 0])], r"row 0 \('x'\) is twice in block 'a'"),
        ([("a", [3])], r"blocks\[0\].rows.*3"),
        ([("a", [-1])], r"blocks\[0\].rows.*-1"),
        ([("a", [0], [0, 2, 4, 5])], r"blocks\[0\].columns.*5"),
        ([("a", [0]), ("a", [1])], r"blocks\[1\].name: 'a' is already the name of blocks\[0\]"),
        ([("a", [1]), ("b", [0], [0, 4])], r"blocks\[1\].columns: row 0 \('x'\) of block 'b' .* column 2"),
        ([("a", [0], [])], r"row 0 \('x'\) of block 'a' has a nonzero in column 0"),
        ([("a", [0], None, "z")], r"blocks\[0\].parent: block 'a' has the unknown parent 'z'"),
        ([("a", [0], None, "a")], "cycle: 'a' -> 'a'"),
        ([("a", [0], None, "b"), ("b", [1], None, "c"), ("c", [2], None, "b")], "cycle: 'b' -> 'c' -> 'b'"),
        (
            [("firm", [0], None, "north"), ("north", [1]), ("south", [2], None, "north")],
            r"column 2 has nonzeros in row 0 \('x'\) of block 'firm' and in row 2 \('z'\) of block 'south'",
        ),
        ([("firm", [0]), ("north", [1], None, "firm"), ("south", [2])], "column 2 .*'firm'.*'south'"),
    ],
)
@pytest.mark.parametrize("structure", ["auto", "declared"])
def test_errors_name_the_cause_and_the_place(blocks, message, structure):
    with pytest.raises(ProblemError, match=message):
        problem = problem_of(FIRM, [block(*fields) for fields in blocks], row_names=["x", "y", "z"])
        check_blocks(problem, Options(structure=structure))


@pytest.mark.parametrize(
    ("matrix", "first"),
    [
        (SCENARIOS, [block("now", [0])]),
        ([[0, 0, 0], *SCENARIOS[1:]], [block("now", [0], [0])]),
        ([[0, 0, 0], *SCENARIOS[1:]], [block("now", [])]),
    ],
)
def test_a_scenario_tree_is_accepted_under_auto_only(matrix, first):
    problem = problem_of(matrix, [*first, block("wet", [1], parent="now"), block("dry", [2], parent="now")])
    check_blocks(problem, Options())
    with pytest.raises(ProblemError, match=r"column 0 .*'wet'.*'dry'.*\"auto\""):
        check_blocks(problem, Options(structure="declared"))


@pytest.mark.parametrize(("name", "size", "rows"), [("plants", 30, 40), ("divisions", 3, 40), ("commodities", 20, 105)])
def test_the_computed_order_is_the_modellers(name, size, rows):
    family = families.FAMILIES[name](size)
    assert described(from_family(family, modellers_blocks(family))).chain_rows == rows


@pytest.mark.parametrize("count", [7, 12, 13, 100, 5000])
def test_a_staircase_is_bisected(count):
    place = np.random.default_rng(0).permutation(count)
    matrix = sp.csr_array(sp.eye_array(count) + sp.eye_array(count, k=1))[place]
    structure = described(problem_of(matrix, [block(str(row), [row]) for row in range(count)]))
    assert structure.depth == math.floor(math.log2(count)) + 1


def test_a_staircase_under_a_master_is_bisected():
    matrix = sp.vstack([sp.eye_array(255) + sp.eye_array(255, k=1), np.ones((1, 255))])
    assert described(problem_of(matrix, [block(str(row), [row]) for row in range(255)])).depth <= 10


@pytest.mark.parametrize("seed", range(5))
def test_few_blocks_get_the_least_height_in_rows(seed):
    rng = np.random.default_rng(seed)
    sizes, shares = rng.integers(1, 9, 6), rng.random((6, 7)) < 0.3
    rows = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
    problem = problem_of(np.repeat(shares, sizes, axis=0), [block(str(k), rows[k]) for k in range(6)])

    def height(order):
        parts = []
        for k in order:
            mine = set(np.flatnonzero(shares[k]))
            below, parts = [part for part in parts if part[0] & mine], [part for part in parts if not part[0] & mine]
            parts.append((mine.union(*(part[0] for part in below)), sizes[k] + max([0, *(part[1] for part in below)])))
        return max(part[1] for part in parts)

    assert described(problem).chain_rows == min(map(height, itertools.permutations(range(6))))


@pytest.mark.parametrize("seed", range(10))
def test_any_blocks_get_an_admissible_order(seed):
    rng = np.random.default_rng(seed)
    owner = rng.integers(0, 41, 120)
    blocks = [block(str(k), np.flatnonzero(owner == k)) for k in range(40)]
    structure = described(problem_of(rng.random((120, 60)) < 0.004 * (1 + seed), blocks))
    assert [found.rows.tolist() for found in structure.blocks[:40]] == [given.rows.tolist() for given in blocks]
