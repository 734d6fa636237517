"""The public problems in ../shared, which stay outside the project."""

import csv
import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("CHAINLP_SHARED") or Path(__file__).resolve().parents[2] / "shared")
LP = SHARED / "lp"

needs_shared = pytest.mark.skipif(not LP.is_dir(), reason="the public problems are not in ../shared")


def expected(*sets):
    """The lines of expected.csv that belong to the given sets; none if the file is absent."""
    if not LP.is_dir():
        return []
    with open(LP / "expected.csv", newline="") as file:
        return [line for line in csv.DictReader(file) if line["set"] in sets]
