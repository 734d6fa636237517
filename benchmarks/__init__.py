"""Benchmarks: ratios to peer solvers, measured in one run."""
