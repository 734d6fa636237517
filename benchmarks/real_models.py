"""The suites for real models and for the interior start."""

import statistics
from collections.abc import Iterator

from benchmarks import cases, report
from benchmarks.measure import INTERIOR_PEERS, PEERS, Bench
from benchmarks.report import Row, figure, met, ratio, seconds, table, tally

ALLOWED = 0.03  # seconds that the default may lose to a forced method
STAIRCASES = (
    *("pypsa-model-energy", "pypsa-model-energy-3scen", "pypsa-scigrid-de"),
    *("oemof-storage-investment", "genx-three-zones", "calliope-national"),
)


def _mean(rows: dict[str, Row], names: list[str], ours: str, peers: tuple[str, ...], target: float) -> str:
    found = (rows[name] for name in names if name in rows)
    pairs = [{"ours": row[ours], "peer": peer} for row in found if (peer := report.fastest_peer(row, peers))]
    mean, count = report.mean_ratio(pairs, "peer", "ours")
    return f"{mean} on {count} models (at least {target}: {mean.at_least(target)})"


def _finishing(row: Row) -> float:
    timings = row["interior"].timings
    return (timings.get("crossover", 0.0) + timings.get("simplex", 0.0)) / timings["interior"]


def real(bench: Bench, names: list[str]) -> Iterator[str]:
    """Models as real tools write them, with default options and with `method: "interior"`."""
    rows = {case: bench.compare(case, ("ours", "interior", *PEERS)) for case in names}
    if "ours" in bench.solvers:
        ratios = [ratio(report.fastest_peer(row), row["ours"]) for row in rows.values()]
        methods = [report.method(row["ours"]) for row in rows.values()]
        yield report.times(rows, {"Fastest peer / ours": ratios, "Method": methods})
        yield tally([row["ours"] for row in rows.values()])
        yield (
            f"Against the fastest peer, in the geometric mean: {_mean(rows, names, 'ours', PEERS, 5.5)}; "
            f"on energy models {_mean(rows, cases.names('energy'), 'ours', PEERS, 2)}. "
            f"None is under 0.9: {met(all(found.at_least(0.9) == 'met' for found in ratios))}."
        )
    if "interior" in bench.solvers:
        rows = {case: row for case, row in rows.items() if "interior" in row["interior"].timings}
        peers = {case: report.fastest_peer(row, INTERIOR_PEERS) for case, row in rows.items()}
        lines = [
            [case, seconds(ours), ours.steps, figure(_finishing(row)), ratio(peers[case], ours)]
            for case, row in rows.items()
            for ours in [row["interior"]]
        ]
        yield table(["Case", "Interior (s)", "Steps", "Crossover and pivots / interior", "HiPO or IPX / ours"], lines)
        yield tally([row["interior"] for row in rows.values()])
        finishing = statistics.median(map(_finishing, rows.values()))
        yield (
            f"Against the faster of HiPO and IPX: {_mean(rows, names, 'interior', INTERIOR_PEERS, 1)}; on staircases "
            f"{_mean(rows, list(STAIRCASES), 'interior', INTERIOR_PEERS, 3)}. In the median, crossover and pivots take "
            f"{finishing:.2f} of the interior phase (at most 1: {met(finishing <= 1)})."
        )
    yield report.details(rows)


def others(bench: Bench, names: list[str]) -> Iterator[str]:
    """Other published models, and generated ones of the classic kinds, with default options."""
    rows = {case: bench.compare(case, ("ours", *PEERS)) for case in names}
    ratios = [ratio(report.fastest_peer(row), row.get("ours")) for row in rows.values()]
    yield report.times(
        rows, {"Fastest peer / ours": ratios, "Method": [report.method(row.get("ours")) for row in rows.values()]}
    )
    if "ours" in bench.solvers:
        yield tally([row["ours"] for row in rows.values()])
        published = [name for name in names if name in cases.lines()]
        yield (
            f"Against the fastest peer, in the geometric mean: {_mean(rows, names, 'ours', PEERS, 1.2)}; "
            f"on the published ones {_mean(rows, published, 'ours', PEERS, 1.2)}. "
            f"None is under 0.5: {met(all(found.at_least(0.5) == 'met' for found in ratios))}."
        )
    yield report.details(rows)


def more(bench: Bench, names: list[str]) -> Iterator[str]:
    """Further real models, with default options and with each method forced. A forced one is capped at our time."""
    rows, best = {}, {}
    for case in names:
        row = rows[case] = bench.compare(case, ("ours", *PEERS))
        if "ours" in row:
            best[case] = row["ours"]
            for method in (method for method in ("interior", "dual", "primal") if method in bench.solvers):
                forced = bench.run(case, method, cap=min(bench.cap, best[case].seconds))
                best[case] = (
                    forced if forced.status == "optimal" and forced.seconds < best[case].seconds else best[case]
                )
    if best:
        regrets = [
            max(rows[case]["ours"].seconds - ALLOWED, found.seconds) / found.seconds for case, found in best.items()
        ]
        columns = {
            "Fastest peer / ours": [ratio(report.fastest_peer(row), row["ours"]) for row in rows.values()],
            "Method": [report.method(row["ours"]) for row in rows.values()],
            "Best forced": [
                "-" if found.solver == "ours" else f"{found.solver} {seconds(found)}" for found in best.values()
            ],
            "Ours / that": list(map(figure, regrets)),
        }
        yield report.times(rows, columns)
        yield tally([row["ours"] for row in rows.values()])
        yield f"Against the fastest peer, in the geometric mean: {_mean(rows, names, 'ours', PEERS, 2.5)}."
        mean, worst = statistics.geometric_mean(regrets), max(regrets)
        yield f"Over the best forced method: {mean:.2f} (at most 1.2), and at worst {worst:.2f} (at most 3)."
    yield report.details(rows)


def interior(bench: Bench, names: list[str]) -> Iterator[str]:
    """Netlib and its infeasible set, with `method: "interior"`."""
    results = [bench.run(case, "interior") for case in names]
    yield tally(results)
    optima = [result for result in results if result.status == "optimal"]
    stalled = [result.case for result in optima if not result.converged]
    yield f"The interior phase converges by itself on {len(optima) - len(stalled)} of {len(optima)}; not on {stalled}."


def growth(bench: Bench, names: list[str]) -> Iterator[str]:
    """With `method: "interior"`, the last case against the first, each in a new process."""
    rows = {}
    for case in names:
        bench.close()
        rows[case] = {"interior": bench.run(case, "interior")}
    small, large = rows[names[0]]["interior"], rows[names[-1]]["interior"]
    time, memory = ratio(large, small), report.Ratio(large.mebibytes / small.mebibytes)
    yield report.details(rows)
    yield f"Time grows {time} times (at most 15: {time.at_most(15)})."
    yield f"Memory grows {memory} times (at most 12: {memory.at_most(12)})."
