"""A market from a log of trials and purchases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from tomlib.data.completion import random_state
from tomlib.data.evidence import Evidence
from tomlib.data.groups import totals
from tomlib.data.shrinkage import item_rates, shrunk
from tomlib.model.checks import Floats, Ints

_COMPONENTS = 20
# How far a pattern in the purchases must stand above the strongest one in shuffled purchases.
_MARGIN = 1.15
# The purchases, and the refusals, at the usual rate that temper a group's readiness to buy.
_TEMPER = 10


def visibility(log: Evidence, group: Ints, r: Floats) -> Floats:
    """The visibilities with which each group, at the log's own counts, tries what it did try.

    The log's trials already hold the pull of popularity, which the market will apply again.
    """
    if len(log.items) == 1:
        return np.ones((len(r), 1))
    tried = totals(log, group, log.trials)
    others = tried.sum(axis=0) - tried + 0.5
    support = others.sum(axis=1, keepdims=True)
    shares = shrunk(tried, tried.sum(axis=1, keepdims=True), others / support, support)
    pull = np.log(shares) - r[:, None] * np.log1p(log.counts())
    return np.exp(pull - pull.max(axis=1, keepdims=True))


def quality(log: Evidence, group: Ints) -> Floats:
    """Each group's purchases per trial, shrunk towards what the other groups did."""
    tried, bought = totals(log, group, log.trials), totals(log, group, log.purchases)
    item_tried, item_bought = tried.sum(axis=0), bought.sum(axis=0)
    rates, strength = item_rates(item_bought, item_tried)
    if len(tried) == 1:
        return rates[None]
    support = item_tried - tried + strength
    prior = (rates * (item_tried + strength) - bought) / support
    trials, purchases, expected = tried.sum(axis=1), bought.sum(axis=1), (tried * prior).sum(axis=1)
    readiness = (purchases + _TEMPER) / (expected + _TEMPER)
    readiness /= (trials - purchases + _TEMPER) / (trials - expected + _TEMPER)
    odds = prior / (1 - prior) * readiness[:, None]
    return shrunk(bought, tried, odds / (1 + odds), support)


def tastes(log: Evidence, seed: int) -> Floats:
    """A point for each user, from the main patterns in what people try and in what they buy.

    Grouping by luck in buying would invent differences in quality, so a pattern in the purchases
    counts only if shuffling them within each item gives none as strong.
    """
    points, strengths = _patterns(log, np.sqrt(log.trials), seed)
    tries = _above(points, strengths, np.median(strengths))[:, 1:]  # the first is mere activity
    luck = (log.purchases - log.trials * log.damped_means()[log.item]) / np.sqrt(log.trials)
    mixed = np.random.default_rng(seed).permutation(len(luck))
    shuffled = np.empty_like(luck)
    shuffled[np.argsort(log.item, kind="stable")] = luck[
        mixed[np.argsort(log.item[mixed], kind="stable")]
    ]
    noise = _MARGIN * _patterns(log, shuffled, seed)[1][0]
    buys = _above(*_patterns(log, luck, seed), noise)
    return np.column_stack([tries, buys, np.zeros(len(log.users))])  # never without a column


def _patterns(log: Evidence, values: NDArray[Any], seed: int) -> tuple[Floats, Floats]:
    """Singular vectors by user, and their values, with busy users and items weighed down."""
    from scipy.sparse import csr_array
    from sklearn.utils.extmath import randomized_svd

    rows = np.bincount(log.user, minlength=len(log.users)), log.per_item()
    by_user, by_item = ((count + count.mean()) ** -0.5 for count in rows)
    weighed = values * by_user[log.user] * by_item[log.item]
    matrix = csr_array((weighed, (log.user, log.item)), log.shape)
    with threadpool_limits(1):
        vectors, strengths, _ = randomized_svd(
            matrix, min(_COMPONENTS, *log.shape), n_iter=7, random_state=random_state(seed)
        )
    return vectors * by_user[:, None], strengths


def _above(points: Floats, strengths: Floats, noise: float) -> Floats:
    """The patterns that stand above the noise, each scaled by how far it does."""
    ratio = strengths / max(noise, 1e-9)
    return points[:, ratio > 1] * np.sqrt(ratio[ratio > 1] ** 2 - 1)
