"""What the figures need from a market or from its runs."""

from collections.abc import Sequence

import xarray as xr

from tomlib.model.checks import Floats
from tomlib.model.market import Market


def item_names(market: Market) -> Sequence[str]:
    return market.labels or [f"item {j + 1}" for j in range(market.n_items)]


def require_items(market: Market, count: int, *, or_more: bool = False) -> Sequence[str]:
    """The item names of a market that has the size that a figure needs."""
    if market.n_items < count or (market.n_items > count and not or_more):
        size = f"at least {count}" if or_more else f"exactly {count}"
        raise ValueError(f"market must have {size} items for this figure, not {market.n_items}")
    return item_names(market)


def history(runs: xr.Dataset) -> tuple[Floats, Floats]:
    """Shares (run, arrival, item) and purchases (run, arrival), initial counts included."""
    if "count_history" not in runs:
        raise ValueError("runs must be simulated with history=True")
    counts = runs["count_history"].values
    purchases = counts.sum(axis=2)
    return counts / purchases[..., None], purchases
