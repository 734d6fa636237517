"""Blocks and their order: declared or detected, on the problem or on its dual.

Read planning.py first.
"""

import numpy as np
import scipy.sparse as sp

from solver_core.structure.bisection import bisection_order, inward_order
from solver_core.structure.declared import check_blocks, declared_tree
from solver_core.structure.description import describe_tree
from solver_core.structure.dissection import dissect
from solver_core.structure.dual import Dualised, dualise
from solver_core.structure.forest import split_columns
from solver_core.structure.hint import Hint, declared_hint, hint_from
from solver_core.structure.pattern import columns_of
from solver_core.structure.peeling import peeling_order
from solver_core.structure.planning import Plan, describe, plan
from solver_core.structure.shaping import shape

__all__ = [
    "Dualised",
    "Hint",
    "Plan",
    "check_blocks",
    "declared_hint",
    "declared_tree",
    "describe",
    "describe_tree",
    "dissect",
    "dualise",
    "hint_from",
    "plan",
    "warm_up",
]


def warm_up() -> None:
    """Compile or load every kernel of this package."""
    staircase = columns_of(sp.csc_array(np.eye(4) + np.eye(4, k=1))).gathered(np.arange(4))
    ones = np.ones(4, np.int64)
    split_columns(shape(staircase, peeling_order(staircase), ones), staircase.transposed)
    inward_order(staircase, bisection_order(staircase, ones))
