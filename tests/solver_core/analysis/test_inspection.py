import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import families
from solver_core.analysis.inspection import inspect
from solver_core.control.watch import Watch
from solver_core.driver.prepare import prepare, sign_of
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from tests.solver_core.structure.models import from_family, modellers_blocks, problem_of


@pytest.mark.parametrize(
    ("name", "structure", "source", "words"),
    [
        ("plants", "auto", "detected", "should help a lot: a pivot updates at most 40 of the 4,020 rows"),
        ("scenarios", "auto", "detected", "at most 55 of the dual's 9,010 rows"),
        ("storage", "auto", "none", "will not help: no worthwhile tree was found"),
        ("plants", "none", "none", "will not help"),
        ("plants", "declared", "none", "no blocks are declared"),
    ],
)
def test_the_verdict_says_whether_the_method_helps(name, structure, source, words):
    found = inspect(from_family(families.FAMILIES[name](200)), Options(structure=structure, presolve=False))
    assert found.structure.source == source
    assert words in found.verdict


def test_rows_are_the_users_after_presolve():
    family = families.plants(20)
    matrix = sp.vstack([np.zeros((1, 800)), family.matrix])
    sides = {"row_lower": np.full(421, -np.inf), "row_upper": np.r_[1, family.row_upper]}
    found = inspect(problem_of(matrix, costs=family.cost, **sides))
    assert found.presolved_rows < found.rows == 421
    assert [block.rows.tolist() for block in found.structure.blocks if block.parent is None] == [list(range(1, 21))]


def test_crossed_bounds_do_not_hinder_an_inspection():
    assert inspect(Problem([1, 1], [[1, 2], [3, 1]], [1, 2], lower=[0, 3], upper=[1, 2])).rows == 2


def test_declared_blocks_skip_presolve_and_the_options_override_the_sense():
    family, watch = families.plants(3), Watch(Options(structure="declared", sense="maximize"))
    problem = from_family(family, modellers_blocks(family))
    prepared = prepare(problem, problem.as_lp(sign_of(problem, watch.options)), None, watch)
    assert (prepared.presolved, prepared.sign, prepared.structure.source) == (None, -1, "declared")
    assert (prepared.lp.costs == -family.cost).all()
    assert set(watch.timings) == {"presolve", "structure"}
