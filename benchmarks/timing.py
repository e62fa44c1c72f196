"""Timing several jobs side by side, and printing the results as Markdown."""

import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

Job = Callable[[], Any]


def side_by_side(jobs: Mapping[Hashable, Job], rounds: int) -> dict[Hashable, np.ndarray]:
    """Each job's seconds in each round. Taking turns spreads any drift over all of them."""
    seconds = {name: np.empty(rounds + 1) for name in jobs}
    for turn in range(rounds + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            seconds[name][turn] = time.perf_counter() - start
    return {name: times[1:] for name, times in seconds.items()}  # the first round warms up


def spread(values: np.ndarray, digits: int = 1) -> str:
    """The median, with the quartiles in brackets."""
    low, median, high = (f"{value:,.{digits}f}" for value in np.quantile(values, [0.25, 0.5, 0.75]))
    return f"{median} ({low}–{high})"


def print_table(title: str, header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    header = list(header)
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|", flush=True)
