"""What presolve leaves of the real models, against HiGHS's presolve: python -m benchmarks.presolve [NAME ...]"""

import argparse
import csv
import statistics
import sys
import time

from benchmarks.cases import PUBLIC
from solver_core.formats import read_path
from solver_core.presolve import presolve, warm_up

MEAN_RATIO, WORST_RATIO = 1.08, 1.3


def report(model: dict[str, str]) -> float:
    """Print one line, and return the rows that are left over those that HiGHS leaves."""
    problem = read_path(PUBLIC / "real" / model["file"], options={"relax_integers": True})
    lp = problem.as_lp(-1.0 if problem.sense == "maximize" else 1.0)
    began = time.process_time()
    reduced = presolve(lp).lp
    seconds = time.process_time() - began
    theirs = int(model["highs_presolved_rows"])
    ratio = reduced.row_count / theirs
    rows = f"{lp.row_count:>9,}{reduced.row_count:>9,}{theirs:>9,}{ratio:7.2f}"
    print(f"{model['name']:26}{rows}{lp.matrix.nnz:>11,}{reduced.matrix.nnz:>11,}{seconds:9.3f}", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the models to run; all by default")
    names, index = parser.parse_args().names, PUBLIC / "real" / "expected.csv"
    if not index.is_file():
        parser.error(f"{index} is missing")
    with open(index, newline="") as file:
        models = {model["name"]: model for model in csv.DictReader(file) if model["highs_presolved_rows"]}
    if unknown := [name for name in names if name not in models]:
        parser.error(f"no model {unknown[0]!r}: give some of {', '.join(models)}")
    warm_up()
    print(f"{'':26}{'rows':>9}{'left':>9}{'HiGHS':>9}{'ratio':>7}{'nonzeros':>11}{'left':>11}{'seconds':>9}")
    ratios = [report(models[name]) for name in names or models]
    mean, worst = statistics.geometric_mean(ratios), max(ratios)
    print(f"geometric mean {mean:.2f}, worst {worst:.2f}")
    sys.exit("missed a target" if mean > MEAN_RATIO or worst > WORST_RATIO else 0)


if __name__ == "__main__":
    main()
