"""The ways from an engine to a termination: a start, and then the simplex."""

from solver_core.control.run import Standing, Steps
from solver_core.factor.layout import Layout
from solver_core.guidance import Sample, guide, guide_restart, resume_guide, sample_of
from solver_core.interior import InteriorStart, resume_crossover
from solver_core.model.lp import Termination
from solver_core.model.options import Options
from solver_core.model.solution import Method
from solver_core.sifting import sift
from solver_core.simplex.dual_driver import flip_if_many_attract
from solver_core.simplex.engine import Engine, StartPoint
from solver_core.simplex.optimise import optimise

REFUTED_FROM = 50_000  # entries: with fewer, the simplex finds a contradiction as soon as a second solve would


def is_primal_only(options: Options) -> bool:
    return options.structure == "declared" and options.method in ("auto", "primal")


def _allows_dual(options: Options) -> bool:
    """To mend a given basis."""
    return options.method != "primal" and not is_primal_only(options)


def guiding_sample(layout: Layout, options: Options) -> Sample | None:
    """None unless the options and the tree allow a guided start."""
    return sample_of(layout) if options.structure == "auto" and options.method != "dual" else None


def by_pivots(engine: Engine, method: Method, sample: Sample | None = None) -> Steps[Termination]:
    """Solve without a given basis. The guided start needs the sample."""
    is_started = method == "sifting"
    if sample or is_started:
        engine.load_slacks()
        engine.watch.enter("start")
        is_started = bool((yield from guide(engine, sample) if sample else sift(engine))) or is_started
    engine.watch.enter("simplex")
    if not is_started:
        engine.watch.begin("dual" if method == "dual" else "primal")
        engine.load_slacks(crashed=method != "dual")
    return (
        yield from optimise(engine, method in ("dual", "sifting"), not is_started, is_primal_only(engine.watch.options))
    )


def from_basis(engine: Engine, prices: StartPoint | None = None) -> Steps[Termination]:
    """Solve from the loaded basis, and the `prices` at which a guided start was stopped.

    The dual method mends violated bounds, except on a tree of many subtrees.
    """
    if sample := guiding_sample(engine.layout, engine.watch.options):
        engine.watch.enter("start")
        yield from resume_guide(engine, sample, prices.prices) if prices else guide_restart(engine, sample)
    elif _allows_dual(engine.watch.options):
        engine.watch.enter("simplex")
        flip_if_many_attract(engine)
    return (yield from _finish(engine, by_dual=not sample))


def from_crossover(engine: Engine, point: StartPoint) -> Steps[Termination]:
    yield from resume_crossover(engine, point)
    return (yield from _finish(engine, by_dual=True))


def _finish(engine: Engine, by_dual: bool) -> Steps[Termination]:
    engine.watch.enter("simplex")
    options = engine.watch.options
    return (yield from optimise(engine, by_dual and _allows_dual(options), primal_only=is_primal_only(options)))


def from_interior(engine: Engine, start: InteriorStart, is_alone: bool = True) -> Steps[Termination]:
    """If its factor would not fit, it leaves the problem to other candidates, or else to the dual method."""
    is_near = yield from start.run()
    if start.lack:
        engine.watch.warn(f"{start.lack}. So the simplex ran instead")
        return (yield from by_pivots(engine, "dual")) if is_alone else Termination.IMPRECISE
    if not is_near and len(engine.layout.entry_row) > REFUTED_FROM:
        yield Standing(doubts_feasibility=True)
    engine.watch.enter("simplex")
    return (yield from optimise(engine, by_dual=True, cold=not is_near))
