"""`equilibrium` against general-purpose ways of reaching the same residual; `fit_feedback`."""

import time
import warnings
from functools import partial

import numpy as np
import scipy.optimize

import tomlib as tom
from benchmarks.timing import print_table, side_by_side, spread

RESIDUAL = 1e-12


class Rivals:
    """They get a lean next-purchase map, two products of a matrix and a vector, and no checks."""

    def __init__(self, market: tom.Market) -> None:
        self.market, self.attractiveness = market, market.visibility * market.quality
        self.even = np.full(market.n_items, 1 / market.n_items)

    def step(self, shares: np.ndarray) -> np.ndarray:
        pull = shares ** self.market.r[0]
        bought = pull * (
            self.market.weights / (self.market.visibility @ pull) @ self.attractiveness
        )
        return bought / bought.sum()

    def iteration(self) -> np.ndarray:
        shares = self.even
        while np.abs((after := self.step(shares)) - shares).max() > RESIDUAL:
            shares = after
        return shares

    def root(self, method: str, options: dict[str, float]) -> np.ndarray:
        # In logs, or the solver would step to negative shares.
        found = scipy.optimize.root(
            lambda x: np.log(self.step(np.exp(x))) - x,
            np.log(self.even),
            method=method,
            options=options,
        )
        return np.exp(found.x)


def solver(market: tom.Market, rounds: int) -> None:
    rows = []
    for r in (0.5, 0.95):
        varied = market.replace(r=r)
        rivals = Rivals(varied)
        jobs = {
            "`equilibrium`": lambda varied=varied: tom.equilibrium(varied).shares,
            "plain iteration": rivals.iteration,
            "`scipy.optimize.root`, Krylov": partial(rivals.root, "krylov", {"fatol": 1e-10}),
        }
        seconds, found = side_by_side(jobs, rounds), {name: job() for name, job in jobs.items()}
        times = {name: spread(each * 1e3) for name, each in seconds.items()}

        slowest, start = "`scipy.optimize.root`, default, timed once", time.perf_counter()
        found[slowest] = rivals.root("hybr", {"xtol": RESIDUAL})
        times[slowest] = f"{(time.perf_counter() - start) * 1e3:,.0f}"
        for name, shares in found.items():
            residual = np.abs(varied.next_purchase(shares) - shares).max()
            rows.append([name, str(r), times[name], f"{residual:.0e}"])
    print_table("An equilibrium", ["Method", "r", "Milliseconds", "Residual"], rows)


def fit(rounds: int) -> None:
    jobs = {}
    for items in (100, 10_000):
        market = tom.Market(np.linspace(0.2, 1, items), np.ones(items), r=0.5)
        log = tom.purchase_log(tom.simulate(market, 10_000, 100, log=True, progress=False))
        jobs[f"{items:,}"] = partial(tom.fit_feedback, log)
    with warnings.catch_warnings(action="ignore"):  # only the time is wanted
        rows = [[items, spread(times, 2)] for items, times in side_by_side(jobs, rounds).items()]
    print_table("Fitting the feedback exponent", ["Items", "Seconds"], rows)
