import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import rankdata

import tomlib as tom
from tomlib.data.evidence import settle


def table(values, name="rating"):
    user, item = np.divmod(np.arange(len(values)), 20)
    return pd.DataFrame({"user": user, "item": item, name: values})


def stars(rng, n):
    return rng.integers(1, 6, n)


COUNTS = {
    "plays": lambda rng, n: np.ceil(rng.lognormal(5.5, 1.5, n)),
    "mostly single plays": lambda rng, n: rng.zipf(2, n),
    "hours": lambda rng, n: rng.lognormal(1.5, 2, n).round(1),
    "unrounded hours": lambda rng, n: rng.lognormal(1, 1.2, n),
    "mostly no plays": lambda rng, n: rng.zipf(1.5, n) - 1,
}
SCALES = {
    "stars": stars,
    "half stars": lambda rng, n: rng.integers(1, 11, n) / 2,
    "mostly one star": lambda rng, n: rng.geometric(0.6, n).clip(1, 5),
    "harsh marks out of 10": lambda rng, n: rng.geometric(0.5, n).clip(1, 10),
    "marks out of 20": lambda rng, n: rng.integers(0, 21, n),
    "marks out of 100": lambda rng, n: rng.integers(0, 101, n),
    "harsh marks out of 100": lambda rng, n: (100 * rng.beta(1, 4, n)).round(),
    "wine points": lambda rng, n: rng.integers(80, 101, n),
    "percent watched": lambda rng, n: rng.lognormal(2, 2, n).clip(0, 100),
    "Jester": lambda rng, n: rng.uniform(-10, 10, n).round(2),
    "thumbs": lambda rng, n: rng.integers(0, 2, n),
    "probabilities": lambda rng, n: rng.beta(0.3, 5, n),
}


@pytest.mark.parametrize("form", COUNTS)
@given(seed=st.integers(0, 1000))
def test_counts_are_mapped_by_rank_and_say_so(form, seed):
    counts = COUNTS[form](np.random.default_rng(seed), 2000)
    with pytest.warns(UserWarning, match=r"taken as counts.*by rank.*scale=\(0, "):
        evidence = settle(table(counts))
    played = counts > 0
    assert_allclose(evidence.liking[played], (rankdata(counts[played]) - 0.5) / played.sum())
    assert not evidence.liking[~played].any()


@pytest.mark.parametrize("form", SCALES)
@given(seed=st.integers(0, 1000), rows=st.sampled_from([200, 2000]))
@pytest.mark.filterwarnings("ignore:the rating .* lies")
def test_rating_scales_are_not_counts(form, seed, rows):
    assert settle(table(SCALES[form](np.random.default_rng(seed), rows))).kind == "ratings"


@pytest.mark.parametrize("strays", [[99] * 900, [97, 98, 99] * 100, [15, 45, 55, 999]])
def test_codes_and_slips_do_not_turn_stars_into_counts(strays):
    values = np.append(stars(np.random.default_rng(0), 1000), strays)
    with pytest.warns(UserWarning, match=f"missing={max(strays)}"):
        assert settle(table(values)).kind == "ratings"


def test_a_header_shows_that_small_numbers_are_counts():
    ratings = table([1, 1, 2, 4])
    ratings.attrs["rating_column"] = "Play Count"
    with pytest.warns(UserWarning, match="counts"):
        assert_allclose(settle(ratings).liking, [0.25, 0.25, 0.625, 0.875])


@pytest.mark.filterwarnings("error")
def test_a_given_scale_is_linear():
    counts = np.array([3, 12, 40000, 25, 140, 7, 60, 900, 2, 1, 31000, 15])
    with pytest.warns(UserWarning, match=r"scale=\(0, 40000\)$") as caught:
        assert tom.market_from_ratings(table(counts)).visibility.min() > 0.04
    assert caught[0].filename == __file__
    assert_allclose(tom.complete_ratings(table(counts), scale=(0, 4e4)).values, [counts / 4e4])


def test_the_completion_of_counts_beats_the_mean():
    rng = np.random.default_rng(0)
    user, item = np.nonzero(rng.random((200, 100)) < 0.3)
    taste = rng.normal(size=200)[user] + rng.normal(size=100)[item]
    plays = np.ceil(np.exp(5 + taste + rng.normal(size=len(user))))
    with pytest.warns(UserWarning, match="counts"):
        preferences = tom.complete_ratings(pd.DataFrame(dict(user=user, item=item, rating=plays)))
    error = preferences.held_out_error()
    assert error["completion"] < error["item mean"] < error["overall mean"] < 0.31
    assert error.attrs["unit"] == "preferences from 0 to 1"


@pytest.mark.filterwarnings("error")
def test_a_majority_of_zeros_is_pointed_out_only_if_the_rest_lie_high():
    with pytest.warns(UserWarning, match=r"most ratings \(8 of 12\) are 0.*missing=0"):
        settle(table([0] * 8 + [7, 8, 9, 10]))
    settle(table([0] * 8 + [1, 1, 1, 2, 2, 3, 5]))


@pytest.mark.parametrize("ratings", [table([1] * 30), table([True] * 30, "bought")])
def test_positives_alone_give_a_market_but_no_qualities(ratings):
    with pytest.warns(UserWarning, match="positives only.*efficiency means nothing"):
        assert tom.market_from_ratings(ratings).n_items == 20
        evidence = settle(ratings)
    with pytest.raises(ValueError, match=r"ratings that differ, counts .* not bought.* bought="):
        evidence.require_qualities()
