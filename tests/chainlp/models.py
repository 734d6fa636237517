"""Small problems with known ends."""

import json
import socket

import numpy as np

from tests.servers import ROOT

EXAMPLE_FILE = ROOT / "examples" / "problem.json"
EXAMPLE = json.loads(EXAMPLE_FILE.read_text())
SAMPLES = ROOT / "tests" / "solver_core" / "formats" / "samples"
INFEASIBLE = {"costs": [1, 1], "matrix": [[1, 1], [1, 2]], "rhs": [1, 5], "senses": ["<=", ">="]}
UNBOUNDED = {"costs": [-1, -1], "matrix": [[1, -1]], "rhs": [1], "senses": "<="}


def packing(rows=12, columns=20, seed=0):
    """Dense and random, so that presolve leaves it alone and its point and duals are unique."""
    random = np.random.default_rng(seed)
    costs, matrix = -random.uniform(1, 2, columns), random.uniform(0, 1, (rows, columns))
    return {"costs": costs, "matrix": matrix, "rhs": random.uniform(5, 6, rows), "senses": "<="}


def silent_port():
    """A loopback port that the caller holds, and on which nothing listens."""
    held = socket.socket()
    held.bind(("127.0.0.1", 0))
    return held
