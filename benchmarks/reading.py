"""Reading and writing files, beside HiGHS: python -m benchmarks.reading [--written]

It times both readers on each real LP file, unpacked. With --written, HiGHS instead solves every Netlib problem from
the MPS and the LP file that chainlp writes.
"""

import argparse
import csv
import lzma
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import highspy

from benchmarks.cases import PUBLIC
from solver_core import formats

MOST_RATIO = 2.0
TOLERANCE = 1e-8


def read_by_highs(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        sys.exit(f"HiGHS cannot read {path.name}")
    return highs


def least_seconds(work: Callable[[], object], repeats: int) -> float:
    """Processor time."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def slow_readings(scratch: Path, repeats: int) -> Iterator[str]:
    print(f"{'file':32}{'MB':>7}{'chainlp':>10}{'HiGHS':>10}{'ratio':>7}")
    for packed in sorted(PUBLIC.glob("real/*.lp.xz")):
        path = scratch / "model.lp"
        size = path.write_bytes(lzma.decompress(packed.read_bytes()))
        ours = least_seconds(partial(formats.read_path, path, options={"relax_integers": True}), repeats)
        theirs = least_seconds(partial(read_by_highs, path), repeats)
        print(f"{packed.stem:32}{size / 1e6:7.1f}{ours:8.2f} s{theirs:8.2f} s{ours / theirs:7.2f}", flush=True)
        if ours > MOST_RATIO * theirs:
            yield packed.stem


def wrong_optima(scratch: Path) -> Iterator[str]:
    with open(PUBLIC / "expected.csv", newline="") as file:
        lines = [line for line in csv.DictReader(file) if line["set"] == "netlib"]
    for line in lines:
        problem = formats.read_path(PUBLIC / line["model"])
        for path in (scratch / "model.mps", scratch / "model.lp"):
            formats.write_problem(problem, path)
            highs = read_by_highs(path)
            highs.run()
            objective, status = highs.getObjectiveValue(), highs.getModelStatus()
            is_right = math.isclose(objective, float(line["objective"]), rel_tol=TOLERANCE)
            print(f"{line['model']:32}{path.suffix:5}{objective:22.12g}{line['objective']:>22}", flush=True)
            if status != highspy.HighsModelStatus.kOptimal or not is_right:
                yield line["model"] + path.suffix


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--written", action="store_true", help="check the files that chainlp writes")
    parser.add_argument("--repeats", type=int, default=3, help="the least of so many times counts")
    arguments = parser.parse_args()
    if not PUBLIC.is_dir():
        sys.exit(f"the public problems are not in {PUBLIC}")
    formats.warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        missed = list(
            wrong_optima(Path(scratch)) if arguments.written else slow_readings(Path(scratch), arguments.repeats)
        )
    sys.exit(f"missed a target: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
