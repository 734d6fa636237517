"""Wide problems are sifted, to the same answers."""

import numpy as np
import pytest
import scipy.sparse as sp

import chainlp
from solver_core.driver import candidate
from tests.solver_core.judging import assert_answer, highs_answer


def transport(seed, supply=1.1, reward=0.0, upper=None):
    rng, side = np.random.default_rng(seed), 80
    sources, sinks, demand = rng.random((side, 2)), rng.random((side, 2)), rng.integers(1, 50, side)
    costs = ((sources[:, None] - sinks) ** 2).sum(axis=2).ravel() - reward
    matrix = sp.vstack([sp.kron(sp.eye_array(side), np.ones((1, side))), sp.hstack([sp.eye_array(side)] * side)])
    sides = np.append(supply * rng.permutation(demand), demand)
    return chainlp.Problem(costs, matrix, sides, ["<="] * side + [">="] * side, upper=upper)


@pytest.mark.parametrize("changes", [{}, {"supply": 0.9}, {"reward": 0.02, "upper": 6}, {"reward": 0.05}])
def test_the_answer_of_highs(changes, monkeypatch):
    monkeypatch.setattr(candidate, "LEAST_TURN", 10**12)  # no other method gets a turn
    problem = transport(1, **changes)
    solution = chainlp.solve(problem, structure="none")
    assert solution.method[0] == "sifting"
    assert_answer(problem, solution, *highs_answer(problem))
