"""The choice of a method, and the way from a basis to a termination."""

from solver_core.guidance import guide, guide_restart
from solver_core.lp import Termination
from solver_core.simplex.dual_driver import DualMethod
from solver_core.simplex.engine import Engine
from solver_core.simplex.primal_driver import PrimalMethod

TURNS = 8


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


def optimise(engine: Engine, by_dual: bool, cold: bool = False, primal_only: bool = False) -> Termination:
    """The methods take turns at removing each other's perturbations. Raises Stopped at a limit."""
    primal = None
    for turn in range(TURNS):
        if by_dual and ((cold and turn == 0) or not engine.is_feasible()):
            if DualMethod(engine).run(cold and turn == 0) == Termination.INFEASIBLE:
                return Termination.INFEASIBLE
        primal = primal or PrimalMethod(engine)
        termination = primal.run()
        if termination == Termination.INFEASIBLE or not engine.restore_bounds() or engine.is_feasible():
            return termination
        primal.state.ratio.stall_limit = 10 * primal.state.ratio.stall_limit + 10
        primal.state.forgiven = 0.0
        by_dual = not primal_only
    return Termination.IMPRECISE
