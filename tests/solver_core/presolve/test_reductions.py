"""Each reduction, planted in dense random problems that offer little else, and undone for every outcome."""

from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

from solver_core.model.lp import Lp
from solver_core.presolve import presolve
from tests.solver_core.presolve.round_trip import round_trip

ROWS, COLUMNS, INF = 6, 7, np.inf


class Draft:
    """Bounds are distances from the point `x`. A plant changes the first rows and columns, and says what must go."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.matrix = random.integers(1, 6, (ROWS, COLUMNS)) * random.choice([-1.0, 1.0], (ROWS, COLUMNS))
        self.x, self.costs = random.integers(-2, 3, (2, COLUMNS)) * 1.0
        self.down, self.up = random.choice([1, 2, INF], (2, COLUMNS))
        self.below, self.above = random.permuted([random.choice([1, INF, INF], ROWS), np.ones(ROWS)], axis=0)

    def keep_in_row(self, row, count):
        self.matrix[row, count:] = 0

    def keep_in_column(self, column, count):
        self.matrix[count:, column] = 0

    def equation(self, row):
        self.below[row] = self.above[row] = 0

    def lp(self, infeasible):
        """The last row may contradict the others. Rows and columns are then given random signs and units."""
        matrix, below, above = self.matrix.copy(), self.below.copy(), self.above.copy()
        if infeasible:
            signs = np.where(np.isfinite(above[:-1]), 1, -1)
            signs[:3] *= self.random.integers(2)
            matrix[-1], below[-1], above[-1] = signs @ matrix[:-1], -30, INF
        rows, columns = (self.random.choice([-2, -1, -0.3, 0.5, 1, 3], count) for count in matrix.shape)
        activity = matrix @ self.x
        bounds = np.sort(np.array([self.x - self.down, self.x + self.up]) / columns, axis=0)
        sides = np.sort(np.array([activity - below, activity + above]) * rows, axis=0)
        return Lp(sp.csc_array(rows[:, None] * matrix * columns), self.costs * columns, *bounds, *sides)


def redundant_row(draft):
    draft.keep_in_row(0, 3)
    draft.down[:3], draft.up[:3], draft.below[0], draft.above[0] = 1, 1, 15, 15
    return 1, 0


def singleton_row(draft):
    draft.keep_in_row(0, 1)
    return 1, 0


def forcing_row(draft):
    draft.matrix[0] = [1, 2, 3, 0, 0, 0, 0]
    draft.down[:3], draft.above[0] = 0, 0
    return 1, 3


def parallel_row(draft):
    draft.matrix[0] = draft.matrix[1]
    return 1, 0


def dependent_row(draft):
    fixed_column(draft)
    draft.matrix[:3] = [[1, 1, 2, 0, 0, -1, -3], [0, -1, -2, 1, 4, 0, 0], [-1, 0, 0, -1, -4, 1, 3]]
    draft.down[1:], draft.up[1:3] = 1, 1
    for row in range(3):
        draft.equation(row)
    return 1, 1


def fixed_column(draft):
    draft.down[0] = draft.up[0] = 0
    return 0, 1


def column_without_locks(draft):
    draft.matrix[:, 0] = [1, 2, 3, 0, 0, 0]
    draft.below[:3], draft.above[:3], draft.costs[0], draft.down[0] = INF, 1, 1, 1
    return 0, 1


def dominated_column(draft, cost=4):
    """Two singletons cap the duals of two equations at 1."""
    draft.matrix[:, :3] = 0
    draft.matrix[:2, :3] = [[1, 1, 0], [2, 0, 1]]
    draft.costs[:3], draft.down[:3], draft.up[1:3] = [cost, 1, 1], 1, INF
    draft.equation(0)
    draft.equation(1)
    return 0, 1


def weakly_dominated_column(draft):
    return dominated_column(draft, cost=3)


def forcing_column(draft):
    draft.matrix[:, 0] = [1, 2, 3, 0, 0, 0]
    draft.below[:3], draft.above[:3], draft.costs[0], draft.up[0] = 1, INF, 0, INF
    return 3, 1


def slack(draft):
    draft.keep_in_column(0, 1)
    draft.equation(0)
    draft.costs[0] = 0
    return 0, 1


def duplicate_column(draft):
    draft.matrix[:, 0], draft.costs[0], draft.x[:2] = draft.matrix[:, 1], draft.costs[1], 0
    draft.down[0], draft.up[1] = draft.random.choice([0, 1]), 0
    draft.down[1], draft.up[0] = draft.random.choice([1, INF]), 2 if draft.down[0] else INF
    return 0, 1


def dearer_parallel_column(draft):
    draft.matrix[:, 0], draft.costs[0], draft.down[0], draft.up[1] = draft.matrix[:, 1], draft.costs[1] + 1, 1, INF
    return 0, 1


def doubleton(draft):
    draft.keep_in_row(0, 2)
    draft.equation(0)
    return 1, 1


def free_column(draft):
    draft.equation(0)
    draft.down[0] = draft.up[0] = INF
    return 1, 1


def implied_free_column(draft):
    """Its bound follows from another row than the equation."""
    draft.equation(0)
    draft.matrix[1] = [1, -1, -2, 0, 0, 0, 0]
    draft.down[:3], draft.up[0], draft.below[1], draft.above[1] = [4, 1, 1], INF, 1, INF
    return 1, 1


def binding_inequality(draft):
    """Only the first row stops the first column from falling."""
    draft.matrix[:, 0] = [1, 2, 3, 0, 0, 0]
    draft.below[:3], draft.above[1:3] = [1, INF, INF], 1
    draft.costs[0], draft.down[0], draft.up[0] = draft.random.choice([0, 1]), INF, INF
    return 1, 1


def binding_doubleton(draft):
    """The same, with a bound that the other column takes over."""
    binding_inequality(draft)
    draft.keep_in_row(0, 2)
    draft.up[0] = 1
    return 1, 1


def bound_implied_by_binding(draft):
    """The row implies the column's upper bound only once it is known to bind."""
    binding_inequality(draft)
    draft.keep_in_row(0, 3)
    draft.down[1:3], draft.up[:3] = 1, [10, 1, 1]
    return 1, 1


PLANTS = [
    redundant_row,
    singleton_row,
    forcing_row,
    parallel_row,
    dependent_row,
    fixed_column,
    column_without_locks,
    dominated_column,
    weakly_dominated_column,
    forcing_column,
    slack,
    duplicate_column,
    dearer_parallel_column,
    doubleton,
    free_column,
    implied_free_column,
    binding_inequality,
    binding_doubleton,
    bound_implied_by_binding,
]


@pytest.mark.parametrize("plant", PLANTS, ids=lambda plant: plant.__name__)
def test_a_reduction_is_made_and_undone(plant):
    outcomes = Counter()
    for seed in range(120):
        draft = Draft(seed)
        rows, columns = plant(draft)
        infeasible = seed % 4 == 0
        if seed % 4 == 1:  # room for a ray
            draft.up[3:] = draft.down[3:] = INF
            draft.above[3:], draft.below[3:] = INF, 1
        lp = draft.lp(infeasible)
        reduced = presolve(lp).lp
        is_made = reduced.row_count <= ROWS - rows and reduced.column_count <= COLUMNS - columns
        assert is_made or infeasible, seed
        if (result := round_trip(lp)) and is_made:
            outcomes[result.termination] += 1
    assert len(outcomes) == 3
    assert min(outcomes.values()) >= 3


def test_dense_problems_offer_little_else():
    whole = [presolve(Draft(seed).lp(False)).lp.matrix.shape == (ROWS, COLUMNS) for seed in range(100)]
    assert sum(whole) > 60
