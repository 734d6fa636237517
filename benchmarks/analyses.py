"""Checks ranging, conflicts, repairs and growth against HiGHS, and times them: python -m benchmarks.analyses [PART ...]

`ranging` and `conflicts` compare answers. `times` needs a quiet machine.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Iterator

import highspy
import numpy as np

import chainlp
from benchmarks import cases
from benchmarks.solvers import _new_highs

FAMILIES = ("plants 30", "divisions 4", "commodities 6", "scenarios 40", "portfolio 3", "storage 30")
STEP, FAR = 1e-2, 10.0  # how far inside and outside an end, and how far where there is none, against the value's size
MOST_TIMES, MOST_PIVOTS = 3.0, 0.05
PRIME = 2**31 - 1
BEYOND_HIGHS = "needed in exact arithmetic, though HiGHS finds no point without it"
INFEASIBLE, OPTIMAL = highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kOptimal


def highs_for(problem: chainlp.Problem, **options) -> highspy.Highs:
    highs, matrix = _new_highs(**options), problem.matrix
    highs.addRows(len(problem.row_lower), problem.row_lower, problem.row_upper, 0, [], [], [])
    columns = problem.costs, problem.lower, problem.upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addCols(len(problem.costs), *columns)
    highs.changeObjectiveSense(getattr(highspy.ObjSense, f"k{problem.sense.title()}"))
    return highs


def _confirms(highs: highspy.Highs, wanted: highspy.HighsModelStatus) -> bool:
    """On the edge of feasibility HiGHS's methods disagree with each other, so each may have its say."""
    for presolve, strategy in (("on", 1), ("off", 1), ("off", 4), ("on", 4)):
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("simplex_strategy", strategy)
        highs.run()
        if highs.getModelStatus() in (wanted, OPTIMAL):
            break
        highs.clearSolver()
    return highs.getModelStatus() == wanted


def _probes(value: float, least: float, most: float) -> Iterator[tuple[float, bool]]:
    """Values near both ends of an interval, and whether each is inside."""
    for end, way in ((least, -1), (most, 1)):
        if abs(end - value) > 1e6 * (1 + abs(value)):
            yield value + way * FAR * (1 + abs(value)), True
        else:
            yield end - STEP * (end - value), True
            yield end + way * STEP * (1 + abs(end) + abs(end - value)), False


def ranging_faults(problem: chainlp.Problem, solution: chainlp.Solution, samples: int) -> tuple[int, list[str]]:
    """The number of probes, and those that fail. HiGHS, started from our basis, must keep it exactly inside."""
    tight = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    highs, basis, ranging = highs_for(problem, presolve="off", **tight), highspy.HighsBasis(), solution.ranging
    codes = [getattr(highspy.HighsBasisStatus, name) for name in ("kBasic", "kLower", "kUpper", "kZero")]
    basis.col_status, basis.row_status = ([codes[code] for code in part] for part in vars(solution.basis).values())
    rng, count, faults = np.random.default_rng(0), 0, []
    objective = float(problem.costs @ solution.x)

    def probe(what: str, inside: bool, predicted: float) -> None:
        nonlocal count
        highs.setBasis(basis)
        highs.run()
        info, count = highs.getInfo(), count + 1
        error = abs(info.objective_function_value - predicted) / (1 + abs(predicted) + abs(objective))
        is_optimal = highs.getModelStatus() == OPTIMAL
        is_kept = is_optimal and not info.simplex_iteration_count and error < 1e-12
        if not (is_optimal and error < 1e-7) if inside else is_kept and _is_unmoved(highs, basis, problem):
            faults.append(f"{what} is {'inside' if inside else 'outside'}")

    for column in rng.permutation(len(problem.costs))[:samples].tolist():
        cost = problem.costs[column]
        for value, inside in _probes(cost, ranging.cost_lower[column], ranging.cost_upper[column]):
            highs.changeColCost(column, value)
            probe(f"cost {column} = {value}", inside, objective + (value - cost) * solution.x[column])
        highs.changeColCost(column, cost)
    for row in rng.permutation(len(problem.row_lower))[:samples].tolist():
        lower, upper, activity = problem.row_lower[row], problem.row_upper[row], solution.row_activity[row]
        is_upper = upper - activity <= activity - lower
        if np.isinf(bound := upper if is_upper else lower):
            continue
        for value, inside in _probes(bound, ranging.rhs_lower[row], ranging.rhs_upper[row]):
            highs.changeRowBounds(
                row, *((value,) * 2 if lower == upper else (lower, value) if is_upper else (value, upper))
            )
            probe(f"row {row} = {value}", inside, objective + (value - bound) * solution.duals[row])
        highs.changeRowBounds(row, lower, upper)
    return count, faults


def _is_unmoved(highs: highspy.Highs, basis: highspy.HighsBasis, problem: chainlp.Problem) -> bool:
    """A flip to the other bound counts as no pivot in HiGHS, but it is another basis."""
    ended, is_fixed = (
        highs.getBasis(),
        np.append(problem.lower == problem.upper, problem.row_lower == problem.row_upper),
    )
    pairs = zip(ended.col_status + ended.row_status, basis.col_status + basis.row_status, is_fixed, strict=True)
    return all(now == before or fixed for now, before, fixed in pairs)


def _field(bound) -> str:
    return f"row_{bound.side}" if bound.kind == "row" else bound.side


def _are_independent(problem: chainlp.Problem, bounds: list) -> bool:
    """Exactly, by elimination modulo a prime. Independent bounds can all hold as equations."""
    rows, fixed = ([bound.index for bound in bounds if bound.kind == kind] for kind in ("row", "column"))
    dense = np.delete(problem.matrix[rows].toarray(), fixed, axis=1)
    left = np.zeros(dense.shape, np.int64)
    for at in zip(*dense.nonzero(), strict=True):
        top, bottom = dense[at].as_integer_ratio()
        left[at] = top * pow(bottom, -1, PRIME) % PRIME
    while len(left) and left[0].any():
        pivot = left[0].argmax()
        left = (left[1:] * left[0, pivot] - np.outer(left[1:, pivot], left[0])) % PRIME
    return not len(left)


def conflict_faults(problem: chainlp.Problem, conflict) -> list[str]:
    """Without some bounds only huge points are feasible. Where HiGHS finds none, exact arithmetic decides."""
    vectors = {field: np.full(len(getattr(problem, field)), -np.inf) for field in ("lower", "row_lower")}
    vectors |= {field.replace("lower", "upper"): -vector for field, vector in vectors.items()}
    for bound in conflict.bounds:
        vectors[_field(bound)][bound.index] = getattr(problem, _field(bound))[bound.index]
    rows = np.unique([bound.index for bound in conflict.bounds if bound.kind == "row"]).astype(int)
    sides = {field: vector[rows] if "row" in field else vector for field, vector in vectors.items()}
    highs = highs_for(chainlp.Problem(0 * problem.costs, problem.matrix[rows], **sides))
    faults = ["not marked as minimal"] * (not conflict.minimal) + ["not infeasible"] * (
        not _confirms(highs, INFEASIBLE)
    )
    for bound in conflict.bounds:
        if bound.kind == "row":
            at, change, prefix = int(rows.searchsorted(bound.index)), highs.changeRowBounds, "row_"
        else:
            at, change, prefix = bound.index, highs.changeColBounds, ""
        lower, upper = sides[f"{prefix}lower"][at], sides[f"{prefix}upper"][at]
        change(at, *((-np.inf, upper) if bound.side == "lower" else (lower, np.inf)))
        if not _confirms(highs, OPTIMAL):
            is_needed = _are_independent(problem, [other for other in conflict.bounds if other != bound])
            faults.append(BEYOND_HIGHS if is_needed else f"{bound} is not needed")
        change(at, lower, upper)
    return faults


def repair_faults(problem: chainlp.Problem, repair) -> list[str]:
    if repair is None:
        return ["no repair"]
    changes, bare = {}, chainlp.revise(problem, costs=0 * problem.costs)
    for move in repair.moves:
        moved = getattr(problem, _field(move))[move.index] + (move.by if move.side == "upper" else -move.by)
        changes.setdefault(_field(move), {})[move.index] = moved
    faults = ["the repair does not work"] * (not _confirms(highs_for(chainlp.revise(bare, **changes)), OPTIMAL))
    highs = highs_for(bare, primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
    highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
    for row in range(len(problem.row_lower)):
        for way in (1.0, -1.0):
            highs.addCol(1.0, 0.0, np.inf, 1, np.array([row], np.int32), np.array([way]))
    if not _confirms(highs, OPTIMAL) or abs(highs.getObjectiveValue() - repair.total) > 1e-6 * repair.total + 1e-7:
        faults.append(f"the least repair is {highs.getObjectiveValue()}, not {repair.total}")
    return faults


def check_ranging(only: list[str]) -> Iterator[bool]:
    for name in only or [*FAMILIES, *cases.names("netlib")]:
        problem, probes, faults = cases.load(name), 0, []
        other = "minimize" if problem.sense == "maximize" else "maximize"
        mirrored = chainlp.Problem(**vars(problem) | {"costs": -problem.costs, "sense": other})
        for variant in (problem, mirrored):
            solution = chainlp.solve(variant, ranging=True)
            count, found = ranging_faults(variant, solution, 5) if solution.ranging else (0, ["no ranging"])
            probes, faults = probes + count, faults + found
        print(f"{name:16}{solution.structure.orientation:8}{probes:4} probes", *faults[:3], sep="  ", flush=True)
        yield not faults


def check_conflicts(only: list[str]) -> Iterator[bool]:
    print(f"{'':10}{'bounds':>7}{'solve':>8}{'conflict':>9}{'repair':>8}{'HiGHS bounds':>14}{'seconds':>9}")
    for name in only or cases.names("infeasible"):
        problem = cases.load(name, declared=True)
        solution = chainlp.solve(problem, explain=True)
        faults = conflict_faults(problem, solution.conflict) + repair_faults(problem, solution.repair)
        strategy = int(highspy.IisStrategy.kIisStrategyFromLp) | int(highspy.IisStrategy.kIisStrategyIrreducible)
        highs, began = highs_for(problem, iis_strategy=strategy, iis_time_limit=5.0), time.perf_counter()
        theirs = highs.getIis()[1]
        count = sum(
            side != int(highspy.IisBoundStatus.kIisBoundStatusFree) for side in theirs.row_bound_ + theirs.col_bound_
        )
        told = [f"{fault} ({times})" for fault, times in Counter(faults).most_common(2)]
        conflict, repair = solution.timings["conflict"], solution.timings["repair"]
        ours = (
            f"{len(solution.conflict.bounds):7}{solution.seconds - conflict - repair:8.3f}{conflict:9.3f}{repair:8.3f}"
        )
        print(f"{name:10}{ours}{count:14}{time.perf_counter() - began:9.3f}", *told, sep="  ", flush=True)
        yield set(faults) <= {BEYOND_HIGHS}


def growth_across(problem: chainlp.Problem, solution: chainlp.Solution, plants: int) -> dict:
    """A column that pays to enter and a row that cuts the optimum off, each across so many leaves of the tree."""
    blocks = solution.structure.blocks
    parents = {block.parent for block in blocks}
    leaves = [block.rows for block in blocks if block.name not in parents][:plants]
    rows = [int(leaf[np.abs(solution.duals[leaf]).argmax()]) for leaf in leaves]
    columns = [int(((problem.matrix[leaf] != 0).sum(axis=0) * solution.x).argmax()) for leaf in leaves]
    return {
        "add_columns": [{"cost": 1.5 * solution.duals[rows].sum(), "entries": dict.fromkeys(rows, 1.0)}],
        "add_rows": [{"upper": 0.5 * solution.x[columns].sum(), "entries": dict.fromkeys(columns, 1.0)}],
    }


def check_times(_: list[str]) -> Iterator[bool]:
    problem = cases.load("plants 4000")
    first = chainlp.solve(problem, ranging=True)
    base = first.seconds - first.timings["ranging"]
    print(f"plants 4000: solve {base:.2f} s, ranging {first.timings['ranging']:.2f} s", flush=True)
    yield first.timings["ranging"] <= MOST_TIMES * base
    impossible = {
        "eight products": {"lower": 1e4, "entries": dict.fromkeys(range(8), 1.0)},
        "all products": {"lower": 1e7, "entries": dict.fromkeys(range(len(problem.costs)), 1.0)},
        "1% more profit": {"upper": 1.01 * first.objective, "entries": dict(enumerate(problem.costs))},
    }
    for name, row in impossible.items():
        solution = chainlp.solve(chainlp.revise(problem, add_rows=[row]), explain=True, time_limit=40 * base)
        conflict, repair = solution.timings.get("conflict", 0.0), solution.timings.get("repair", 0.0)
        own, found = solution.seconds - conflict - repair, solution.conflict
        times = f"solve {own:.2f} s, conflict {conflict:.2f} s, repair {repair:.2f} s"
        print(
            f"a row on {name}: {times}; {f'{len(found.bounds):,} bounds' if found else solution.termination}",
            flush=True,
        )
        yield bool(found and found.minimal) and conflict <= MOST_TIMES * min(own, base)


def check_growth(_: list[str]) -> Iterator[bool]:
    for seed in range(3):
        problem = cases.load("plants 500", seed)
        first = chainlp.solve(problem)
        grown = chainlp.revise(problem, **growth_across(problem, first, 8))
        warm, cold = chainlp.solve(grown, start=first), chainlp.solve(grown)
        chains = f"longest chain {first.structure.chain_rows} rows, then {warm.structure.chain_rows}"
        print(f"plants 500, seed {seed}: {warm.iterations} pivots against {cold.iterations} cold; {chains}", flush=True)
        yield warm.iterations <= MOST_PIVOTS * cold.iterations and np.isclose(warm.objective, cold.objective, rtol=1e-8)


PARTS = {"ranging": check_ranging, "conflicts": check_conflicts, "growth": check_growth, "times": check_times}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)}; all by default")
    parser.add_argument("--only", nargs="+", default=[], metavar="NAME", help="the cases of ranging or conflicts")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()!r}")
    passed = [is_met for part in arguments.parts or PARTS for is_met in PARTS[part](arguments.only)]
    print(f"{sum(passed)} of {len(passed)} passed")
    sys.exit(0 if all(passed) else "missed a target")


if __name__ == "__main__":
    main()
