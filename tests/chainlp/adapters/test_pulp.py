"""The installed PuLP, 3 or 4, with its own HiGHS as the judge."""

import pulp
import pytest

import chainlp
from chainlp.adapters.pulp import ChainLP
from tests.chainlp.models import packing

IS_PULP_4 = hasattr(pulp, "LpSolveStats")


def model(sense=pulp.LpMinimize):
    data, lp = packing(), pulp.LpProblem("packing", sense)
    x = [lp.add_variable(f"x{index}", 0, 1.5) for index in range(20)]
    free = lp.add_variable("free")
    lp += sense * (pulp.lpDot(data["costs"].tolist(), x) + 0.1 * free) + 7
    for row, side in zip(data["matrix"].tolist(), data["rhs"].tolist(), strict=True):
        lp += pulp.lpDot(row, x) <= side
    lp += x[0] + 2 * x[1] + 1 >= 2.5, "least"
    lp += x[2] + x[3] >= -1, "loose"
    lp += free == x[4] - x[5] - 3, "link"
    return lp, x


def status(result):
    return int(result.status if IS_PULP_4 else result)


def figures(lp, dual_sign=1):
    primal = [lp.objective.value(), *(v.varValue for v in lp.variables()), *(c.slack for c in lp.constraints())]
    return primal + [dual_sign * d for d in (*(v.dj for v in lp.variables()), *(c.pi for c in lp.constraints()))]


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_the_result_is_that_of_highs(url, sense):
    (ours, _), (theirs, _) = model(sense), model(sense)
    result = ours.solve(ChainLP(url=url))
    assert status(result) == status(theirs.solve(pulp.HiGHS(msg=False))) == 1
    # PuLP 3 hands HiGHS the negated objective of a maximisation, and does not turn the duals back.
    assert figures(ours) == pytest.approx(figures(theirs, 1 if IS_PULP_4 else sense), abs=1e-7)
    if IS_PULP_4:
        assert (result.has_solution, result.objective) == (True, pytest.approx(theirs.objective.value()))
    else:
        assert (ours.status, ours.sol_status) == (theirs.status, theirs.sol_status)


def test_a_dual_is_the_price_of_its_row():
    lp, _ = model(pulp.LpMaximize)
    lp.solve(ChainLP())
    row, before = lp.get_constraint_by_name("link"), lp.objective.value()
    price = row.pi
    row.changeRHS(-3 + 1e-3)
    assert status(lp.resolve()) == 1
    assert (lp.objective.value() - before) / 1e-3 == pytest.approx(price)


@pytest.mark.parametrize(("change", "wanted"), [("infeasible", -1), ("unbounded", -2), ("no objective", 1)])
def test_statuses(url, change, wanted):
    for solver in (pulp.HiGHS(msg=False), ChainLP(url=url)):
        lp, x = model()
        if change == "infeasible":
            lp += pulp.lpSum(x) >= 25
        else:
            lp.objective = -lp.add_variable("more", 0) if change == "unbounded" else None
        assert status(lp.solve(solver)) == wanted
    assert (x[0].varValue is None) == (wanted != 1)


def test_a_limit_is_not_called_optimal():
    lp, _ = model()
    solver = ChainLP(timeLimit=0, api_key="secret").copy()
    assert status(lp.solve(solver)) == (pulp.LpSolveStatus.TimeLimit if IS_PULP_4 else pulp.LpStatusNotSolved)
    assert solver.solution.termination == "time_limit"
    assert "secret" not in str(solver.toDict())


def test_options_are_never_passed_over():
    with pytest.raises(chainlp.ProblemError, match="options: give each as a keyword"):
        ChainLP(options=["presolve off"])
    with pytest.raises(chainlp.ProblemError, match="did you mean 'presolve'"):
        model()[0].solve(ChainLP(presolv=False))


def test_integers_are_refused_unless_relaxed():
    lp = pulp.LpProblem("whole", pulp.LpMaximize)
    count = lp.add_variable("count", 0, cat=pulp.LpInteger)
    lp += count
    lp += 2 * count <= 3
    with pytest.raises(chainlp.ProblemError, match=r"'count' is integer.*relax_integers"):
        lp.solve(ChainLP())
    for solver in (ChainLP(mip=False), ChainLP(relax_integers=True)):
        lp.solve(solver)
        assert count.varValue == pytest.approx(1.5)


def test_found_by_name_with_the_keywords_of_all_solvers(tmp_path):
    assert "chainlp" in pulp.listSolvers(onlyAvailable=True)
    solver = pulp.getSolver("chainlp", msg=False, gapRel=0.1, keepFiles=False, threads=1, logPath=tmp_path / "log")
    assert status(model()[0].solve(pulp.getSolverFromDict(solver.toDict()))) == 1
    assert "optimal" in (tmp_path / "log").read_text()


def test_a_warm_start_takes_up_the_last_basis():
    def solved(lp, **keywords):
        lp.solve(solver := ChainLP(**keywords))
        return solver.solution

    lp, x = model()
    assert solved(lp).iterations > solved(lp, warmStart=True).iterations == 0
    lp += pulp.lpSum(x) + lp.add_variable("added", 0) <= sum(variable.varValue for variable in x) - 0.01
    warm, cold = solved(lp, warmStart=True), solved(lp)
    assert warm.objective == pytest.approx(cold.objective)
    assert 0 < warm.iterations < cold.iterations / 2
