"""What an arrival costs, and how that scales."""

import tracemalloc
from collections.abc import Hashable, Mapping
from functools import partial
from itertools import product

import numpy as np

import tomlib as tom
from benchmarks.timing import Job, print_table, side_by_side, spread
from tests.literal import run_literally
from tomlib.simulation.policies import Ranking

ARRIVALS, RUNS = 300_000, 20
STEADY = [None, "quality", "popularity", "random"]
ADAPTIVE = ["performance", "learned", "blended", "pooled"]


def simulation(
    market: tom.Market,
    ranking: Ranking,
    arrivals: int = ARRIVALS,
    runs: int = RUNS,
    **options: object,
) -> Job:
    counts = tom.paper_counts(market, 1)[0]
    settings = {"ranking": ranking, "initial_counts": counts, "workers": 1, "progress": False}
    return lambda: tom.simulate(market, arrivals, runs, **settings | options)


def floor(arrivals: int) -> Job:
    generator, buffer = np.random.default_rng(0), np.empty(3 * 2000)

    def job() -> None:
        for _ in range(arrivals // 2000):
            generator.random(out=buffer)

    return job


def floors_by_case(jobs: Mapping[Hashable, tuple[Job, int]], rounds: int) -> dict[Hashable, str]:
    """Each job's floors an arrival, given its arrivals, against the floor of the same round."""
    total = ARRIVALS * RUNS
    seconds = side_by_side(
        {"floor": floor(total)} | {k: job for k, (job, _) in jobs.items()}, rounds
    )
    unit = seconds["floor"] / total
    ratios = {case: seconds[case] / arrivals / unit for case, (_, arrivals) in jobs.items()}
    found = {case: spread(each, int(np.median(each) < 20)) for case, each in ratios.items()}
    return found | {"floor": spread(unit * 1e9)}


def per_arrival(market: tom.Market, rounds: int) -> None:
    spike = market.visibility * np.where(np.arange(market.n_items) == 0, 1e6, 1)
    markets = {
        "r = 0.5": market,
        "r = 0.8": market.replace(r=0.8),
        "r per type": market.replace(r=np.linspace(0.3, 0.7, market.n_types)),
        "r = 3": market.replace(r=3),
        "One item 10⁶ times as visible": market.replace(visibility=spike),
    }
    rankings = {name or "none": name for name in STEADY}
    rankings["fixed shelves"] = np.argsort(-market.quality, axis=1)[:, : len(tom.POSITION_BIAS)]
    rankings |= {name: name for name in ADAPTIVE}
    jobs = {}
    for (name, ranking), (label, variant) in product(rankings.items(), markets.items()):
        runs = 1 if name in ADAPTIVE else RUNS if variant is market else 5
        jobs[name, label] = simulation(variant, ranking, runs=runs), runs * ARRIVALS
    start = np.array(tom.POSITION_BIAS), np.full(market.n_items, 2), np.random.default_rng(0)
    jobs["literal"] = partial(run_literally, market, 2000, "quality", *start), 2000
    found = floors_by_case(jobs, rounds)
    rows = [[name, *(found[name, label] for label in markets)] for name in rankings]
    print_table("Floors an arrival", ["Ranking", *markets], rows)
    rows = [
        ["The floor, in nanoseconds", found["floor"]],
        ["Quality ranking written out in NumPy, in floors", found["literal"]],
    ]
    print_table("For scale", ["What", "Measured"], rows)


def profile(market: tom.Market, rounds: int) -> None:
    """Where an arrival's time goes, by taking parts of the work away."""
    jobs = {}
    stages = ["Set-up, drawing and tallying", "And keeping the tables valid", "And 300 records"]
    for ranking in STEADY:
        # From counts this large, no table ever changes.
        settled = simulation(market, ranking, runs=1)().counts.values[0] * 10**6
        once = {"record_every": ARRIVALS}
        for stage, options in zip(
            stages, (once | {"initial_counts": settled}, once, {}), strict=True
        ):
            jobs[stage, ranking] = simulation(market, ranking, **options), RUNS * ARRIVALS
    found = floors_by_case(jobs, rounds)
    rows = [[stage, *(found[stage, ranking] for ranking in STEADY)] for stage in stages]
    print_table("Where the time goes", ["Work included", *(k or "none" for k in STEADY)], rows)

    jobs = {
        (every, ranking): (simulation(market, ranking, runs=1, rerank_every=every), ARRIVALS)
        for every, ranking in product((100, 1000, 10_000), ADAPTIVE)
    }
    found = floors_by_case(jobs, rounds)
    rows = [[f"{k:,}", *(found[k, ranking] for ranking in ADAPTIVE)] for k in (100, 1000, 10_000)]
    print_table("The cost of revising", ["Arrivals between revisions", *ADAPTIVE], rows)


def scaling(market: tom.Market, rounds: int) -> None:
    wide = tom.Market(
        np.tile(market.visibility, 10), np.tile(market.quality, 10), weights=market.weights
    )
    pairs = {
        f"Two threads against one, {ranking}: speed": (
            simulation(market, ranking, runs=runs),
            simulation(market, ranking, runs=runs, workers=2),
        )
        for ranking, runs in (("quality", 30), ("random", 20), ("blended", 2))
    }
    pairs["Ten times the arrivals, quality: time"] = (
        simulation(market, "quality", 10 * ARRIVALS),
        simulation(market, "quality"),
    )
    for millions in (3, 30):
        pairs[f"Ten times the items, no ranking, {millions} million arrivals a run: time"] = (
            simulation(wide, None, millions * 10**6, 1),
            simulation(market, None, millions * 10**6, 1),
        )
    rows = []
    for name, (above, below) in pairs.items():
        seconds = side_by_side({"above": above, "below": below}, rounds)
        ratio = seconds["above"] / seconds["below"]
        rows.append([name, spread(ratio, 2)])
    peaks = [
        _peak_bytes(simulation(market, "quality", arrivals, record_every=arrivals // 300))
        for arrivals in (ARRIVALS, 10 * ARRIVALS)
    ]
    rows.append(["Ten times the arrivals, as many records: memory", f"{peaks[1] / peaks[0]:.2f}"])
    print_table("Scaling", ["Comparison", "Ratio"], rows)


def short_runs(market: tom.Market, rounds: int) -> None:
    small = tom.Market([1, 0.5, 0.2], [0.9, 0.4, 0.2])
    jobs = {"3 items, none": simulation(small, None, 100, 2000)}
    for ranking in STEADY:
        jobs[f"MovieLens, {ranking or 'none'}"] = simulation(market, ranking, 100, 2000)
    rows = [
        [name, spread(times / 2000 * 1e6, 0)] for name, times in side_by_side(jobs, rounds).items()
    ]
    print_table("Many short runs", ["Case", "Microseconds a run"], rows)


def _peak_bytes(job: Job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
