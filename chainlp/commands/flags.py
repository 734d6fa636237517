"""The arguments that `solve` and `inspect` share, and the options as flags."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

Model = Annotated[Path, typer.Argument(metavar="FILE", help="JSON, MPS, LP or an SMPS core; plain or compressed.")]
Blocks = Annotated[Path | None, typer.Option(metavar="FILE", help="A .dec file that declares the blocks.")]
Time = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The SMPS time file, if it does not lie beside the core.")
]
Stoch = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The SMPS stoch file, if it does not lie beside the core.")
]

Structure = Annotated[
    Literal["auto", "declared", "none"] | None,
    typer.Option(help="Find the best tree, use exactly the declared blocks, or use one block.", show_default="auto"),
]
Method = Annotated[
    Literal["auto", "primal", "dual"] | None, typer.Option(help="The simplex method.", show_default="auto")
]
Trace = Annotated[
    Literal["summary", "full", "none"] | None,
    typer.Option(help="The pivots that the server keeps, with --url.", show_default="summary"),
]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this time, with the best point.")]
IterationLimit = Annotated[
    int | None, typer.Option(metavar="N", help="Stop after so many pivots, with the best point.")
]
Threads = Annotated[int | None, typer.Option(metavar="N", help="The most threads to use.", show_default="1")]
Presolve = Annotated[
    bool | None, typer.Option("--presolve/--no-presolve", help="Simplify the problem first.", show_default="presolve")
]
FeasibilityTolerance = Annotated[
    float | None, typer.Option(metavar="X", help="How far a bound may be broken.", show_default="1e-7")
]
OptimalityTolerance = Annotated[
    float | None, typer.Option(metavar="X", help="How far a reduced cost may have the wrong sign.", show_default="1e-7")
]
RelaxIntegers = Annotated[bool | None, typer.Option("--relax-integers", help="Take integer columns as continuous.")]
Sense = Annotated[Literal["minimize", "maximize"] | None, typer.Option(help="Override the sense of the file.")]
Priority = Annotated[
    int | None, typer.Option(metavar="N", help="With --url: -100 to 100; higher runs first.", show_default="0")
]


def given(**options: object) -> dict[str, Any]:
    """A flag that was not given leaves the option of a JSON model as it is."""
    return {name: value for name, value in options.items() if value is not None}
