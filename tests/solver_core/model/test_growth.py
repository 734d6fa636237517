import re

import numpy as np
import pytest

import chainlp
from benchmarks import cases
from benchmarks.analyses import growth_across

FIRM = {
    "costs": [3, 1, 2, 1],
    "matrix": [[2, 0, 1, 0], [1, 1, 0, 0], [0, 0, 1, 1]],
    "rhs": [7, 4, 3],
    "senses": "<=",
    "sense": "maximize",
    "row_names": ["steel", "north", "south"],
    "blocks": [
        {"name": "firm", "rows": [0], "columns": [0, 2]},
        {"name": "north", "rows": [1], "columns": [0, 1], "parent": "firm"},
        {"name": "south", "rows": [2], "columns": [2, 3], "parent": "firm"},
    ],
}


def test_each_change_may_name_what_came_before():
    problem = chainlp.Problem(**FIRM)
    grown = chainlp.revise(
        problem,
        add_columns=[{"name": "new", "cost": 4, "entries": {"steel": 1.5}}, {"lower": None}],
        add_rows=[{"name": "cut", "upper": 9, "entries": {"new": 1, "3": 2}}],
        entries=[{"row": "steel", "column": "0", "value": 2.5}, {"row": "cut", "column": 3, "value": 0}],
        upper={"new": 6},
        rhs={"cut": 8},
    )
    assert grown.matrix.toarray()[[0, 3]].tolist() == [[2.5, 0, 1, 0, 1.5, 0], [0, 0, 0, 0, 1, 0]]
    assert (grown.matrix.nnz, list(grown.column_names)) == (8, ["0", "1", "2", "3", "new", "5"])
    assert (grown.lower[4:].tolist(), grown.upper[4:].tolist()) == ([0, -np.inf], [6, np.inf])
    assert (grown.row_lower[3], grown.row_upper[3], grown.costs[4:].tolist()) == (-np.inf, 8, [4, 0])
    assert problem.matrix.toarray().tolist() == FIRM["matrix"]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"add_columns": {}}, "add_columns: expected a list"),
        ({"add_columns": [{"costs": 1}]}, "add_columns[0]: unknown field 'costs'"),
        ({"add_columns": [{"entries": {"3": 1}}], "add_rows": [{}]}, "add_columns[0].entries['3']: no row"),
        ({"add_columns": [{"entries": {"steel": 1, 0: 2}}]}, "entries[0]: row 0 is given twice"),
        ({"add_columns": [{"entries": [1]}]}, "add_columns[0].entries: expected an object"),
        ({"add_rows": [{}, {"name": "north"}]}, "add_rows[1].name: there is already a row"),
        ({"add_rows": [{"lower": "inf"}]}, "add_rows[0].lower: no point"),
        ({"entries": [{"row": 0, "column": 0}]}, "entries[0]: the field 'value' is missing"),
        ({"entries": [{"row": [0], "column": 0, "value": 1}]}, "entries[0].row: expected a row's name"),
        ({"entries": [{"row": 0, "column": 0, "value": 1e30}]}, "entries[0].value: must be finite"),
    ],
)
def test_a_bad_change_is_refused_with_its_place(changes, said):
    with pytest.raises(chainlp.ProblemError, match=re.escape(said)):
        chainlp.revise(chainlp.Problem(**FIRM), **changes)


@pytest.mark.parametrize("structure", ["auto", "declared"])
@pytest.mark.parametrize(("other", "parent"), [("steel", "firm"), ("south", None)])
def test_declared_blocks_are_mended(structure, other, parent):
    problem = chainlp.Problem(**FIRM, options={"structure": structure})
    column, row = {"cost": 5, "entries": {"north": 1, other: 1}}, {"upper": 9, "entries": {1: 1, 3: 1}}
    grown = chainlp.revise(problem, add_columns=[column], add_rows=[row])
    assert grown.blocks[1].parent == parent
    cold = chainlp.solve(grown, structure="none").objective
    assert chainlp.solve(grown, start=chainlp.solve(problem)).objective == pytest.approx(cold)


@pytest.mark.parametrize("name", ["plants 100", "scenarios 40"])
def test_a_grown_problem_starts_warm_on_a_tree(name):
    first = chainlp.solve(problem := cases.load(name))
    if first.structure.orientation == "primal":
        changes = growth_across(problem, first, 8)
    else:
        used = np.flatnonzero(first.x)[:8]
        changes = {"add_rows": [{"upper": 0.9 * first.x[used].sum(), "entries": dict.fromkeys(used, 1)}]}
    grown = chainlp.revise(problem, **changes)
    warm, cold = chainlp.solve(grown, start=first), chainlp.solve(grown)
    assert warm.objective == pytest.approx(cold.objective)
    assert 0 < warm.iterations < cold.iterations / 4
    assert warm.structure.chain_rows < problem.matrix.shape[0] / 4


def test_an_interrupted_start_grows_too():
    stopped = chainlp.solve(problem := cases.load("plants 100"), iteration_limit=1500)
    assert stopped.method[-1] == "guided"
    grown = chainlp.revise(problem, add_columns=[{"cost": -1, "upper": 2}], add_rows=[{"entries": {0: 1}}])
    assert chainlp.solve(grown, start=stopped).objective == pytest.approx(chainlp.solve(problem).objective - 2)


def test_entries_may_make_the_basis_singular():
    first = chainlp.solve(problem := chainlp.Problem([2, 3], [[1, 2], [2, 1]], [4, 4], "<=", sense="max"))
    changed = chainlp.revise(problem, entries=[{"row": 1, "column": 1, "value": 4}])
    assert chainlp.solve(changed, start=first).objective == pytest.approx(4)
