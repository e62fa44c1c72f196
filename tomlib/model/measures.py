"""How evenly attention is spread, and how much it differs between worlds."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tomlib.model.checks import Floats, as_shares
from tomlib.model.labels import aligned


def entropy(shares: ArrayLike) -> Any:
    """Shannon entropy in nats of shares or counts, along the last axis.

    >>> round(entropy([0.5, 0.5, 0.0]), 4)
    0.6931
    """
    phi = as_shares("shares", aligned("shares", shares))
    value = 0.0 - (phi * np.log(np.where(phi > 0, phi, 1.0))).sum(axis=-1)
    return value if value.ndim else float(value)


def gini(shares: ArrayLike) -> Any:
    """Gini coefficient along the last axis: 0 for equal shares, ``1 - 1/items`` for a monopoly.

    >>> gini([1, 0, 0, 0])
    0.75
    """
    phi = as_shares("shares", aligned("shares", shares))
    value = _sum_of_gaps(phi) / phi.shape[-1]
    return value if value.ndim else float(value)


def unpredictability(shares_by_run: ArrayLike) -> float:
    """The mean gap between an item's shares in two runs, over all items and pairs of runs.

    This is the measure of Salganik, Dodds and Watts (2006). ``shares_by_run`` holds shares or
    counts, with shape ``(runs, items)``.

    >>> unpredictability([[0.75, 0.25], [0.25, 0.75]])
    0.5
    """
    phi = as_shares("shares_by_run", aligned("shares_by_run", shares_by_run))
    if phi.ndim != 2 or len(phi) < 2:
        raise ValueError(
            f"shares_by_run must have shape (runs, items) with two runs or more, not {phi.shape}"
        )
    pairs = len(phi) * (len(phi) - 1) / 2
    return float(_sum_of_gaps(phi.T).mean() / pairs)


def _sum_of_gaps(values: Floats) -> Floats:
    """The sum of ``|a - b|`` over unordered pairs along the last axis."""
    size = values.shape[-1]
    below = np.arange(1, size)
    # The k-th gap between sorted neighbours lies between k * (size - k) pairs.
    return (np.diff(np.sort(values, axis=-1), axis=-1) * below * (size - below)).sum(axis=-1)
