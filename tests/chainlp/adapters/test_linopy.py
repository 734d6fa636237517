"""linopy and PyPSA, with their own HiGHS as the judge."""

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

import chainlp
from chainlp.adapters.linopy import solve
from tests.chainlp.models import packing


def model(sense="min"):
    """Its labels have gaps, since some variables and constraints are masked."""
    data, m = packing(), linopy.Model()
    items, limits = pd.RangeIndex(20, name="item"), pd.RangeIndex(12, name="limit")
    x = m.add_variables(0, 1.5, coords=[items], name="x", mask=xr.DataArray(items != 7, [items]))
    free = m.add_variables(name="free")
    use = (xr.DataArray(data["matrix"], [limits, items]) * x).sum("item")
    m.add_constraints(use <= xr.DataArray(data["rhs"], [limits]), name="rows", mask=xr.DataArray(limits != 2, [limits]))
    m.add_constraints(x.at[0] + 2 * x.at[1] >= 1.5, name="least")
    m.add_constraints(free - x.sum() == -3, name="link")
    cost = (xr.DataArray(data["costs"], [items]) * x).sum() + 0.1 * free
    m.add_objective(cost if sense == "min" else -cost, sense=sense)
    return m


def figures(m):
    values = [variable.solution for _, variable in m.variables.items()] + [row.dual for _, row in m.constraints.items()]
    return np.concatenate([[m.objective.value], *map(np.ravel, values)])


@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_result_is_that_of_highs(url, sense):
    ours, theirs = model(sense), model(sense)
    assert solve(ours, url) == theirs.solve("highs", io_api="direct") == (ours.status, ours.termination_condition)
    assert figures(ours) == pytest.approx(figures(theirs), abs=1e-7, nan_ok=True)


def test_other_endings_leave_no_old_values():
    m = model()
    solve(m)
    m.add_constraints(m.variables["free"] >= 99)
    assert solve(m) == ("warning", "infeasible")
    assert np.isnan(m.objective.value) and "solution" not in m.variables["x"].data
    assert solve(m, time_limit=0) == ("ok", "time_limit")
    assert m.variables["x"].solution.isnull().all()
    m = linopy.Model()
    m.add_objective(1 * m.add_variables())
    assert solve(m) == ("warning", "unbounded")


def test_what_is_no_lp_is_refused():
    m = linopy.Model()
    count = m.add_variables(0, 9, name="count", integer=True)
    m.add_constraints(2 * count >= 3)
    m.add_objective(1 * count)
    with pytest.raises(chainlp.ProblemError, match=r"'count' is integer.*relax_integers"):
        solve(m)
    solve(m, relax_integers=True)
    assert m.objective.value == pytest.approx(1.5)
    m.add_objective(count * count, overwrite=True)
    with pytest.raises(chainlp.ProblemError, match="quadratic objective"):
        solve(m, relax_integers=True)


def network():
    """A congested ring with wind to build and a battery. Its data are random, so that the prices are unique."""
    n, random = pypsa.Network(), np.random.default_rng(0)
    n.set_snapshots(range(6))
    buses = ["north", "east", "south"]
    n.add("Bus", buses)
    n.add("Line", ["ne", "es", "sn"], bus0=buses, bus1=buses[1:] + buses[:1], x=0.1, r=0.01, s_nom=[60, 35, 45])
    n.add("Load", buses, bus=buses, p_set=pd.DataFrame(random.uniform(30, 90, (6, 3)), columns=buses))
    n.add("Generator", ["coal", "gas", "oil"], bus=buses, p_nom=[200, 60, 80], marginal_cost=[21, 47, 83])
    wind = random.uniform(0, 1, 6)
    n.add("Generator", "wind", bus="east", p_nom_extendable=True, capital_cost=130, p_max_pu=wind)
    n.add("StorageUnit", "battery", bus="south", p_nom=12, max_hours=2, efficiency_store=0.9, marginal_cost=0.3)
    return n


def test_a_network_has_the_objective_and_the_prices_of_highs():
    ours, theirs = network(), network()
    theirs.optimize(solver_name="highs", io_api="direct", include_objective_constant=False)
    assert solve(ours.optimize.create_model(include_objective_constant=False)) == ("ok", "optimal")
    ours.optimize.assign_solution()
    ours.optimize.assign_duals()
    ours.optimize.post_processing()
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)
    prices = ours.buses_t.marginal_price.to_numpy()
    assert prices == pytest.approx(theirs.buses_t.marginal_price.to_numpy(), abs=1e-6)
    assert len(np.unique(prices.round(3))) > 3
