"""Estimate the prices of the top on a sample, solve the subtrees alone at those prices, and join them in a box.

The sample and the subtrees are forests too, and are solved in the same way. Nothing here is trusted: it only
chooses the basis from which the simplex starts.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from solver_core.control.run import Standing, Steps
from solver_core.control.threads import run_all
from solver_core.control.watch import Stopped, Watch
from solver_core.factor.arrangement import rows_of
from solver_core.guidance.box import Box
from solver_core.guidance.parts import BasicSolution, part_of
from solver_core.guidance.sample import Cut, Sample, cut_of, sample_of
from solver_core.guidance.thresholds import CHUNK_ENTRIES, DUAL_WIDTH, FIRST_WIDTH, MOST_CHUNKS
from solver_core.kernels.arrays import Flags, Floats
from solver_core.model.lp import Termination
from solver_core.simplex.dual_driver import DualMethod, lacks_dual_feasibility
from solver_core.simplex.engine import Engine, StartPoint
from solver_core.simplex.primal_driver import PrimalMethod


@dataclass(frozen=True, eq=False)
class Estimate:
    """The prices of the top's rows, and those of the sample that led to them."""

    prices: Floats
    sample_prices: Floats | None
    is_settled: bool = True


def guide(engine: Engine, sample: Sample) -> Steps[Estimate | None]:
    """Load a basis that is nearly optimal. None if the sample has no optimum."""
    engine.watch.begin("guided")
    joined = BasicSolution(engine)
    sampled = yield from _solve_sample(engine, sample, joined)
    return sampled and (yield from join_subtrees(engine, sample.cut, joined, sampled, sample.weights > 0))


def join_subtrees(
    engine: Engine, cut: Cut, joined: BasicSolution, sampled: Estimate, is_warm: Flags, width: float = FIRST_WIDTH
) -> Steps[Estimate]:
    """Solve the subtrees at these prices, the warm ones from their bases in `joined`, and then mend the top."""
    top, box = rows_of(engine.layout, cut.rows), Box(engine, cut.rows, sampled.prices, width)
    if sampled.sample_prices is not None:
        box.fit_to(sampled.sample_prices)

    def progress() -> StartPoint:
        with joined.lock:
            return box.start_point(joined.value)._replace(basis=(joined.is_basic.copy(), joined.at_upper.copy()))

    engine.start_point, cost = progress, engine.cost - sampled.prices @ top
    chunks = [(chunk, warm) for warm in (False, True) for chunk in _chunks(cut, is_warm == warm)]
    yield from run_all([partial(_solve_subtrees, engine, cost, joined, *chunk) for chunk in chunks], engine.watch)
    joined.value[box.slacks] = joined.value[box.columns] = 0.0
    is_settled = yield from box.settle_from(
        joined, np.asarray(top @ joined.value), to_optimum=not engine.view.auxiliary
    )
    return Estimate(box.prices, sampled.prices, is_settled)


def _solve_sample(engine: Engine, sample: Sample, joined: BasicSolution) -> Steps[Estimate | None]:
    cut = sample.cut
    block_weights = np.where(cut.is_top, 1.0, sample.weights[cut.subtree_of_block])
    with part_of(engine, block_weights > 0, engine.cost, engine.watch, block_weights) as part:
        estimate = yield from _solve(part.engine, skips_rays=False)
        if estimate is None:
            yield Standing(doubts_feasibility=True)
        else:
            joined.take_sample(part, cut.rows)
    return estimate


def _chunks(cut: Cut, chosen: Flags) -> list[Flags]:
    """The blocks of the chosen subtrees, in equal sets. They do not depend on the threads, so nor does the answer."""
    ends = np.cumsum(np.where(chosen, cut.entries, 0), dtype=np.int64)
    chunk = (ends - 1) * min(ends[-1] // CHUNK_ENTRIES + 1, MOST_CHUNKS) // max(ends[-1], 1)
    return [cut.blocks_of(chosen & (chunk == number)) for number in np.unique(chunk[chosen])]


def _solve_subtrees(
    whole: Engine, cost: Floats, joined: BasicSolution, blocks: Flags, is_warm: bool, watch: Watch
) -> Steps[None]:
    """It reads and writes only the joined solution's entries for these blocks."""
    with part_of(whole, blocks, cost, watch) as part:
        try:
            if is_warm:
                joined.load_into(part)
                if _suits_dual_again(part.engine):
                    yield from DualMethod(part.engine).run(cold=False)
            yield from (_finish if is_warm else _solve)(part.engine, skips_rays=True)
        except (Stopped, GeneratorExit):
            joined.take_basis(part)
            raise
        joined.take(part)


def _solve(engine: Engine, skips_rays: bool) -> Steps[Estimate | None]:
    """None if there is no optimum."""
    # Subtrees that the dual method can solve at once need no guidance of their own.
    by_dual = _suits_dual(engine)
    sample = None if by_dual and skips_rays else sample_of(engine.layout)
    estimate = (yield from guide(engine, sample)) if sample else None
    if estimate is None:
        engine.load_slacks(crashed=not by_dual)
        if by_dual:
            yield from DualMethod(engine).run(cold=True)
    elif estimate.is_settled:
        return estimate
    is_solved = yield from _finish(engine, skips_rays)
    return Estimate(engine.simplex.prices[cut_of(engine.layout).rows], None) if is_solved else None


def _suits_dual(engine: Engine) -> bool:
    """Of an engine at the slack basis. With no phase 1, the dual method takes a third of the primal's pivots."""
    is_narrow = engine.layout.variable_count < DUAL_WIDTH * engine.layout.row_count
    return is_narrow and not lacks_dual_feasibility(engine, engine.cost)


def _suits_dual_again(engine: Engine) -> bool:
    """Of an engine with a basis, such as one at which the dual method was stopped."""
    engine.recompute_values()
    engine.refined_prices(engine.cost)
    return 2 * engine.count_violations() > engine.count_attractions()


def _finish(engine: Engine, skips_rays: bool) -> Steps[bool]:
    method = PrimalMethod(engine)
    method.state.skips_rays = skips_rays
    return (yield from method.run(confirm=False)) == Termination.OPTIMAL
