"""Build a block-angular model from SciPy matrices, solve it, and solve it again after a change."""

import numpy as np
import scipy.sparse as sp

import chainlp

PLANTS, MACHINES, PRODUCTS, MATERIALS = 50, 10, 20, 3
random = np.random.default_rng(0)

shared = random.uniform(0, 1, (MATERIALS, PLANTS * PRODUCTS))
own = sp.block_diag([random.uniform(0, 1, (MACHINES, PRODUCTS)) for _ in range(PLANTS)])
problem = chainlp.Problem(
    costs=random.uniform(1, 2, PLANTS * PRODUCTS),
    matrix=sp.vstack([sp.csr_array(shared), own]),
    rhs=[4.0 * PLANTS] * MATERIALS + [10.0] * (PLANTS * MACHINES),
    senses="<=",
    sense="maximize",
)
print(chainlp.inspect(problem).verdict)

first = chainlp.solve(problem)
print(f"{first.termination}: {first.objective:.2f} after {first.iterations} pivots")

second = chainlp.solve(chainlp.revise(problem, rhs={0: 4.1 * PLANTS}), start=first)
print(f"{second.termination}: {second.objective:.2f} after {second.iterations} more")
