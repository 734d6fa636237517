"""A given basis, factorised on the problem as it stands: without presolve, and not on its dual."""

from dataclasses import replace

import numpy as np

from solver_core.control.watch import Watch
from solver_core.model.lp import FREE, Basis, Lp
from solver_core.model.solution import Structure
from solver_core.model.tree import Tree, one_block
from solver_core.presolve.scaling import Scaling, scale
from solver_core.simplex.boundary import engine_for, load_basis
from solver_core.simplex.engine import Engine, Tolerances
from solver_core.structure import hint_from, plan


def engine_at(lp: Lp, basis: Basis, structure: Structure | None, watch: Watch) -> tuple[Engine, Scaling]:
    """Without a `structure` one is detected. A singular basis is repaired. Raises Stopped at a limit."""
    scaled, scaling = scale(_without_unused_bounds(lp, basis))
    engine = engine_for(scaled, _tree(lp, structure, watch), watch, Tolerances())
    load_basis(engine, basis)
    engine.factorise()
    return engine, scaling


def _without_unused_bounds(lp: Lp, basis: Basis) -> Lp:
    """A nonbasic variable may be free at 0 between huge bounds. It must not be moved onto one."""
    columns, rows = basis.columns == FREE, basis.rows == FREE
    return replace(
        lp,
        lower=np.where(columns, -np.inf, lp.lower),
        upper=np.where(columns, np.inf, lp.upper),
        row_lower=np.where(rows, -np.inf, lp.row_lower),
        row_upper=np.where(rows, np.inf, lp.row_upper),
    )


def _tree(lp: Lp, structure: Structure | None, watch: Watch) -> Tree:
    """The solve's tree, with the rows that presolve removed. A tree of the dual does not factorise this basis."""
    if structure and structure.orientation == "dual":
        return one_block(lp.row_count)
    chosen = plan(lp, hint_from(structure, lp.row_count, lp.column_count) if structure else None, watch.should_stop)
    return one_block(lp.row_count) if chosen.dual else chosen.tree
