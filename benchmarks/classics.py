"""Generated problems of the kinds that the public collections hold: covering, network flows and assignment bounds."""

import itertools

import numpy as np
import scipy.sparse as sp

from solver_core.model.problem import Problem


def _cover(rows: np.ndarray, columns: np.ndarray, costs: np.ndarray) -> Problem:
    matrix = sp.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(rows.max() + 1, len(costs)))
    matrix = matrix[np.diff(matrix.indptr) > 0]
    return Problem(costs, matrix, np.ones(matrix.shape[0]), ">=", upper=1)


def covering(rows: int, columns: int, seed: int = 0) -> Problem:
    """Each column covers ten rows at random."""
    rng = np.random.default_rng(seed)
    return _cover(rng.integers(0, rows, 10 * columns), np.arange(10 * columns) // 10, rng.integers(1, 101, columns))


def crews(trips: int, duties: int, seed: int = 0) -> Problem:
    """Cover a railway's trips by duties: up to twelve trips, each leaving soon from where the last one arrived."""
    rng, stations = np.random.default_rng(seed), trips // 25
    origin, departure = rng.integers(0, stations, trips), rng.uniform(0, 24, trips)
    goal, arrival = (
        (origin + rng.choice([-3, -2, -1, 1, 2, 3], trips)) % stations,
        departure + rng.uniform(0.3, 1.2, trips),
    )
    following = np.argsort((departure - arrival[:, None]) % 24 + 1e3 * (goal[:, None] != origin), axis=1)[:, :7]
    paths, lengths = [rng.integers(0, trips, duties)], rng.integers(3, 13, duties)
    for _ in range(11):
        paths.append(following[paths[-1], np.minimum(rng.geometric(0.35, duties) - 1, 6)])
    steps, columns = np.nonzero(np.arange(12)[:, None] < lengths)
    return _cover(np.array(paths)[steps, columns], columns, 1.0 + (lengths + rng.normal(0, 1.5, duties) > 6))


def network_flows(nodes: int, commodities: int, seed: int = 0) -> Problem:
    """Each commodity has one source, in a congested network of near neighbours. More capacity has a price."""
    rng, every = np.random.default_rng(seed), np.arange(nodes)
    places = rng.random((nodes, 2))
    distances = np.hypot(*(places[:, None] - places).T)
    near = np.column_stack([np.argsort(distances, axis=1)[:, 1:5], np.roll(every, -1)])
    pairs = np.column_stack([np.repeat(every, 5), near.ravel()])
    tails, heads = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0).T
    unit, arcs = sp.eye_array(nodes, format="csc"), sp.eye_array(len(tails))
    supplies = -rng.integers(1, 10, (commodities, nodes)) * (rng.random((commodities, nodes)) < 0.1)
    supplies[np.arange(commodities), np.arange(commodities) % nodes] -= supplies.sum(axis=1)
    balances = sp.kron(sp.eye_array(commodities), unit[:, tails] - unit[:, heads])
    matrix = sp.block_array([[balances, None], [sp.hstack([arcs] * commodities), -arcs]])
    costs = 100 * distances[tails, heads] * rng.uniform(0.8, 1.2, (commodities, len(tails)))
    sides = np.append(supplies, commodities * rng.uniform(0.36, 1.2, len(tails)))
    return Problem(np.append(costs, [300.0] * len(tails)), matrix, sides, ["="] * supplies.size + ["<="] * len(tails))


def assignment_bound(size: int, seed: int = 0) -> Problem:
    """Adams and Johnson's relaxation of a quadratic assignment, with sites on a grid."""
    rng, grid = np.random.default_rng(seed), np.column_stack(np.divmod(np.arange(size), 4))
    flows, distances = rng.integers(0, 10, (size, size)), np.abs(grid[:, None] - grid).sum(axis=2)
    costs, columns = [], []
    for unit, site in itertools.product(range(size), repeat=2):
        others = [("unit", unit, site, other) for other in range(size) if other != unit]
        others += [("site", unit, site, other) for other in range(size) if other != site]
        costs.append(0.0)
        columns.append({("unit", unit): 1, ("site", site): 1} | dict.fromkeys(others, -1))
    for (a, b), (s, t) in itertools.product(
        itertools.combinations(range(size), 2), itertools.permutations(range(size), 2)
    ):
        costs.append(flows[a, b] * distances[s, t])
        columns.append(dict.fromkeys([("unit", a, s, b), ("site", a, s, t), ("unit", b, t, a), ("site", b, t, s)], 1))
    row_of = {name: row for row, name in enumerate(dict.fromkeys(itertools.chain(*columns)))}
    entries = [(value, row_of[name], at) for at, column in enumerate(columns) for name, value in column.items()]
    values, *places = zip(*entries, strict=True)
    return Problem(costs, sp.coo_array((values, places)), [float(len(name) == 2) for name in row_of])


CLASSICS = {
    "covering": lambda size, seed: covering(size, 40 * size, seed),
    "crews": lambda size, seed: crews(size, 150 * size, seed),
    "flows": lambda size, seed: network_flows(size, size // 2, seed),
    "assignment": assignment_bound,
}
