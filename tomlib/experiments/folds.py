"""Markets built from half of the ratings, each with the qualities that the other half gives."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tomlib.data.calibration import Compact
from tomlib.data.evidence import Evidence
from tomlib.data.groups import Groups, given_groups
from tomlib.model.checks import Floats, Ints, whole_number
from tomlib.model.market import Market


class Fold(NamedTuple):
    """One direction of one split. Only the last two entries depend on the scoring half."""

    market: Market
    types: Ints  # each user's type
    start: Ints  # one more than each item's ratings, or its purchases in a log
    by_rating: Ints  # the items in order of damped mean rating
    seed: int  # for the runs
    held_out: Floats  # the scoring half's quality for each type and item
    placebo: tuple[Floats, Floats]  # the same from the two halves of another split


def count_splits(evidence: Evidence) -> int:
    """Five, or three where the fits are slow and the ratings' noise is small."""
    return 5 if len(evidence.liking) <= 2_000_000 else 3


def make_folds(
    evidence: Evidence,
    groups: Groups = 100,
    *,
    r: ArrayLike = 0.5,
    unseen_only: bool = False,
    seed: int = 0,
) -> Iterator[Fold]:
    """The two folds of each split in turn. No more than two splits are in memory at a time."""
    given = isinstance(groups, Mapping | pd.Series)
    if given:  # so that a mistake shows before the slow fits
        given_groups(groups, evidence.users)
    else:
        whole_number("groups", groups)
    # Not default_rng(seed): a control shuffled by that generator would be split by its shuffle.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))

    def new_seed() -> int:
        return int(rng.integers(2**32))

    def new_split() -> list[Compact]:
        # Each fit has its own seed, or the two halves would share the noise of its random start.
        return [Compact(half, new_seed(), progress=False) for half in evidence.split(rng)]

    def fold(building: Compact, scoring: Compact, other_split: list[Compact]) -> Fold:
        preferences, half = building.whole(), building.evidence
        named = groups if given else preferences.cluster(groups)
        market = preferences.market(named, r=r, unseen_only=unseen_only)
        types = given_groups(named, evidence.users)[0]
        # Much-rated items have the noisiest estimates, so clipping would shift their mean score.
        held_out, one, other = (fit.quality(types, clip=False) for fit in (scoring, *other_split))
        by_rating = np.argsort(-half.damped_means(), kind="stable")
        return Fold(market, types, 1 + half.counts(), by_rating, new_seed(), held_out, (one, other))

    split, other_split = new_split(), new_split()
    for number in range(count_splits(evidence)):
        if number > 1:
            other_split.clear()
            other_split = new_split()
        if number > 0:
            split, other_split = other_split, split
        yield fold(split[0], split[1], other_split)
        yield fold(split[1], split[0], other_split)
