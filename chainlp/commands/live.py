"""What happens while `chainlp solve` waits: a line of progress on a terminal, and Ctrl-C."""

import contextlib
import signal
import sys
from collections.abc import Callable, Iterator

from chainlp.commands.text import counted, plain
from solver_core.control import Observer, Progress


class Monitor(Observer):
    """Keeps the latest news of a solve, and whether the user has asked it to stop."""

    def __init__(self) -> None:
        self.interrupted = False
        self.status = "starting"
        self.progress: Progress | None = None

    def should_stop(self) -> bool:
        return self.interrupted

    def on_progress(self, progress: Progress) -> None:
        self.progress = progress

    def line(self) -> str:
        if self.interrupted:
            return "stopping; press Ctrl-C again to leave without a point"
        if (progress := self.progress) is None:
            return self.status
        parts = [f"{progress.seconds:.1f} s", progress.stage]
        if progress.stage != "interior":  # It makes no pivots, so their count would stand still.
            parts.append(counted(progress.iterations, "iteration"))
        if progress.objective is not None:
            parts.append(f"objective {progress.objective:.9g}")
        if progress.infeasibility:
            parts.append(f"infeasibility {progress.infeasibility:.2g}")
        return plain("  ".join(parts))


@contextlib.contextmanager
def monitoring() -> Iterator[Monitor]:
    """Within this, the first Ctrl-C asks the solve to stop, and the second raises KeyboardInterrupt."""
    monitor = Monitor()

    def interrupt(*_: object) -> None:
        if monitor.interrupted:
            raise KeyboardInterrupt
        monitor.interrupted = True

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        with _display(monitor.line) if sys.stderr.isatty() else contextlib.nullcontext():
            yield monitor
    finally:
        signal.signal(signal.SIGINT, before)


def _display(line: Callable[[], str]) -> contextlib.AbstractContextManager[object]:
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    console = Console(stderr=True)
    spinner = Spinner("dots" if console.encoding.startswith("utf") else "line")

    def draw() -> Spinner:
        spinner.update(text=Text(line()))
        return spinner

    return Live(console=console, get_renderable=draw, refresh_per_second=8, transient=True, redirect_stdout=False)
