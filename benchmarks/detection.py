"""Detection on the shuffled families, against its targets: python -m benchmarks.detection [--large] [--seed N]"""

import argparse
import sys
import time

import numpy as np
import scipy.sparse as sp

from benchmarks import families
from solver_core import structure
from solver_core.model.lp import Lp

# The size that has about a million nonzeros, the size with ten times as many, and the modeller's longest chain.
CASES = {
    "plants": (4000, 40_000, 40),
    "divisions": (80, 800, 40),
    "commodities": (4000, 40_000, 105),
    "scenarios": (8000, 80_000, 70),
    "portfolio": (28, 60, 74),
}
CHAIN_FACTOR = 1.5
SECONDS_PER_MILLION = 1.0


def shuffled(family: families.Lp, seed: int) -> Lp:
    rng = np.random.default_rng(seed)
    rows, columns = (rng.permutation(count) for count in family.matrix.shape)
    matrix = family.matrix[rows][:, columns].sorted_indices()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    bounds = np.zeros(len(columns)), family.upper[columns], family.row_lower[rows], family.row_upper[rows]
    return Lp(matrix, family.cost[columns], *bounds)


def unstructured(rows: int, seed: int) -> Lp:
    matrix = sp.random_array((rows, 2 * rows), density=5 / rows, format="csc", rng=np.random.default_rng(seed))
    ones = np.ones(2 * rows)
    return Lp(matrix, -ones, 0 * ones, ones, np.full(rows, -np.inf), np.ones(rows))


def report(label: str, lp: Lp) -> tuple[int, float]:
    """Print one line, and return the longest chain and the processor time."""
    began = time.process_time()
    found = structure.describe(structure.plan(lp))
    seconds = time.process_time() - began
    tree = f"{found.source:>9}{found.orientation:>7}{len(found.blocks):>8,} blocks  depth {found.depth}"
    pace = f"{seconds:8.3f} s{1e9 * seconds / lp.matrix.nnz:6.0f} ns each"
    print(f"{label:20}{lp.matrix.nnz:>11,} nonzeros{tree}  chain {found.chain_rows:>6,}{pace}")
    return found.chain_rows, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="also run ten million nonzeros")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    seed, missed = arguments.seed, []
    structure.warm_up()
    for name, (size, large, modellers) in CASES.items():
        for count in [size, large] if arguments.large else [size]:
            lp = shuffled(families.FAMILIES[name](count, seed), seed)
            chain_rows, seconds = report(f"{name} {count}", lp)
            if chain_rows > CHAIN_FACTOR * modellers or seconds > SECONDS_PER_MILLION * lp.matrix.nnz / 1e6:
                missed.append(f"{name} {count}")
    for rows in 1000, 10_000:
        report(f"unstructured {rows}", unstructured(rows, seed))
    for hours in 128, 1024, 8192:
        lp = shuffled(families.storage(hours, seed), seed)
        report(f"storage {hours}", lp)
        forced = structure.describe_tree(structure.dissect(lp.matrix, 32), "detected")
        print(f"{'':20}forced to dissect: depth {forced.depth}, chain {forced.chain_rows}")
    sys.exit(f"missed a target: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
