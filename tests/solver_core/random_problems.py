"""Seeded LPs on random trees."""

import numpy as np
import scipy.sparse as sp

from solver_core.model.problem import Block, Problem


def random_parents(rng, depth):
    """A forest with one chain of `depth` blocks, and side branches that are no deeper."""
    parents, depths = list(range(-1, depth - 1)), list(range(depth))
    for _ in range(rng.integers(depth, 2 * depth + 2)):
        parent = int(rng.choice([-1, *(k for k, level in enumerate(depths) if level < depth - 1)]))
        parents.append(parent)
        depths.append(depths[parent] + 1 if parent >= 0 else 0)
    return parents


def chain_of(parents, block):
    return [] if block < 0 else [block, *chain_of(parents, parents[block])]


def tree_problem(seed, depth, *, density=0.6, degenerate=False, solvable=True):
    """With `solvable`, a feasible point and a feasible dual are planted; otherwise anything may come out."""
    rng = np.random.default_rng(seed)
    parents = random_parents(rng, depth)
    block_of_row = rng.permutation(np.repeat(np.arange(len(parents)), rng.integers(1, 5, len(parents))))
    homes = rng.permutation(np.repeat(block_of_row, 2))
    allowed = np.array([np.isin(block_of_row, chain_of(parents, home)) for home in homes]).T
    shape = allowed.shape
    values = (
        rng.choice([-1.0, 1.0, 2.0], shape) if degenerate else rng.uniform(0.2, 3, shape) * rng.choice([-1, 1], shape)
    )
    matrix = values * allowed * (rng.random(shape) < density)

    x = rng.integers(-1, 3, shape[1]).astype(float)
    lower, upper = _bounds_around(rng, x, degenerate)
    row_lower, row_upper = _bounds_around(
        rng, matrix @ x + (0 if solvable else rng.integers(-1, 2, shape[0])), degenerate
    )
    costs = _multipliers(rng, lower, upper, degenerate) + matrix.T @ _multipliers(rng, row_lower, row_upper, degenerate)
    if not solvable and rng.random() < 0.5:
        costs = costs + rng.integers(-2, 3, shape[1])
    sign = rng.choice([1, -1])
    blocks = [
        Block(f"b{k}", np.flatnonzero(block_of_row == k), None, None if parent < 0 else f"b{parent}")
        for k, parent in enumerate(parents)
    ]
    bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
    sense = "minimize" if sign > 0 else "maximize"
    return Problem(sign * costs, sp.csc_array(matrix), **bounds, sense=sense, offset=3.0, blocks=blocks)


def _bounds_around(rng, point, degenerate):
    """Below, above, both, fixed or none."""
    kind = rng.choice(5, len(point), p=[0.4, 0.15, 0.2, 0.17, 0.08])
    below, above = rng.integers(0, 2, (2, len(point))) if degenerate else rng.uniform(0, 2, (2, len(point)))
    lower = np.select([kind == 3, (kind == 0) | (kind == 2)], [point, point - below], -np.inf)
    upper = np.select([kind == 3, (kind == 1) | (kind == 2)], [point, point + above], np.inf)
    return lower, upper


def _multipliers(rng, lower, upper, degenerate):
    below, above = rng.integers(0, 2, (2, len(lower))) if degenerate else rng.uniform(0, 2, (2, len(lower)))
    return below * np.isfinite(lower) - above * np.isfinite(upper) * 1.0


def rescaled(problem, seed, spread):
    """The same LP, shuffled, with rows and columns multiplied by factors within `spread` of each other."""
    rng = np.random.default_rng(seed)
    rows, columns = (rng.permutation(count) for count in problem.matrix.shape)
    by_row, by_column = (spread ** rng.uniform(-0.5, 0.5, count) for count in problem.matrix.shape)
    return Problem(
        problem.costs[columns] * by_column,
        sp.diags_array(by_row) @ problem.matrix[rows][:, columns] @ sp.diags_array(by_column),
        row_lower=problem.row_lower[rows] * by_row,
        row_upper=problem.row_upper[rows] * by_row,
        lower=problem.lower[columns] / by_column,
        upper=problem.upper[columns] / by_column,
        sense=problem.sense,
        offset=problem.offset,
    )
