"""Cutting stock by column generation over HTTP. Start `chainlp serve` first, or set CHAINLP_URL.

A column is a pattern: how many pieces of each width to cut from one roll. Each round adds the pattern that the duals
value most, and the server goes on from the last basis.
"""

import numpy as np

import chainlp

ROLL = 100
WIDTHS, ORDERS = [47, 38, 29, 21, 13], [90, 140, 210, 160, 300]


def best_pattern(prices: np.ndarray) -> np.ndarray:
    """A knapsack: `best[room]` is the pattern of most value that fits into `room`."""
    pieces = np.eye(len(WIDTHS), dtype=int)
    best = [0 * pieces[0]]
    for room in range(1, ROLL + 1):
        longer = [best[room - width] + piece for width, piece in zip(WIDTHS, pieces, strict=True) if width <= room]
        best.append(max([best[-1], *longer], key=lambda pattern: pattern @ prices))
    return best[ROLL]


with chainlp.Client() as client:
    plain_patterns = np.diag([ROLL // width for width in WIDTHS])
    job = client.wait(client.submit(chainlp.Problem(np.ones(len(WIDTHS)), plain_patterns, ORDERS, ">=")))
    print(f"{job.termination}: {job.objective:.2f} rolls, with one width in each pattern")

    while True:
        prices = client.solution(job).duals
        pattern = best_pattern(prices)
        if pattern @ prices <= 1 + 1e-6:  # No pattern is worth more than the roll that it takes.
            break
        job = client.wait(client.revise(job, add_columns=[{"cost": 1, "entries": dict(enumerate(pattern))}]))
        print(f"  with {pattern}, {job.objective:.2f} rolls")
    print(f"{job.termination}: {job.objective:.2f} rolls, over all patterns")
