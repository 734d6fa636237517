import csv
import json

import numpy as np
import pytest

from solver_core import formats
from solver_core.errors import ProblemError
from solver_core.model.lp import Basis, Termination
from solver_core.model.solution import Residuals, Solution
from tests.solver_core.formats.reading import content, read, sample

SOLUTION = Solution(
    termination=Termination.OPTIMAL,
    message="optimal",
    objective=np.float64(1.5),
    x=np.array([0.1, -0.0]),
    row_activity=np.array([-2.0]),
    feasible=np.True_,
    row_names=['a,"b"'],
    column_names=["=1+1", " @x"],
    duals=np.array([3.0]),
    reduced_costs=np.array([0.0, 4.0]),
    basis=Basis(np.array([0, 1], np.int8), np.array([2], np.int8)),
    farkas=None,
    ray=None,
    residuals=Residuals(0.0, 0.0, np.inf),
    iterations=np.int64(3),
    seconds=0.5,
    timings={"pivot": 0.25},
)


def test_a_problem_survives_strict_json():
    problem = read(sample("firm.mps"), blocks=sample("firm.dec"), options={"time_limit": 3})
    again = read(json.dumps(formats.problem_to_json(problem), allow_nan=False), options={"threads": 2})
    assert content(again) == content(problem) | {"options": {"time_limit": 3, "threads": 2}}


def test_a_solution_survives_strict_json():
    value = json.loads(json.dumps(formats.solution_to_json(SOLUTION), allow_nan=False))
    assert value["basis"] == {"columns": ["basic", "lower"], "rows": ["upper"]}
    assert formats.solution_to_json(formats.solution_from_json(value)) == value
    assert formats.solution_to_json(SOLUTION, ["x"]) == {"x": [0.1, 0]}
    with pytest.raises(ProblemError, match="did you mean 'duals'"):
        formats.solution_to_json(SOLUTION, ["dual"])


def test_names_stay_text_in_csv():
    assert list(csv.reader("".join(formats.solution_csv(SOLUTION)).splitlines())) == [
        ["kind", "index", "name", "value", "dual", "status"],
        ["column", "0", "'=1+1", "0.1", "0.0", "basic"],
        ["column", "1", "' @x", "0.0", "4.0", "lower"],
        ["row", "0", 'a,"b"', "-2.0", "3.0", "upper"],
    ]
