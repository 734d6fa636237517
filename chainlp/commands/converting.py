"""`chainlp convert`. The solver is imported late, so that `--help` stays quick."""

from pathlib import Path
from typing import Annotated

import typer

from chainlp.commands import exits, flags

In = Annotated[Path, typer.Argument(metavar="IN", help=flags.MODEL_HELP)]
Out = Annotated[Path, typer.Argument(metavar="OUT", help="Ends in .json, .mps or .lp, perhaps with .gz, .bz2 or .xz.")]
WriteBlocks = Annotated[
    Path | None, typer.Option(metavar="FILE.dec", help="Also write the declared blocks, or else the detected ones.")
]


def convert(
    file: In,
    out: Out,
    write_blocks: WriteBlocks = None,
    blocks: flags.Blocks = None,
    time: flags.Time = None,
    stoch: flags.Stoch = None,
    relax_integers: flags.RelaxIntegers = None,
    sense: flags.Sense = None,
) -> None:
    """Write a model in another format. An SMPS model is written as its expansion."""
    options = flags.given(relax_integers=relax_integers, sense=sense)
    with exits.reported_errors():
        from chainlp import local
        from chainlp.commands.output import check_target
        from solver_core.formats import check_model_path

        check_model_path(out)
        for flag, path in (("OUT", out), ("--write-blocks", write_blocks)):
            if path:
                check_target(flag, path, [file, blocks, time, stoch])
        with flags.model_path(file) as path:
            problem = local.read(path, blocks=blocks, time=time, stoch=stoch, **options)
        exits.warn(problem.warnings)
        exits.warn(local.write_files(problem, out, write_blocks))
