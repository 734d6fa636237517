"""The candidates for a solve: each a method, on the tree or on one block."""

from collections.abc import Callable

from solver_core.control.run import Steps
from solver_core.control.watch import Watch
from solver_core.driver.attempt import Attempt, Setting
from solver_core.driver.candidate import Candidate
from solver_core.driver.forecasts import FIRST_HOPE, LATER_HOPE, SIFTING_PIVOTS_PER_ROW, ByFactor, ByPivots, ByWork
from solver_core.driver.methods import (
    by_pivots,
    from_basis,
    from_crossover,
    from_interior,
    guiding_sample,
    is_primal_only,
)
from solver_core.driver.prepare import Prepared, on_one_block
from solver_core.interior import InteriorStart, least_work
from solver_core.model.lp import Lp, Termination
from solver_core.model.options import Options
from solver_core.model.solution import WarmStart
from solver_core.sifting import is_wide

ENTRY_SHARE = 0.4  # of the interior method's least work: what a later candidate is charged for its setting up
NEAR_HOPE, COLD_HOPE = 0.8, 3.0  # of that work, beside a basis: the forecasts of the interior start and of the others
ASKED_FOR = "the options ask for it"


def is_open(options: Options) -> bool:
    """Whether the options allow the interior start."""
    return options.method == "interior" or (options.method == "auto" and options.structure != "declared")


def candidates_for(prepared: Prepared, start: WarmStart | None, watch: Watch) -> list[Candidate]:
    """A basis has the first turns, and the methods of a cold solve follow it."""
    if start is None or start.interrupted == "interior":
        return _cold_candidates(Setting(prepared, watch), start)
    setting, least = Setting(prepared, watch), least_of(prepared.working_lp)
    cold = _cold_candidates(setting, None if start.interrupted else start) if is_open(watch.options) else []
    for candidate in cold:
        candidate.expect((NEAR_HOPE if candidate.method == "interior" else COLD_HOPE) * least, ENTRY_SHARE * least)
    # On a tree, a restart is itself a guided start if that is quicker.
    return [_warm_candidate(setting, start), *(one for one in cold if one.method != "guided")]


def _cold_candidates(setting: Setting, point: WarmStart | None) -> list[Candidate]:
    """The first is the one that the problem's shape favours. The interior method begins at `point`."""
    prepared, watch = setting.prepared, setting.watch
    options, least = watch.options, least_of(prepared.working_lp)
    if options.method == "interior" or (point and point.interrupted and is_open(options)):
        return [_interior(ASKED_FOR, setting, least, point, is_alone=True)]
    candidates = [_favourite(setting, FIRST_HOPE * least)]
    if is_open(options):
        plain = Setting(on_one_block(prepared), watch) if prepared.plan.tree.block_count > 1 else setting
        if candidates[0].method != "dual":
            candidates.append(_rival_dual(plain, least, has_few_rows=candidates[0].method == "sifting"))
        candidates.append(_interior("its steps cost less than the pivots would", plain, least, point))
    for candidate in candidates[1:]:
        candidate.expect(candidate.forecast.left, ENTRY_SHARE * least)
    return candidates


def _warm_candidate(setting: Setting, start: WarmStart) -> Candidate:
    prepared = setting.prepared

    def steps(attempt: Attempt) -> Steps[Termination]:
        attempt.load(start.basis)
        point = attempt.point_of(start) if start.interrupted else None
        if point and start.interrupted == "crossover":
            return from_crossover(attempt.engine, point)
        return from_basis(attempt.engine, point)

    hope = FIRST_HOPE * least_of(prepared.working_lp)
    is_guided = start.interrupted or prepared.plan.tree.block_count > 1
    forecast = ByWork(hope) if is_guided else ByPivots(hope, prepared.working_lp.row_count)
    return Candidate("dual", "there is a basis to go on from", forecast, setting, steps)


def least_of(lp: Lp) -> float:
    return least_work(lp.row_count, lp.row_count + lp.column_count, lp.row_count + lp.matrix.nnz)


def _favourite(setting: Setting, hope: float) -> Candidate:
    options, layout = setting.watch.options, setting.layout
    by_flaws = ByPivots(hope, layout.row_count)
    if options.method == "dual":
        return Candidate("dual", ASKED_FOR, by_flaws, setting, _on_engine(by_pivots, "dual"))
    if sample := guiding_sample(layout, options):
        reason, steps = "the tree has many subtrees that are alike", _on_engine(by_pivots, "guided", sample)
        return Candidate("guided", reason, ByWork(hope), setting, steps)
    if is_primal_only(options) or options.method == "primal" or layout.block_count > 1:
        reason = "its pivots change only one chain of the tree" if is_open(options) else ASKED_FOR
        return Candidate("primal", reason, by_flaws, setting, _on_engine(by_pivots, "primal"))
    if is_wide(layout):
        forecast = ByPivots(hope, layout.row_count, SIFTING_PIVOTS_PER_ROW * layout.row_count)
        steps = _on_engine(by_pivots, "sifting")
        return Candidate("sifting", "there are far more columns than rows", forecast, setting, steps)
    reason = "its pivots cost less than an interior-point solve would"
    return Candidate("dual", reason, by_flaws, setting, _on_engine(by_pivots, "dual"))


def _rival_dual(setting: Setting, least: float, has_few_rows: bool) -> Candidate:
    """In a wide problem it takes about a pivot for each row, and each passes over all entries."""
    lp = setting.prepared.working_lp
    forecast = ByPivots(lp.row_count * setting.size if has_few_rows else LATER_HOPE * least, lp.row_count)
    return Candidate("dual", "few pivots are enough", forecast, setting, _on_engine(by_pivots, "dual"))


def _on_engine(method: Callable[..., Steps[Termination]], *given: object) -> Callable[[Attempt], Steps[Termination]]:
    return lambda attempt: method(attempt.engine, *given)


def _interior(
    reason: str, setting: Setting, least: float, point: WarmStart | None, is_alone: bool = False
) -> Candidate:
    forecast = ByFactor(LATER_HOPE * least)

    def steps(attempt: Attempt) -> Steps[Termination]:
        given = attempt.point_of(point) if point else None
        forecast.start = start = InteriorStart(attempt.engine, given, bool(point and not point.interrupted))
        return from_interior(attempt.engine, start, is_alone)

    return Candidate("interior", reason, forecast, setting, steps)
