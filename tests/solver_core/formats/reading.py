"""Short ways to read text and samples, and to compare problems."""

from pathlib import Path

from solver_core.formats import Limits, Source, problem_to_json, read_problem

SAMPLES = Path(__file__).parent / "samples"
DEFAULT_LIMITS = Limits()


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def source(name, content):
    return Source(name, content if isinstance(content, bytes) else content.encode())


def read(model, *, options=None, limits=DEFAULT_LIMITS, **others):
    others = {name: source(name, content) for name, content in others.items()}
    return read_problem(source("model", model), **others, options=options, limits=limits)


def content(problem):
    return {key: value for key, value in problem_to_json(problem).items() if key != "name"}


def bounds(problem):
    return list(zip(problem.lower, problem.upper, strict=True))


def row_bounds(problem):
    return list(zip(problem.row_lower, problem.row_upper, strict=True))
