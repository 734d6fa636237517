import numpy as np
import pytest

from benchmarks import families
from solver_core.analysis.picture import bin_matrix
from solver_core.analysis.plot import draw
from solver_core.errors import ChainLPError
from solver_core.structure import describe, plan
from tests.solver_core.structure.models import from_family, problem_of


def with_structure(problem):
    return problem, describe(plan(problem.as_lp()))


def test_without_a_structure_the_matrix_is_binned_as_given():
    problem = problem_of([[1, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 0, 1]])
    assert bin_matrix(problem, None, 2).counts.tolist() == [[3, 0], [1, 2]]


@pytest.mark.parametrize(("name", "size"), [("plants", 6), ("portfolio", 3)])
def test_the_extents_hold_the_nonzeros_of_their_blocks(name, size):
    problem, structure = with_structure(from_family(families.FAMILIES[name](size), seed=0))
    picture = bin_matrix(problem, structure, 1000)
    lengths = (problem.matrix != 0).sum(axis=0 if structure.orientation == "dual" else 1)
    assert picture.counts.sum() == problem.matrix.nnz and len(picture.blocks) > size
    for block, extent in zip(structure.blocks, picture.blocks, strict=True):
        assert picture.counts[slice(*extent.rows), slice(*extent.columns)].sum() == lengths[block.rows].sum()


@pytest.mark.parametrize("matrix", [families.plants(5).matrix, np.zeros((0, 2))], ids=["plants", "no rows"])
def test_a_plot_is_written(matrix, tmp_path):
    draw(*with_structure(problem_of(matrix, name="$\\odd$")), tmp_path / "matrix.png")
    assert (tmp_path / "matrix.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_that_cannot_be_written_says_where(tmp_path):
    with pytest.raises(ChainLPError, match="missing"):
        draw(*with_structure(problem_of(np.eye(2))), tmp_path / "missing" / "matrix.png")
