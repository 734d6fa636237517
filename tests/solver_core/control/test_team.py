"""A team runs each part of a pass once, whoever takes it."""

import numpy as np
import pytest

from solver_core.control import team
from solver_core.kernels.arrays import Longs
from solver_core.kernels.jit import Pass
from solver_core.kernels.record import Record


class Tally(Record):
    runs: Longs
    amount: int


@Pass
def add_amount(tally: Tally, part: int) -> None:
    tally.runs[part] += tally.amount


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_no_part_is_lost_or_repeated(monkeypatch, threads):
    monkeypatch.setattr(team, "usable_cores", lambda: 4)
    rng, tally, expected = np.random.default_rng(0), Tally(runs=np.zeros(500, np.int64)), np.zeros(500, np.int64)
    with team.Team(threads) as helpers:
        for tally.amount in range(3000):
            first, end = sorted(rng.integers(0, 501, 2).tolist())
            helpers.run(add_amount, tally, end, first)
            expected[first:end] += tally.amount
            assert np.array_equal(tally.runs, expected)


def test_the_solving_thread_does_all_if_no_other_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(team, "usable_cores", lambda: 2)
    monkeypatch.setattr(team.threading.Thread, "start", refuse)
    tally = Tally(runs=np.zeros(9, np.int64), amount=1)
    with team.Team(2) as helpers:
        helpers.run(add_amount, tally, 9)
    assert tally.runs.tolist() == [1] * 9
