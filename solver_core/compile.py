"""Compiles every kernel, or loads it from the cache. `python -m solver_core.compile` does it ahead of time."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from filelock import FileLock
from numba.core import event

from solver_core import formats, presolve, structure
from solver_core.jit import cache_directory
from solver_core.simplex import warm_up

NOTICE = "Compiling the solver's kernels. This happens once, and takes a minute or two."


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    """numba sends this event only when a kernel is not in the cache."""

    def __init__(self, say: Callable[[str], None] | None) -> None:
        self._say = say

    def on_start(self, _: Any) -> None:
        say, self._say = self._say, None
        if say:
            say(NOTICE)

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def _one_process_at_a_time() -> Iterator[None]:
    """Workers that start together would otherwise each compile everything."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a read-only cache needs no lock
            cache_directory().mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(cache_directory() / "compile.lock"))
        yield


def ensure_compiled(say: Callable[[str], None] | None = None) -> None:
    """After this, no solve waits for the compiler. `say` gets one line if there is anything to compile."""
    with _one_process_at_a_time(), event.install_listener("numba:compile", _FirstCompilation(say)):
        formats.warm_up()
        presolve.warm_up()
        structure.warm_up()
        warm_up.warm_up()


if __name__ == "__main__":
    ensure_compiled(lambda line: print(line, file=sys.stderr))
