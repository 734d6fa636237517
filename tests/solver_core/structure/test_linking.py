"""Which wide or heavily linked problems get a tree."""

import numpy as np
import scipy.sparse as sp

import chainlp
from benchmarks.classics import covering, network_flows
from solver_core.structure import plan, planning


def test_many_large_leaves_may_have_many_linking_rows():
    problem = network_flows(100, 100)
    assert plan(problem.as_lp()).tree.block_count == 101
    assert plan(network_flows(100, 20).as_lp()).tree.block_count == 1


def test_tiny_leaves_may_not():
    leaves = sp.kron(sp.eye_array(1500), np.ones((10, 12)))
    linking = sp.random_array((1400, 18_000), density=0.004, rng=np.random.default_rng(0))
    problem = chainlp.Problem(np.ones(18_000), sp.vstack([leaves, linking]), np.ones(16_400), ">=")
    assert plan(problem.as_lp()).tree.block_count == 1


def test_a_sample_rules_out_a_tree_only_if_there_is_none(monkeypatch):
    seen, detect = [], planning._detect
    monkeypatch.setattr(
        planning, "_detect", lambda sides, stop: seen.append(sides[0].lp.column_count) or detect(sides, stop)
    )
    one = covering(200, 20_000)
    assert (plan(one.as_lp()).source, seen) == ("none", [1600])
    many = sp.block_diag([covering(20, 1000, seed).matrix for seed in range(20)])
    assert plan(chainlp.Problem(np.ones(20_000), many, np.ones(400), ">=").as_lp()).tree.block_count == 20
