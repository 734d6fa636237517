"""`chainlp solve`. The solver is imported late, so that `--help` stays quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chainlp.commands import exits, flags

if TYPE_CHECKING:
    from solver_core.model import Solution

Url = Annotated[
    str | None,
    typer.Option(
        "--url", metavar="URL", envvar="CHAINLP_URL", help="Solve on this server. Its key goes in CHAINLP_API_KEY."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the solution as JSON, alone on standard output.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write the solution: as CSV if FILE ends in .csv, else as JSON."
    ),
]


def solve(
    file: flags.Model,
    url: Url = None,
    as_json: Json = False,
    output: Output = None,
    blocks: flags.Blocks = None,
    time: flags.Time = None,
    stoch: flags.Stoch = None,
    structure: flags.Structure = None,
    method: flags.Method = None,
    time_limit: flags.TimeLimit = None,
    iteration_limit: flags.IterationLimit = None,
    threads: flags.Threads = None,
    presolve: flags.Presolve = None,
    feasibility_tolerance: flags.FeasibilityTolerance = None,
    optimality_tolerance: flags.OptimalityTolerance = None,
    relax_integers: flags.RelaxIntegers = None,
    sense: flags.Sense = None,
    trace: flags.Trace = None,
    priority: flags.Priority = None,
    tags: flags.Tags = None,
) -> None:
    """Solve a model, here or on a server. Ctrl-C stops it and reports the best point so far."""
    companions = flags.given(blocks=blocks, time=time, stoch=stoch)
    options = flags.given(
        structure=structure,
        method=method,
        time_limit=time_limit,
        iteration_limit=iteration_limit,
        threads=threads,
        presolve=presolve,
        feasibility_tolerance=feasibility_tolerance,
        optimality_tolerance=optimality_tolerance,
        relax_integers=relax_integers,
        sense=sense,
        trace=trace,
        priority=priority,
        tags=tags or None,
    )
    with exits.reported_errors():
        from chainlp.commands.output import check_target

        if output:
            check_target("--output", output, [file, *companions.values()])
        solution = _on_server(url, file, companions | options) if url else _here(file, companions | options)
        _report(solution, as_json, output)
    raise typer.Exit(exits.CODE_OF_TERMINATION[solution.termination])


def _here(file: Path, keywords: dict[str, Any]) -> "Solution":
    from chainlp import local
    from chainlp.commands.live import monitoring

    with flags.model_path(file) as path:
        problem = local.read(path, **keywords)
    local.load_kernels()  # Ctrl-C must stay an interrupt while they compile.
    with monitoring() as monitor:
        return local.solve(problem, observer=monitor, trace="none")


def _on_server(url: str, file: Path, keywords: dict[str, Any]) -> "Solution":
    from chainlp.commands.live import monitoring
    from chainlp.errors import NoResultError
    from chainlp.remote.client import Client

    with flags.model_path(file) as path, Client(url) as client:
        with monitoring() as monitor:
            monitor.status = "sending"
            submitted = client.submit(path, **keywords)
            exits.say(f"job {submitted.id}")
            for job in client.watch(submitted):
                monitor.status, monitor.progress = job.status, job.progress
                if monitor.interrupted:
                    job = client.cancel(job)
                    break
        try:
            return client.solution(job)
        except NoResultError as error:
            exits.say(str(error))
            raise typer.Exit(exits.INTERRUPTED) from None


def _report(solution: "Solution", as_json: bool, path: Path | None) -> None:
    from chainlp.commands import output, summary
    from solver_core.formats import solution_to_json

    exits.warn(solution.warnings)
    try:
        if path:  # First, since the reader of standard output may have gone.
            output.write_solution(solution, path)
    finally:
        print(output.as_json(solution_to_json(solution)) if as_json else "\n".join(summary.solution_lines(solution)))
