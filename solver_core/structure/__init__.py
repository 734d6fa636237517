"""Blocks and their order: declared or detected, on the problem or on its dual."""

from solver_core.structure.declared import check_blocks, declared_tree
from solver_core.structure.description import describe_tree
from solver_core.structure.dual import Dualised, dualise

__all__ = ["Dualised", "check_blocks", "declared_tree", "describe_tree", "dualise"]
