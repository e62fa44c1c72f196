"""``python -m benchmarks [PART ...]``: medians, with quartiles in brackets."""

import argparse
import platform

import joblib
import numba
import numpy as np

import tomlib as tom
from benchmarks.calibration import calibration
from benchmarks.reader import reader
from benchmarks.reproduce import compare, first_call, reproduce
from benchmarks.simulator import per_arrival, profile, scaling, short_runs
from benchmarks.solver import fit, solver

USUAL = {
    "arrival": lambda market: per_arrival(market, rounds=5),
    "profile": lambda market: profile(market, rounds=3),
    "scaling": lambda market: scaling(market, rounds=3),
    "short": lambda market: short_runs(market, rounds=3),
    "first": lambda market: first_call(rounds=2),
    "reproduce": lambda market: reproduce(rounds=3),
    "compare": lambda market: compare(),
    "solver": lambda market: solver(market, rounds=5),
    "fit": lambda market: fit(rounds=3),
    "reader": lambda market: reader(rounds=5),
    "calibration": lambda market: calibration(),
}
PARTS = USUAL | {"calibration-25m": lambda market: calibration(largest=True)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all but the last)"
    )
    parts = parser.parse_args().parts or list(USUAL)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    print(
        f"{joblib.cpu_count()} CPUs, {platform.machine()}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, numba {numba.__version__}"
    )
    market = tom.market_from_ratings(tom.movielens(), groups=100)
    for part in parts:
        PARTS[part](market)


if __name__ == "__main__":
    main()
