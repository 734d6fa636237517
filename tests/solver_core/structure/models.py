"""Problems for the tests of structure, and a check of admissibility that shares nothing with the product."""

import numpy as np
import scipy.sparse as sp

from solver_core.model.problem import Block, Problem


def problem_of(matrix, blocks=None, **fields):
    matrix = sp.csc_array(matrix, dtype=float)
    matrix.sort_indices()
    matrix = sp.csc_array((matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)), matrix.shape)
    rows, columns = matrix.shape
    bounds = {"lower": np.zeros(columns), "upper": np.full(columns, np.inf)}
    sides = {"row_lower": np.ones(rows), "row_upper": np.ones(rows)}
    return Problem(**{"costs": np.ones(columns), **bounds, **sides, **fields}, matrix=matrix, blocks=blocks)


def block(name, rows, columns=None, parent=None):
    return Block(name, np.array(rows, np.int32), None if columns is None else np.array(columns, np.int32), parent)


def modellers_blocks(family):
    """The family's blocks, without parents."""
    order = np.argsort(family.row_block, kind="stable")
    return [
        block(f"b{k}", rows) for k, rows in enumerate(np.split(order, np.cumsum(np.bincount(family.row_block))[:-1]))
    ]


def from_family(family, blocks=None, seed=None):
    """The family's problem; with a seed, its rows and columns are shuffled."""
    rows, columns = (np.arange(count) for count in family.matrix.shape)
    if seed is not None:
        rng = np.random.default_rng(seed)
        rows, columns = rng.permutation(rows), rng.permutation(columns)
    sides = {"row_lower": family.row_lower[rows], "row_upper": family.row_upper[rows]}
    matrix = family.matrix[rows][:, columns]
    return problem_of(matrix, blocks, costs=family.cost[columns], upper=family.upper[columns], **sides)


def chains(tree):
    """The blocks on the chain of each block."""
    result = []
    for number in range(tree.block_count):
        chain = []
        while number >= 0:
            assert number not in chain
            chain.append(number)
            number = int(tree.parent[number])
        result.append(frozenset(chain))
    return result


def assert_admissible(tree, matrix):
    assert len(tree.block_of_row) == matrix.shape[0]
    assert tree.block_of_row.dtype == tree.parent.dtype == np.int32
    chain_of, blocks, starts = chains(tree), tree.block_of_row[matrix.indices].tolist(), matrix.indptr.tolist()
    for column in range(matrix.shape[1]):
        touched = set(blocks[starts[column] : starts[column + 1]])
        assert not touched or any(touched <= chain_of[home] for home in touched), f"column {column}"
