"""The likelihood of a purchase log, and its derivatives, in time linear in purchases plus items.

Purchase t is of item j with probability a_j d_jt^r / Z_t. Only one count d changes from one
purchase to the next, so every sum over items at each purchase is a running total, and every sum
over purchases for each item is a running total taken backwards. The log-likelihood is concave in
(log a, r), as in any conditional logit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, cg

from tomlib.base.compiling import cached_jit
from tomlib.model.checks import Floats, Ints


class Purchases(NamedTuple):
    """The purchases, world after world."""

    item: Ints
    earlier: Ints  # purchases of the same item so far in the same world
    opens_world: NDArray[np.bool_]
    totals: Ints  # purchases of each item in all
    log_count: Floats  # log(d / initial count), by the number of earlier purchases


class Curvature(NamedTuple):
    """What a Newton step needs, with log a eliminated."""

    score: float  # slope in r, with log a following its optimum
    information: float  # minus the curvature in r, likewise
    step: Floats  # Newton's step in log a at fixed r
    drift: Floats  # how the best log a moves with r
    gain: float  # slope of the log-likelihood along that step


def log_likelihood(log: Purchases, log_a: Floats, r: float) -> float:
    """The log of the probability of the whole log."""
    normaliser = _over_items(log, np.exp(log_a), np.exp(r * log.log_count))
    return float((log_a[log.item] + r * log.log_count[log.earlier] - np.log(normaliser)).sum())


def curvature(log: Purchases, log_a: Floats, r: float) -> Curvature:
    """First and second derivatives at one point. The items-by-items Hessian is never formed."""
    a, pull = np.exp(log_a), np.exp(r * log.log_count)
    inverse = 1 / _over_items(log, a, pull)
    expected = a * _over_purchases(log, inverse, pull)
    # Moments of the chosen item's log count, at each purchase.
    mean = _over_items(log, a, pull * log.log_count) * inverse
    variance = _over_items(log, a, pull * log.log_count**2) * inverse - mean**2
    mixed = a * (
        _over_purchases(log, inverse, pull * log.log_count)
        - _over_purchases(log, mean * inverse, pull)
    )

    def hessian(x: Floats) -> Floats:
        average = _over_items(log, a * x, pull) * inverse
        # The last term pins the common factor of a, which the likelihood leaves free.
        pin = (expected * x).sum() / len(log.item)
        return expected * (x + pin) - a * _over_purchases(log, average * inverse, pull)

    shape = len(a), len(a)
    operator = LinearOperator(shape, matvec=hessian, dtype=float)
    diagonal = LinearOperator(shape, matvec=lambda x: x / expected, dtype=float)
    gradient = log.totals - expected
    step, drift = (
        cg(operator, side, M=diagonal, rtol=1e-10, atol=1e-12, maxiter=200)[0]
        for side in (gradient, -mixed)
    )
    return Curvature(
        score=float((log.log_count[log.earlier] - mean).sum() + drift @ gradient),
        information=float(variance.sum() + drift @ mixed),
        step=step,
        drift=drift,
        gain=float(step @ gradient),
    )


@cached_jit
def _over_items(log: Purchases, weight: Floats, f: Floats) -> Floats:
    """For each purchase t, the sum over items j of weight[j] * f[purchases of j before t]."""
    sums = np.empty(len(log.item))
    opening = running = weight.sum() * f[0]
    for t in range(len(log.item)):
        if log.opens_world[t]:
            running = opening
        sums[t] = running
        running += weight[log.item[t]] * (f[log.earlier[t] + 1] - f[log.earlier[t]])
    return sums


@cached_jit
def _over_purchases(log: Purchases, weight: Floats, f: Floats) -> Floats:
    """For each item j, the sum over purchases t of weight[t] * f[purchases of j before t]."""
    sums = np.full(len(log.totals), weight.sum() * f[0])
    later = 0.0
    for t in range(len(log.item) - 1, -1, -1):
        sums[log.item[t]] += later * (f[log.earlier[t] + 1] - f[log.earlier[t]])
        later = 0.0 if log.opens_world[t] else later + weight[t]
    return sums
