"""The ways from an engine to a termination: a start, and then the simplex."""

from collections.abc import Callable

from solver_core.driver.choice import Overrun, Referee, first_choice, may_give_way
from solver_core.guidance import guide, guide_restart, resume_guide
from solver_core.interior import InteriorStart, resume_crossover
from solver_core.model.lp import Termination
from solver_core.model.solution import Method
from solver_core.sifting import sift
from solver_core.simplex.engine import Engine, StartPoint
from solver_core.simplex.optimise import optimise

REFUTED_FROM = 50_000  # entries: with fewer, the simplex finds a contradiction as soon as a second solve would


def solve_cold(engine: Engine, primal_only: bool) -> Termination:
    """Solve without a given basis."""
    method = first_choice(engine, primal_only).method
    if method == "interior":
        return _from_interior(engine, InteriorStart(engine))

    def pivots() -> Termination:
        is_started = False
        if method in ("guided", "sifting"):
            with engine.watch.stage("start"):
                is_started = sift(engine) if method == "sifting" else guide(engine) is not None
        with engine.watch.stage("simplex"):
            if not is_started:
                engine.watch.begin("dual" if method == "dual" else "primal")
                if method != "dual":
                    engine.load_slacks(crashed=True)
            return optimise(engine, method in ("dual", "sifting"), cold=not is_started, primal_only=primal_only)

    return _unless_overrun(engine, pivots, method)


def solve_warm(engine: Engine, primal_only: bool, start: Callable[[Engine], bool] = guide_restart) -> Termination:
    """Solve from the loaded basis. The dual method mends violated bounds, except on a tree of many subtrees."""
    options = engine.watch.options

    def pivots() -> Termination:
        guided = False
        if options.method != "dual" and options.structure == "auto":
            with engine.watch.stage("start"):
                guided = start(engine)
        with engine.watch.stage("simplex"):
            return optimise(engine, not (guided or primal_only or options.method == "primal"), primal_only=primal_only)

    return _unless_overrun(engine, pivots, None)


def solve_interrupted(engine: Engine, primal_only: bool, point: StartPoint, in_crossover: bool) -> Termination:
    """Go on from the loaded basis with the start that was stopped at this point."""
    if in_crossover:
        resume_crossover(engine, point)
        return solve_warm(engine, primal_only, lambda _: False)
    return solve_warm(engine, primal_only, lambda engine: resume_guide(engine, point.prices))


def _unless_overrun(engine: Engine, pivots: Callable[[], Termination], method: Method | None) -> Termination:
    """Pivots that cost more than an interior start would give way to one, if the options leave the choice."""
    if not may_give_way(engine):
        return pivots()
    watch, referee = engine.watch, Referee(engine, method)
    watch.reviewer = referee.review
    try:
        return pivots()
    except Overrun:
        engine.start_point = None
    finally:
        watch.reviewer = None
    return _from_interior(engine, referee.interior)


def _from_interior(engine: Engine, start: InteriorStart) -> Termination:
    is_near = start.run()
    if not is_near and engine.watch.interior_steps and len(engine.layout.entry_row) > REFUTED_FROM:
        engine.watch.doubt_feasibility()
    with engine.watch.stage("simplex"):
        return optimise(engine, by_dual=True, cold=not is_near)
