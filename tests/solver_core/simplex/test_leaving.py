"""The dual method's choice of the leaving row."""

import pytest

import chainlp
from benchmarks.classics import network_flows
from solver_core.control.watch import Watch
from solver_core.simplex import leaving


@pytest.mark.parametrize("seed", range(2))
def test_a_network_is_solved_with_less_work_by_its_sparser_rows(monkeypatch, seed):
    problem, watches, make = network_flows(80, 40, seed), [], Watch.__init__
    monkeypatch.setattr(Watch, "__init__", lambda watch, *given: watches.append(watch) or make(watch, *given))
    sparing = chainlp.solve(problem, method="dual", structure="none")
    monkeypatch.setattr(leaving, "FILL_COST", 0.0)
    plain = chainlp.solve(problem, method="dual", structure="none")
    assert sparing.objective == pytest.approx(plain.objective)
    assert watches[0].work < 0.8 * watches[-1].work
