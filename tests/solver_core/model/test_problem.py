"""The checks of a problem, of its options and of a revision."""

from math import inf, nan

import numpy as np
import pytest
import scipy.sparse as sp

from solver_core.errors import ProblemError
from solver_core.model.problem import Problem
from solver_core.model.revision import revise

DENSE = [[2, 0, 1], [0, 3, 0]]
COO = {"format": "coo", "shape": [2, 3], "row": [0, 0, 1, 0], "col": [0, 2, 1, 0], "data": [1, 1, 3, 1]}
CSR = {"format": "csr", "shape": [2, 3], "indptr": [0, 3, 4], "indices": [2, 0, 1, 1], "data": [1, 2, 0, 3]}
CSC = {"format": "csc", "shape": [2, 3], "indptr": [0, 1, 2, 3], "indices": [0, 1, 0], "data": [2, 3, 1]}


def problem(**changes):
    return Problem(**{"costs": [1, 2, 3], "matrix": DENSE, "rhs": [4, 5]} | changes)


@pytest.mark.parametrize("matrix", [DENSE, np.array(DENSE, np.float16), sp.lil_matrix(DENSE), COO, CSR, CSC])
def test_every_form_of_matrix(matrix):
    made = problem(matrix=matrix).matrix
    assert (made.toarray().tolist(), made.nnz, made.indices.dtype, made.dtype) == (DENSE, 3, np.int32, np.float64)


@pytest.mark.parametrize("absent", [None, "inf", inf, 1e20, 10**400])
def test_every_form_of_no_bound(absent):
    made = problem(upper=[1, absent, 2], rhs=[absent, 5], senses=["<=", ">="])
    assert (made.upper.tolist(), made.row_upper.tolist()) == ([1, inf, 2], [inf, inf])
    assert made.row_lower.tolist() == [-inf, 5]


def test_crossing_bounds_are_not_bad_input():
    assert problem(lower=2, upper=1).lower.tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": 1}, "unknown field 'cost'; did you mean 'costs'"),
        ({"costs": [1, nan, 3]}, "costs[1]: NaN"),
        ({"costs": [1, "2", 3]}, "costs[1]: expected a number"),
        ({"costs": [1, 2, True]}, "costs[2]: expected a number"),
        ({"costs": [inf, 2, 3]}, "costs[0]: must be finite"),
        ({"matrix": [[1, 2, 3], [1]]}, "matrix[1]: has 1 entries, but needs 3"),
        ({"matrix": np.array([[1, 2, 3], [1, 2, nan]])}, "matrix[1][2]: NaN"),
        ({"matrix": np.ones((2, 4))}, "the matrix has 4 columns"),
        ({"matrix": COO | {"col": [0, 3, 1, 0]}}, "matrix.col[1]: the index 3 is out of range"),
        ({"matrix": COO | {"row": [0, 0.5, 1, 0]}}, "matrix.row[1]: expected a whole number"),
        ({"matrix": CSC | {"indptr": [0, 2, 1, 3]}}, "matrix.indptr[2]"),
        ({"rhs": [1]}, "rhs: has 1 entries, but needs 2"),
        ({"rhs": [1, None]}, "rhs[1]: must be finite"),
        ({"rhs": [nan, 1], "senses": "<="}, "rhs[0]: NaN"),
        ({"rhs": None}, "rhs: is missing"),
        ({"row_upper": [1, 2]}, "not both"),
        ({"senses": ["=", "!="]}, "senses[1]: expected one of"),
        ({"lower": [0, inf, 0]}, "lower[1]"),
        ({"row_names": ["a", 1]}, "row_names[1]: expected text"),
        ({"blocks": [{"rows": [0]}, {"rows": [-1]}]}, "blocks[1].rows[0]: the index -1"),
        ({"blocks": [{"row": [0]}]}, "did you mean 'rows'"),
        ({"options": {"timelimit": 1}}, "did you mean 'time_limit'"),
        ({"options": {"priority": 101}}, "options.priority: expected a whole number from -100 to 100"),
        ({"options": {"presolve": "no"}}, "options.presolve: expected true or false"),
        ({"options": {"feasibility_tolerance": 0}}, "options.feasibility_tolerance"),
    ],
)
def test_errors_name_the_field_and_the_index(changes, message):
    with pytest.raises(ProblemError) as caught:
        problem(**changes)
    assert message in str(caught.value)


def test_a_revision_takes_names_before_indices_and_leaves_the_original():
    first = problem(senses=["<=", "="], row_names=["steel", "0"], options={"threads": 2})
    second = revise(
        first, {"costs": {"2": 9}, "rhs": {"steel": 7, "0": 8}, "lower": {"0": None}, "options": {"priority": 1}}
    )
    assert (second.row_lower.tolist(), second.row_upper.tolist()) == ([-inf, 8], [7, 8])
    assert (second.costs[2], second.lower[0], second.options.threads, second.options.priority) == (9, -inf, 2, 1)
    assert (first.costs[2], first.row_upper[0]) == (3, 4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": {"3": 1}}, "out of range"),
        ({"upper": {"iron": 1}}, "no column has this name"),
        ({"costs": {"0": None}}, "expected a number"),
        ({"rhs": {"0": 1}}, "rhs is ambiguous"),
        ({"matrix": []}, "unknown field 'matrix'"),
    ],
)
def test_bad_revisions(changes, message):
    with pytest.raises(ProblemError, match=message):
        revise(problem(rhs=None, row_lower=0, row_upper=2), changes)


def test_other_spellings_of_senses():
    problem = Problem([1], [[1]] * 3, [1, 2, 3], ["==", "<", ">"], sense="max", options={"sense": "MINIMIZE "})
    assert (problem.sense, problem.options.sense) == ("maximize", "minimize")
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([1, -np.inf, 3], [1, 2, np.inf])


def test_blocks_by_name():
    def block(row_names, **given):
        return Problem([1, 1], [[1, 1]] * 3, 0, row_names=row_names, column_names=["x", "y"], blocks=[given]).blocks[0]

    found = block(["a", "b", "0"], rows=["0", 1], columns=np.array(["y"]))
    assert (found.rows.tolist(), found.columns.tolist()) == ([2, 1], [1])
    for names, cause in ((None, "no row_names"), (["b", "c", "d"], "no row named 'a'"), (["a"] * 3, "several rows")):
        with pytest.raises(ProblemError, match=rf"blocks\[0\].rows\[1\]: .*{cause}"):
            block(names, rows=[0, "a"])


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        *{"cost": "costs", "rsh": "rhs", "Upper": "upper", "col_names": "column_names", "nane": "name"}.items(),
        *dict.fromkeys(("bounds", "constraints", "objective", "col_lower", "b")).items(),
    ],
)
def test_only_a_near_field_is_offered(typed, offered):
    with pytest.raises(ProblemError, match=f"did you mean '{offered}'" if offered else "the fields are"):
        Problem([1], [], **{typed: 1})
