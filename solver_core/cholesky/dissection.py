"""An order by METIS's nested dissection. METIS cannot be interrupted, so a large graph gets a process of its own."""

import contextlib
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from solver_core.cholesky.graph import Graph
from solver_core.control.ahead import POLL_SECONDS
from solver_core.kernels.arrays import Ints
from solver_core.kernels.cache import PACKAGE
from solver_core.structure.partitioner import nested_dissection

LINKS_IN_PROCESS = 1_000_000  # about half a second
_CHILD = """import pickle, sys
from solver_core.structure.partitioner import nested_dissection
pickle.dump(nested_dissection(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"""


def dissection_order(graph: Graph, poll: Callable[[], None]) -> Ints:
    if len(graph.links) > LINKS_IN_PROCESS:
        # Where no process can be started, or it fails, the order is the same and only the wait is longer.
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return _in_a_process(graph, poll)
    return nested_dissection(*graph)


def _in_a_process(graph: Graph, poll: Callable[[], None]) -> Ints:
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as found:
        pickle.dump(tuple(graph), given)
        given.seek(0)
        with subprocess.Popen([sys.executable, "-c", _CHILD], cwd=PACKAGE.parent, stdin=given, stdout=found) as child:
            try:
                while child.poll() is None:
                    poll()
                    time.sleep(POLL_SECONDS)
            finally:
                child.kill()
        found.seek(0)
        order: Ints = pickle.load(found)
        return order
