"""The `chainlp` command."""

import typer

from chainlp.commands import serving

app = typer.Typer(
    help="A simplex solver and HTTP service for block-structured linear programs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serving.serve)
app.command()(serving.worker)


def main() -> None:
    app(prog_name="chainlp")


if __name__ == "__main__":
    main()
