"""The numba plumbing: how kernels are compiled and cached, and how they hold their state.

Read jit.py first, then record.py.
"""
