"""Factorises a system whose factor has over 2^30 entries, and solves with it. It takes some 14 GiB of memory.

python -m benchmarks.huge_factor [WIDTH LENGTH]
"""

import sys
import time

import numpy as np
import scipy.sparse as sp

from solver_core.cholesky import system
from solver_core.cholesky.analysis import Analysis
from solver_core.cholesky.elimination_tree import elimination_tree
from solver_core.cholesky.graph import Graph
from solver_core.cholesky.schedule import Factoriser
from solver_core.cholesky.ties import NO_TIES
from solver_core.control.team import Team
from solver_core.machine import default_threads


def _path(nodes: int) -> sp.sparray:
    return sp.eye_array(nodes, nodes - 1) - sp.eye_array(nodes, nodes - 1, k=-1)


def main(width: int = 1000, length: int = 1100) -> int:
    """Flows on a grid, in an order by rows of the grid, which fills a band."""
    along, across = sp.kron(_path(length), sp.eye_array(width)), sp.kron(sp.eye_array(length), _path(width))
    matrix, rng = sp.hstack([along, across], format="csc"), np.random.default_rng(0)
    (rows, columns), pattern = matrix.shape, sp.csr_array(matrix @ matrix.T)
    pattern.setdiag(0)
    pattern.eliminate_zeros()
    graph = Graph(pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32))
    tree = elimination_tree(graph, np.arange(rows, dtype=np.int32))
    equations = system.new_system(matrix, NO_TIES, Analysis(np.zeros(0, np.int32), graph, tree, 0.0, 1.0))
    equations.diagonal[:], equations.dual_regularisation = rng.uniform(0.1, 10, columns), 1e-2
    equations.weights /= equations.diagonal
    sides, primal = system.new_solve(equations, np.zeros(rows), np.zeros(0), columns), rng.normal(size=rows)
    sides.primal_side[equations.node_of_row], began = primal, time.perf_counter()
    with Team(default_threads()) as team:
        Factoriser(equations, team, lambda: None).factorise()
        system.solve(sides, team)
    residual = np.abs(matrix @ sides.dx + 1e-2 * sides.dy[equations.node_of_row] - primal).max()
    print(f"{tree.entries:,} entries, {time.perf_counter() - began:.0f} s, largest residual {residual:.1e}")
    return int(not residual < 1e-9)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
