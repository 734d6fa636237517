"""The time of one `linprog` call on small dense problems, beside SciPy's: `python -m benchmarks.tiny`."""

import timeit

import numpy as np
import scipy.optimize

import chainlp
from benchmarks.report import table

SIZES = ((3, 5), (8, 12), (20, 30), (50, 80))
CALLS, REPEATS = 50, 5


def milliseconds(linprog, rows: int, columns: int) -> float:
    rng = np.random.default_rng(0)
    costs, matrix = -rng.random(columns), rng.random((rows, columns))
    assert linprog(costs, matrix, matrix.sum(axis=1)).status == 0
    return (
        1e3
        * min(timeit.repeat(lambda: linprog(costs, matrix, matrix.sum(axis=1)), number=CALLS, repeat=REPEATS))
        / CALLS
    )


if __name__ == "__main__":
    times = {size: [milliseconds(solver.linprog, *size) for solver in (chainlp, scipy.optimize)] for size in SIZES}
    lines = [["{} by {}".format(*size), f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}"] for size, (a, b) in times.items()]
    print(table(["Size", "chainlp (ms)", "SciPy's HiGHS (ms)", "Ratio"], lines))
