"""The point and the prices of an engine's basis in twice the working precision, by iterative refinement."""

import numpy as np

from solver_core.factor.arrangement import matrix_of
from solver_core.kernels.arrays import Floats
from solver_core.kernels.compensated import Sums, activities, add_to, reduced_costs
from solver_core.simplex.engine import Engine
from solver_core.simplex.recompute import recompute_prices, solve_basics

MOST_STEPS = 6
EXACT = 1e-30  # a residual this small against its terms is left alone


def _magnified(residuals: Sums) -> tuple[Floats, float]:
    """What is left to correct, at unit size since the solves drop small numbers; and its true size."""
    left = np.where(np.abs(residuals.value) > EXACT * residuals.size, residuals.value, 0.0)
    size = float(np.abs(left).max(initial=0.0))
    return (left / size, size) if 0 < size < np.inf else (left, 0.0)


def precise_values(engine: Engine, nonbasic_values: Floats) -> tuple[Floats, Floats]:
    """All variables' values and their tails. What is given for the basic ones does not matter."""
    matrix, change = matrix_of(engine.layout), np.zeros(len(nonbasic_values))
    values, tails = np.where(engine.simplex.is_basic, 0.0, nonbasic_values), np.zeros(len(nonbasic_values))
    for _ in range(MOST_STEPS):
        residuals, size = _magnified(activities(matrix, values, tails))
        if not size:
            break
        solve_basics(engine.simplex, residuals, change)
        add_to(values, tails, -size * change)
    return values, tails


def precise_prices(engine: Engine, cost: Floats) -> tuple[Floats, Floats, Floats]:
    """The prices, their tails and the reduced costs. Overwrites the working costs."""
    matrix, simplex, slacks = matrix_of(engine.layout), engine.simplex, engine.layout.slack_of_row
    prices, tails = np.zeros((2, len(slacks)))
    is_known = simplex.is_basic[slacks]
    prices[is_known] = cost[slacks][is_known]
    for step in range(MOST_STEPS + 1):
        reduced = reduced_costs(matrix, cost, prices, tails)
        simplex.cost[:], size = _magnified(reduced._replace(value=reduced.value * simplex.is_basic))
        if not size or step == MOST_STEPS:
            break
        recompute_prices(simplex)
        add_to(prices, tails, np.where(is_known, 0.0, size * simplex.prices))
    return prices, tails, reduced.value


def precise_solution(engine: Engine) -> tuple[Floats, Floats, Floats, tuple[Floats, Floats]]:
    """The values, prices and reduced costs under the true bounds and costs, and the tails of the first two."""
    engine.ensure_factorised()
    engine.set_bounds(engine.lower, engine.upper)
    values, tails = precise_values(engine, engine.simplex.value)
    prices, price_tails, reduced = precise_prices(engine, engine.cost)
    return values, prices, reduced, (tails, price_tails)


def precise_farkas(engine: Engine, farkas: Floats) -> Floats:
    """Both methods find it as the prices for costs of 0, 1 and -1 on the basic variables."""
    return precise_prices(
        engine, np.rint(np.asarray(matrix_of(engine.layout).T @ farkas, np.float64)) * engine.simplex.is_basic
    )[0]
