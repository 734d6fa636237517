"""The public problems end as expected.csv says. `make bench ARGS="--suites answers"` also runs the slowest."""

import dataclasses
import json

import numpy as np
import pytest

from benchmarks import cases
from solver_core.model.options import Options
from solver_core.model.problem import Block, Problem
from solver_core.model.solution import WarmStart
from solver_core.solve import solve
from solver_core.structure import dissect
from tests.public import SHARED, needs_shared
from tests.solver_core.judging import assert_answer
from tests.solver_core.random_problems import rescaled

pytestmark = needs_shared
SLOWEST = ("dfl001", "pilot87", "truss", "pds-20", "stormg2-1000", "pltexpa-5-6", "4node-1024", "ssn", "Sienna")
SMALL_NETLIB = ["afiro", "blend", "bore3d", "capri", "degen2", "etamacro", "forplan", "israel", "scsd8", "share2b"]


def load(name):
    return cases.load(name, declared=True), cases.lines()[name]


def test_small_cases():
    lines = (SHARED / "small_cases.jsonl").read_text().splitlines()
    assert lines
    for case in map(json.loads, lines):
        problem = Problem(**case["problem"])
        for options in (Options(), Options(presolve=False), Options(method="primal"), Options(structure="declared")):
            assert_answer(problem, solve(problem, options), case["termination"], case.get("objective"))


@pytest.mark.parametrize(
    "name", [n for n in cases.names("netlib", "infeasible", "structured", "smps", "dec") if not n.startswith(SLOWEST)]
)
def test_with_default_options(name):
    problem, line = load(name)
    solution = solve(problem)
    assert_answer(problem, solution, line.expected, line.objective)
    if line.set == "netlib":
        assert solve(problem, start=WarmStart(solution.basis, solution.structure)).iterations == 0


@pytest.mark.parametrize("name", SMALL_NETLIB)
def test_in_every_way(name):
    problem, line = load(name)
    for seed, (method, presolve) in enumerate([("primal", True), ("primal", False), ("dual", True), ("dual", False)]):
        other = rescaled(problem, seed, 1e4)
        assert_answer(other, solve(other, Options(method=method, presolve=presolve)), "optimal", line.objective)


@pytest.mark.parametrize(("name", "leaf_rows"), [("stocfor2", 32), ("stocfor3", 800)])
def test_on_a_deep_declared_tree(name, leaf_rows):
    problem, line = load(name)
    tree = dissect(problem.matrix, leaf_rows)
    blocks = [
        Block(str(block), np.flatnonzero(tree.block_of_row == block), None, None if parent < 0 else str(parent))
        for block, parent in enumerate(tree.parent)
    ]
    solution = solve(dataclasses.replace(problem, blocks=blocks), Options(structure="declared"))
    assert solution.structure.depth >= 5
    assert_answer(problem, solution, "optimal", line.objective)
