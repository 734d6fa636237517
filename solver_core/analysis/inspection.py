"""What a solve would make of a problem's structure, without solving it."""

from contextlib import closing
from dataclasses import dataclass, replace

from solver_core.control.watch import Watch
from solver_core.driver.choice import candidates_for, least_of
from solver_core.driver.portfolio import Portfolio
from solver_core.driver.prepare import Prepared, prepare, sign_of
from solver_core.driver.relaxation import relax
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.ranges import Ranges, ranges_of
from solver_core.model.solution import Method, Structure
from solver_core.structure import Plan
from solver_core.structure.cost import appraise

TRIAL = 1.0  # of the interior method's least work


@dataclass(frozen=True, eq=False)
class Inspection:
    """The tree that `solve` would use, whether it helps, the method, the sizes, and the ranges of the numbers."""

    structure: Structure
    verdict: str
    method: Method  # that `solve` would mainly use
    method_reason: str
    ranges: Ranges
    rows: int
    columns: int
    nonzeros: int
    presolved_rows: int
    presolved_columns: int
    presolved_nonzeros: int


def inspect(problem: Problem, options: Options | None = None) -> Inspection:
    """Inspect the problem under `options`, or else under its own."""
    options = options or problem.options
    watch = Watch(replace(options, time_limit=None, iteration_limit=None))
    lp = relax(problem.as_lp(sign_of(problem, options)), may_cross=True).lp
    prepared = prepare(problem, lp, None, watch)
    method, reason = _foreseen(prepared, watch)
    whole, reduced = problem.matrix, (prepared.presolved.lp if prepared.presolved else prepared.lp).matrix
    sizes = [size for matrix in (whole, reduced) for size in (*matrix.shape, matrix.nnz)]
    return Inspection(
        prepared.structure,
        _verdict(prepared.plan, options, reduced.shape[0]),
        method,
        reason,
        ranges_of(problem),
        *sizes,
    )


def _foreseen(prepared: Prepared, watch: Watch) -> tuple[Method, str]:
    """The candidate that leads after the first turns of a cold solve."""
    with closing(portfolio := Portfolio(candidates_for(prepared, None, watch), watch)):
        enough = TRIAL * least_of(prepared.working_lp)
        if len(portfolio.candidates) > 1 and portfolio.leader.method != "guided":
            for _ in portfolio.turns():
                if watch.work > enough or watch.interior_steps:
                    break
        best = portfolio.leader
        others = " and ".join(other.method for other in portfolio.candidates if other is not best)
    if portfolio.leader.attempt:
        portfolio.leader.attempt.engine.start_point = None
    return best.method, best.reason + (f"; {others} would get a share of the work" if others else "")


def _verdict(plan: Plan, options: Options, row_count: int) -> str:
    found, rows = appraise(plan.tree), len(plan.tree.block_of_row)
    if not row_count:
        return "The chain method is not needed: no rows are left to pivot on."
    if plan.source == "none":
        reason = {"auto": "no worthwhile tree was found", "declared": "no blocks are declared", "none": "it is off"}
        return f"The chain method will not help: {reason[options.structure]}, so the problem is solved as one block."
    if plan.dual is not None and plan.tree.block_count == 1:
        return f"The dual is solved, as one block: it has {rows:,} rows, and the problem has {row_count:,}."
    whose = "the" if plan.dual is None else "the dual's"
    prospect = "should help a lot" if found.is_settled else "should help" if found.is_worthwhile else "will help little"
    return f"The chain method {prospect}: a pivot updates at most {found.chain_rows:,} of {whose} {rows:,} rows."
