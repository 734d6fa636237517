"""Exit codes, and errors as one line on standard error."""

import contextlib
from collections.abc import Iterable, Iterator

import typer

from chainlp.commands.text import plain
from chainlp.errors import ChainLPError, ProblemError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
CODE_OF_TERMINATION = {
    "optimal": 0,
    "infeasible": 3,
    "unbounded": 4,
    "time_limit": 5,
    "iteration_limit": 5,
    "imprecise": 6,
    "cancelled": INTERRUPTED,
}
EXPLANATION = (
    "Exit codes: 0 optimal, 1 failure, 2 bad input, 3 infeasible, 4 unbounded, 5 time or iteration limit, "
    "6 imprecise, 130 cancelled."
)


def say(line: str) -> None:
    typer.echo(plain(line), err=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


@contextlib.contextmanager
def reported_errors() -> Iterator[None]:
    try:
        yield
    except ChainLPError as error:
        say(f"error: {error}")
        raise typer.Exit(BAD_INPUT if isinstance(error, ProblemError) else FAILED) from None
    except MemoryError:
        say("error: out of memory")
        raise typer.Exit(FAILED) from None
    except KeyboardInterrupt:
        say("interrupted, with no point to report")
        raise typer.Exit(INTERRUPTED) from None
