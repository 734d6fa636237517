"""An edit to a kernel, or to anything that it imports, is never served from the cache."""

import os
import shutil
import subprocess
import sys

from solver_core.kernels.jit import PACKAGE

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


def test_edits_in_other_files_are_noticed(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "solver_core")
    environment = os.environ | {"CHAINLP_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}

    def run(operator, step):
        (package / "probe_constant.py").write_text(f"STEP = {step}\n")
        (package / "probe_callee.py").write_text(CALLEE.format(operator))
        (package / "probe_caller.py").write_text(CALLER)
        return subprocess.check_output([sys.executable, "-Bc", RUN], cwd=tmp_path, env=environment, text=True).split()

    assert [run("+", 1), run("+", 1), run("-", 1), run("-", 2)] == [["11", "0"], ["11", "1"], ["9", "0"], ["8", "0"]]
