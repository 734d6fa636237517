"""Variants that set the same places are checked once, and a bad one among them is still refused."""

import pytest

import chainlp
from solver_core.errors import ProblemError
from solver_core.study import design_from
from solver_core.study.design import Variants

PROBLEM = chainlp.Problem([1, 2], [[1, 1]], [1], "=")
GOOD = {"name": "good", "costs": {1: 2.0}, "rhs": {"0": 3}}


@pytest.mark.parametrize(
    "bad",
    [
        {"costs": {1: float("nan")}},
        {"costs": {1: 1e20}},
        {"costs": {1: "much"}},
        {"costs": {True: 2.0}},
        {"costs": {1.0: 2.0}},
        {"costs": {2: 2.0}},
        {"rhs": {"0": None}},
        {"rhs": {"0": 10**400}},
        {"name": 7},
        {"name": "long" * 100},
        {"cost": {1: 2.0}},
    ],
)
def test_a_bad_variant_after_like_ones_is_named(bad):
    assert len(design_from(PROBLEM, Variants([GOOD] * 3), None).variants) == 3
    with pytest.raises(ProblemError, match=r"variants\[2\]"):
        design_from(PROBLEM, Variants([GOOD, GOOD, GOOD | bad]), None)
