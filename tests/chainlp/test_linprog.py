"""SciPy's own `linprog` is the judge."""

import inspect

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

import chainlp
from tests.chainlp.models import EXAMPLE, packing

PARTS = ("ineqlin", "eqlin", "lower", "upper")
PACKING = dict(zip(("c", "A_ub", "b_ub"), packing().values(), strict=False))


def assert_same(**arguments):
    ours, theirs = chainlp.linprog(**arguments), scipy.optimize.linprog(**arguments)
    assert isinstance(ours, scipy.optimize.OptimizeResult)
    assert set(ours) == {*theirs, "mip_node_count", "mip_dual_bound", "mip_gap"}
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    pairs = [(ours[name], theirs[name]) for name in ("x", "fun", "slack", "con")]
    pairs += [(ours[part][name], theirs[part][name]) for part in PARTS for name in ("residual", "marginals")]
    for found, wanted in pairs:
        assert found is None if wanted is None else found == pytest.approx(wanted, abs=1e-6)
    return ours


def test_the_signature():
    ours, theirs = (dict(inspect.signature(f).parameters) for f in (chainlp.linprog, scipy.optimize.linprog))
    assert list(ours) == [*theirs, "blocks"]
    assert all(ours[name].default == parameter.default for name, parameter in theirs.items())


@pytest.mark.parametrize("seed", range(20))
def test_random_problems(seed):
    random, form = np.random.default_rng(seed), (np.array, sp.csr_array)[seed % 2]
    A_ub, A_eq, point = random.normal(size=(14, 10)), random.normal(size=(2, 10)), random.uniform(0, 1, 10)
    bounds = [(0, 1), (None, 1), (0, None), (-1, 2), (point[4], point[4]), (None, None), *[(0, 1)] * 4]
    rows = {"A_ub": form(A_ub), "b_ub": A_ub @ point + random.uniform(0, 2, 14), "A_eq": A_eq, "b_eq": A_eq @ point}
    assert assert_same(c=random.normal(size=10), **rows, bounds=bounds).status == 0


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ({"c": [1, 2]}, 0),
        ({"c": 3, "bounds": (-2, None)}, 0),
        ({"c": [[1], [-2]], "bounds": [(1, 3)]}, 0),
        ({"c": [1, -2], "bounds": [[1], [3]]}, 0),
        ({"c": [1, -2], "A_ub": [[1, 1]], "b_ub": 4, "bounds": None}, 0),
        ({"c": [1, -2], "A_eq": [[1, 1]], "b_eq": [[4]], "bounds": [], "integrality": 0}, 0),
        ({"c": [1, 1], "A_ub": [[1, 1]], "b_ub": [-1]}, 2),
        ({"c": [1, 1], "bounds": (2, 1)}, 2),
        ({"c": [1, 1], "bounds": (np.inf, None)}, 2),
        ({"c": [-1, 1], "A_ub": [[-1, 1]], "b_ub": [1]}, 3),
    ],
)
def test_shapes_and_statuses(arguments, status):
    assert assert_same(**arguments).status == status


@pytest.mark.parametrize("options", [{"maxiter": 1}, {"time_limit": 0}])
def test_limits(options):
    assert (
        chainlp.linprog(**PACKING, options=options).status
        == scipy.optimize.linprog(**PACKING, options=options).status
        == 1
    )


def test_a_huge_right_side_is_no_bound():
    assert chainlp.linprog([-1], [[1], [2]], [1e30, 6]).x == pytest.approx(
        scipy.optimize.linprog([-1], [[1], [2]], [1e30, 6]).x
    )


def test_blocks_count_inequalities_first():
    (firm, *plants), (most, *sides) = EXAMPLE["matrix"], EXAMPLE["rhs"]
    arguments = EXAMPLE["costs"], [firm], [most], plants, sides
    result = chainlp.linprog(*arguments, blocks=EXAMPLE["blocks"], options={"structure": "declared"})
    assert result.fun == pytest.approx(-14)
    with pytest.raises(ValueError, match=r"blocks\[0\].rows\[0\]: the index 3"):
        chainlp.linprog(*arguments, blocks=[{"rows": [3]}])


def test_what_is_not_used_gets_a_warning():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="ipm_optimality_tolerance"):
        assert chainlp.linprog([1], options={"ipm_optimality_tolerance": 1e-9}).success
    with pytest.warns(scipy.optimize.OptimizeWarning, match="x0"):
        assert chainlp.linprog([1], x0=[0], integrality=1, options={"relax_integers": True}).success


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": []}, "c: has no entries"),
        ({"c": [1, None]}, r"c\[1\]"),
        ({"A_ub": [[1, 2, 3]], "b_ub": [1]}, r"A_ub: .* got the shape \(1, 3\)"),
        ({"A_ub": [[1, 2], [3]], "b_ub": [1, 2]}, "A_ub: expected an array"),
        ({"A_eq": [[1, np.nan]], "b_eq": [1]}, r"A_eq\[0\]\[1\]"),
        ({"A_eq": [[1, 2]]}, "b_eq: has 0 entries, but needs 1"),
        ({"bounds": [(0, 1)] * 3}, "bounds: expected one"),
        ({"method": "newton"}, "method"),
        ({"integrality": [0, 1]}, "relax_integers"),
        ({"integrality": [0, 2]}, r"integrality\[1\]: semi-continuous"),
        ({"callback": print}, "callback"),
    ],
)
def test_bad_input_is_a_value_error_as_in_scipy(arguments, message):
    with pytest.raises(ValueError, match=message):
        chainlp.linprog(**{"c": [1, 2]} | arguments)


@pytest.mark.parametrize(("arguments", "kind"), [({"c": "one"}, TypeError), ({"callback": print}, NotImplementedError)])
def test_errors_are_of_scipys_kinds_too(arguments, kind):
    for linprog in (scipy.optimize.linprog, chainlp.linprog):
        with pytest.raises(kind) as caught:
            linprog(**{"c": [1]} | arguments)
    assert isinstance(caught.value, chainlp.ProblemError)


def test_a_bad_value_of_scipys_options_leaves_the_default():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="'maxiter' has the invalid value -1"):
        result = chainlp.linprog(**PACKING, options={"maxiter": -1, "mip_rel_gap": 0.1})
    assert (result.status, result.mip_node_count, result.mip_dual_bound, result.mip_gap) == (0, 0, 0, 0)
    with pytest.raises(chainlp.ProblemError, match="threads"):
        chainlp.linprog([1], options={"threads": -1})
