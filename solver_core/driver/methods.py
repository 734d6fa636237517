"""The choice of a start and of a method."""

from solver_core.guidance import guide, guide_restart
from solver_core.model.lp import Termination
from solver_core.simplex.engine import Engine
from solver_core.simplex.optimise import optimise


def solve_cold(engine: Engine, primal_only: bool) -> Termination:
    """Solve without a given basis. The dual method prices all blocks in each pivot, so trees get the primal."""
    method = engine.watch.options.method
    by_dual = not primal_only and (method == "dual" or (method == "auto" and engine.layout.block_count == 1))
    guided = False
    if not by_dual and engine.watch.options.structure == "auto":
        with engine.watch.stage("start"):
            guided = guide(engine) is not None
    with engine.watch.stage("simplex"):
        if not (guided or by_dual):
            engine.load_slacks(crashed=True)
        return optimise(engine, by_dual, cold=True, primal_only=primal_only)


def solve_warm(engine: Engine, primal_only: bool) -> Termination:
    """Solve from the loaded basis. The dual method mends violated bounds, except on a tree of many subtrees."""
    options, guided = engine.watch.options, False
    if options.method != "dual" and options.structure == "auto":
        with engine.watch.stage("start"):
            guided = guide_restart(engine)
    with engine.watch.stage("simplex"):
        return optimise(engine, not (guided or primal_only or options.method == "primal"), primal_only=primal_only)
