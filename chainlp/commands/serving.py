"""`chainlp serve` and `chainlp worker`. The service is imported late, so that `--help` stays quick."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The directory of the SQLite database.", show_default="chainlp-data"),
]
Database = Annotated[str | None, typer.Option(metavar="URL", help="A postgresql:// URL, instead of --data.")]


@contextlib.contextmanager
def _startup_errors() -> Iterator[None]:
    from service.errors import StartupError

    try:
        yield
    except StartupError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None


def serve(
    host: Annotated[
        str | None,
        typer.Option(help="Any address but loopback needs API keys or --no-auth.", show_default="127.0.0.1"),
    ] = None,
    port: Annotated[int | None, typer.Option(help="0 takes any free port.", show_default="8000")] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Jobs that run at once; 0 for the API alone.", show_default="the usable cores, up to 4"
        ),
    ] = None,
    data: Data = None,
    database: Database = None,
    no_auth: Annotated[bool, typer.Option("--no-auth", help="Let in anyone who can reach the address.")] = False,
) -> None:
    """Run the HTTP service with its workers. Limits and other settings are CHAINLP_* variables."""
    from service import server
    from service.settings import load_settings

    with _startup_errors():
        server.serve(
            load_settings(host=host, port=port, workers=workers, data=data, database=database, no_auth=no_auth or None)
        )


def worker(data: Data = None, database: Database = None) -> None:
    """Run one worker, which solves the jobs of a service that uses the same database."""
    from service.settings import load_settings
    from service.worker import work

    with _startup_errors():
        work(load_settings(data=data, database=database))
