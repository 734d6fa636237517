"""The benchmark measures the stated work, and believes no answer unchecked."""

import json
import runpy

import numpy as np
import pytest

from benchmarks import cases, report, run
from benchmarks.families import FAMILIES
from benchmarks.measure import Result, judge
from benchmarks.suites import PUBLIC_SET
from tests.public import SHARED, expected, needs_shared


@needs_shared
@pytest.mark.parametrize("family", FAMILIES)
def test_the_generators_are_unchanged(family):
    original = runpy.run_path(str(SHARED / "families.py"))["FAMILIES"][family](3, 5)
    ours = FAMILIES[family](3, 5)
    assert (ours.matrix != original.matrix).nnz == 0
    for name in vars(original).keys() - {"matrix"}:
        np.testing.assert_array_equal(getattr(ours, name), getattr(original, name))


@needs_shared
def test_every_public_line_has_a_name():
    sets = "netlib", "infeasible", "structured", "smps", "dec", "formats"
    assert len(cases.names(*sets)) == len(expected(*sets))
    assert (len(cases.names("real", "energy")), len(cases.names("energy"))) == (20, 12)
    assert set(PUBLIC_SET) <= cases.lines().keys()


def test_a_case_is_shuffled_unless_its_blocks_are_declared():
    declared, shuffled = cases.load("plants 3", declared=True), cases.load("plants 3")
    assert [len(block.rows) for block in declared.blocks] == [20] * 4
    assert shuffled.blocks is None
    assert list(shuffled.costs) != list(declared.costs)
    assert sorted(shuffled.costs) == sorted(declared.costs)
    with pytest.raises(ValueError, match="no case 'plants many'"):
        cases.load("plants many")


def judged(**outcomes):
    row = {solver: Result("plants 3", solver, *outcome) for solver, outcome in outcomes.items()}
    judge(list(row.values()))
    return row


def test_a_wrong_peer_is_shown_and_is_not_the_fastest():
    row = judged(ours=("optimal", 1, -5), ipx=("optimal", 4, -5), clp=("optimal", 2, -4.9), hipo=("time_limit", 4))
    assert [result.verdict for result in row.values()] == ["right", "right", "wrong", "capped"]
    assert report.fastest_peer(row).solver == "ipx"
    assert report.seconds(row["clp"]) == "2 (wrong: -4.9)"


def test_we_cannot_confirm_ourselves():
    assert judged(ours=("optimal", 1, -5), none=("optimal", 1, -5))["ours"].verdict == "unconfirmed"
    assert judged(ours=("optimal", 1, -5), none=("optimal", 1, -5), clp=("optimal", 1, -6))["ours"].verdict == "wrong"


def test_a_cap_gives_a_bound():
    row = judged(ours=("optimal", 2, -5), simplex=("time_limit", 10))
    ratio = report.ratio(row["simplex"], row["ours"])
    assert (str(ratio), ratio.at_least(4), ratio.at_least(6)) == ("more than 5.00", "met", "not shown")


def test_a_run_checks_our_answer_against_a_peer(tmp_path):
    assert run.main(["--cases", "plants 5", "--solvers", "ours", "simplex", "--output", str(tmp_path)]) == 0
    results = json.loads((tmp_path / "results.json").read_text())["results"]
    assert [(result["solver"], result["verdict"]) for result in results] == [("ours", "right"), ("simplex", "right")]
    assert "| plants 5 |" in (tmp_path / "results.md").read_text()
