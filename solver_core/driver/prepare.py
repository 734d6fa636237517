"""The stages before the first pivot: presolve, then the tree. `solve` and `inspect` both go through here."""

from dataclasses import dataclass, replace

from solver_core.control.watch import Watch
from solver_core.model.lp import Lp
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.solution import Structure, WarmStart
from solver_core.model.tree import one_block
from solver_core.presolve import Presolved, presolve
from solver_core.structure import Hint, Plan, check_blocks, declared_hint, declared_tree, describe, hint_from, plan
from solver_core.structure.pattern import ShouldStop

CARRIED_FROM = 20_000  # nonzeros. With fewer, a given basis stays exactly as it is, and presolve would gain little


@dataclass(frozen=True, eq=False)
class Prepared:
    """`lp` is the whole problem, minimising `sign` times its objective. `plan` is for what presolve left of it."""

    lp: Lp
    sign: float
    presolved: Presolved | None
    plan: Plan
    structure: Structure

    @property
    def working_lp(self) -> Lp:
        """The one that the methods see."""
        return self.plan.dual.lp if self.plan.dual else self.presolved.lp if self.presolved else self.lp


def sign_of(problem: Problem, options: Options) -> float:
    return -1.0 if (options.sense or problem.sense) == "maximize" else 1.0


def prepare(problem: Problem, lp: Lp, start: WarmStart | None, watch: Watch) -> Prepared:
    """Presolve if asked and possible, and choose the tree. `lp` is the problem with its working bounds."""
    options, should_stop = watch.options, watch.should_stop
    sign, reduced = sign_of(problem, options), lp
    presolved = rows = columns = None
    watch.enter("structure")
    hint = _hint(problem, options, start, should_stop)
    watch.enter("presolve")
    basis = start.basis if start else None
    if options.presolve and options.structure != "declared" and (not start or lp.matrix.nnz >= CARRIED_FROM):
        declared = declared_hint(problem, should_stop) if hint and hint.is_stored else hint
        presolved = presolve(lp, declared.tree if declared else None, should_stop)
        watch.tidy()
        reduced, rows, columns = presolved.lp, presolved.rows, presolved.columns
        hint, basis = hint and hint.restrict(rows, columns), basis and presolved.carry_basis(basis)
    watch.enter("structure")
    if options.structure == "declared":
        chosen = Plan("declared" if problem.blocks else "none", declared_tree(problem, should_stop))
    elif options.structure == "none":
        chosen = Plan("none", one_block(reduced.row_count))
    else:
        chosen = plan(reduced, hint, should_stop, basis)
    return Prepared(lp, sign, presolved, chosen, describe(chosen, rows, columns))


def on_one_block(prepared: Prepared) -> Prepared:
    """What presolve left, without its tree and not as its dual."""
    presolved = prepared.presolved
    whole = Plan("none", one_block((presolved.lp if presolved else prepared.lp).row_count))
    structure = describe(whole, presolved.rows, presolved.columns) if presolved else describe(whole)
    return replace(prepared, plan=whole, structure=structure)


def unreduced(prepared: Prepared, options: Options) -> Prepared:
    """The problem as given, for a recovery: as one block, unless the blocks must be the declared ones."""
    if options.structure == "declared":
        return prepared
    return replace(prepared, presolved=None, plan=Plan("none", one_block(prepared.lp.row_count)))


def _hint(problem: Problem, options: Options, start: WarmStart | None, should_stop: ShouldStop) -> Hint | None:
    if options.structure == "none":
        check_blocks(problem, options)
    if options.structure != "auto":
        return None
    if start is not None and start.structure is not None:
        return hint_from(start.structure, *problem.matrix.shape)
    return declared_hint(problem, should_stop)
