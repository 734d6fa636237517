"""An edit to a kernel, or to anything that it imports, is never served from the cache; nor is a damaged file."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from solver_core.kernels.cache import PACKAGE, UNUSED_SECONDS, remove_unused

CALLEE = """from solver_core.kernels.jit import inner
from solver_core.probe_constant import STEP
@inner
def callee(number):
    return number {} STEP
"""
CALLER = """from solver_core.kernels.jit import kernel
from solver_core.probe_callee import callee
@kernel
def caller(number):
    return callee(number)
"""
RUN = "from solver_core.probe_caller import caller; print(caller(10), len(caller.stats.cache_hits))"


@pytest.fixture
def run(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "solver_core")
    environment = os.environ | {"CHAINLP_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}

    def run(operator, step):
        (package / "probe_constant.py").write_text(f"STEP = {step}\n")
        (package / "probe_callee.py").write_text(CALLEE.format(operator))
        (package / "probe_caller.py").write_text(CALLER)
        return subprocess.check_output([sys.executable, "-Bc", RUN], cwd=tmp_path, env=environment, text=True).split()

    return run


def test_edits_in_other_files_are_noticed(run):
    assert [run("+", 1), run("+", 1), run("-", 1), run("-", 2)] == [["11", "0"], ["11", "1"], ["9", "0"], ["8", "0"]]


def test_damaged_files_are_compiled_again(run, tmp_path):
    run("+", 1)
    for damage in (lambda data: b"", lambda data: data[:900] + bytes(64) + data[964:]):
        for file in (tmp_path / "cache").rglob("*.nbc"):
            file.write_bytes(damage(file.read_bytes()))
        assert run("+", 1) == ["11", "0"]
    assert run("+", 1) == ["11", "1"]


def test_only_kernels_that_were_long_unused_are_removed(run, tmp_path, monkeypatch):
    monkeypatch.setenv("CHAINLP_CACHE_DIR", str(tmp_path / "cache"))
    run("+", 1)
    run("-", 1)
    for folder in (tmp_path / "cache" / "kernels").iterdir():
        os.utime(folder, (time.time() - 2 * UNUSED_SECONDS,) * 2)
    run("-", 1)
    remove_unused()
    assert [run("-", 1), run("+", 1)] == [["9", "1"], ["11", "0"]]
