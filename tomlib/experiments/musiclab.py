"""Rival models of the MusicLab logs: fitted, scored on held-out worlds, and simulated.

With 48 songs, the whole chart can be stored for every download. That allows the variants which
`fit_feedback` lacks, such as a fixed r or fitted position weights.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import log_softmax
from scipy.stats import rankdata

from tomlib.model.checks import Floats, Ints, one_of
from tomlib.model.market import Market
from tomlib.model.measures import gini, unpredictability
from tomlib.model.shelves import POSITION_BIAS
from tomlib.simulation.runs import simulate

#: Each model's r (None if it is fitted) and position weights.
MODELS = {
    "no influence": (0.0, "none"),
    "counts": (None, "none"),
    "position": (0.0, "paper"),
    "both": (None, "paper"),
}
#: Fitted log weights are straight between these places.
KNOTS = (1, 2, 3, 5, 8, 12, 18, 26, 34, 42, 46, 48)


class Model(NamedTuple):
    """The next download is of song j in proportion to a[j] (1 + count)^r weights[its place]."""

    a: Floats
    r: float
    weights: Floats
    margin: float = 0.0  # of a fitted r, at 95%, allowing for the likeness of a visitor's downloads


class Charts:
    """What was on show at each download of a log with columns world, item, social and visitor."""

    def __init__(self, log: pd.DataFrame, start: pd.DataFrame | None = None) -> None:
        self.song = log["item"].cat.codes.to_numpy()
        self.world, self.social, self.visitor = (
            log[name].to_numpy() for name in ("world", "social", "visitor")
        )
        self.chosen = np.eye(len(log["item"].cat.categories), dtype=np.int64)[self.song]
        counts, own = (
            pd.DataFrame(self.chosen).groupby(key).cumsum().to_numpy() - self.chosen
            for key in (self.world, self.visitor)
        )
        if start is not None:
            counts = counts + start.reindex(self.world, fill_value=0).to_numpy()
        self.first = ~own.any(axis=1)
        self.owned = (own > 0) & (self.chosen == 0)
        self.log_count = np.log1p(counts) * self.social[:, None]
        # Tied songs hold the places after the first number, up to the second.
        others = counts[:, None, :], counts[:, :, None]
        self.places = np.greater(*others).sum(axis=2), np.greater_equal(*others).sum(axis=2)

    def at_place(self, values: Floats, otherwise: float) -> Floats:
        """For each download and song, the mean of ``values`` over the places that it shares."""
        total, (above, through) = np.append(0, np.cumsum(values)), self.places
        mean = (total[through] - total[above]) / (through - above)
        return np.where(self.social[:, None], mean, otherwise)

    def fit(
        self,
        r: float | None = None,
        weights: str = "paper",
        *,
        rows: np.ndarray | slice = slice(None),
        repeats: bool = True,
    ) -> Model:
        """Maximum likelihood on some ``rows``, with the weights "none", "paper" or "fitted".

        Without ``repeats``, a song that the visitor already has is not on offer.
        """
        songs = self.chosen.shape[1]
        one_of("weights", weights, ("none", "paper", "fitted"))
        given = np.array(POSITION_BIAS[:songs]) if weights == "paper" else np.ones(songs)
        offset = np.log(self.at_place(given, 1)) + (r or 0) * self.log_count
        offset[self.owned & (not repeats)] = -np.inf
        knots = [knot for knot in KNOTS if knot < songs] + [songs] if weights == "fitted" else []
        tents = [np.interp(range(1, songs + 1), knots, row) for row in np.eye(len(knots))[1:]]
        terms = [self.at_place(tent, 0) for tent in tents] + [self.log_count] * (r is None)
        features = np.reshape(terms, (-1, *offset.shape)).transpose(1, 2, 0)[rows]
        theta, errors = _logit(self.chosen[rows], features, offset[rows], self.visitor[rows])
        a = np.exp(theta[:songs])
        fitted = np.exp(sum(x * tent for x, tent in zip(theta[songs:], tents, strict=False)))
        estimate, margin = (theta[-1], 1.96 * errors[-1]) if r is None else (r, 0)
        return Model(a / a.sum(), float(estimate), given * fitted, float(margin))

    def log_likelihood(self, model: Model) -> Floats:
        """Of each download."""
        score = np.log(model.a * self.at_place(model.weights, 1)) + model.r * self.log_count
        return log_softmax(score, axis=1)[self.chosen > 0]


def _logit(chosen: Ints, features: Floats, offset: Floats, group: Ints) -> tuple[Floats, Floats]:
    """A conditional logit with a constant for each song, and its errors clustered by group."""
    songs, terms = features.shape[1:]
    flat = np.ascontiguousarray(features).reshape(chosen.size, terms)
    observed = np.hstack([chosen, features[chosen > 0]])
    theta = np.zeros(songs + terms)
    for _ in range(50):
        score = theta[:songs] + offset + (flat @ theta[songs:]).reshape(chosen.shape)
        p = np.exp(log_softmax(score, axis=1))
        weighted = p.reshape(-1, 1) * flat
        by_song = weighted.reshape(features.shape)
        mean, mixed = np.hstack([p, by_song.sum(axis=1)]), by_song.sum(axis=0)
        second = np.block([[np.diag(p.sum(axis=0)), mixed], [mixed.T, weighted.T @ flat]])
        inverse = np.linalg.pinv(second - mean.T @ mean, 1e-11)  # a has a free common factor
        slope = (observed - mean).sum(axis=0)
        step = inverse @ slope
        theta += step / max(1, np.abs(step).max())
        if step @ slope < 1e-4:
            influence = pd.DataFrame(observed - mean).groupby(group).sum().to_numpy() @ inverse
            return theta, np.sqrt((influence**2).sum(axis=0))
    raise RuntimeError("the likelihood's maximum was not found in 50 steps")


def held_out(
    charts: Charts, models: Mapping[str, tuple[float | None, str]] = MODELS
) -> pd.DataFrame:
    """Each social download's log-likelihood, under each model fitted without its world."""
    scores = pd.DataFrame(np.nan, pd.Index(charts.world, name="world"), list(models))
    for world in np.unique(charts.world[charts.social]):
        left_out = charts.world == world
        for name, form in models.items():
            model = charts.fit(*form, rows=~left_out)
            scores.loc[left_out, name] = charts.log_likelihood(model)[left_out]
    return scores[charts.social]


def totals(log: pd.DataFrame) -> pd.DataFrame:
    """Downloads by world and song."""
    return log.groupby(["world", "item"], observed=False).size().unstack()


def measures(worlds: ArrayLike) -> pd.DataFrame:
    """Mean Gini coefficient and unpredictability: a row for each table of worlds by songs."""
    sets = np.asarray(worlds).reshape((-1, *np.shape(worlds)[-2:]))
    return pd.DataFrame(
        {"Gini": gini(sets).mean(axis=1), "unpredictability": map(unpredictability, sets)}
    )


def halves(log: pd.DataFrame, splits: int = 200, seed: int = 0) -> pd.Series:
    """The `measures` of the independent world, averaged over random splits of its visitors."""
    alone = log[~log["social"]]
    by_visitor = totals(alone.assign(world=alone["visitor"])).to_numpy()
    rng = np.random.default_rng(seed)
    pairs = (np.array_split(rng.permutation(by_visitor), 2) for _ in range(splits))
    return measures([[half.sum(axis=0) for half in pair] for pair in pairs]).mean()


def inverted(counts: pd.Series) -> pd.Series:
    """The k-th most downloaded song gets the k-th least's count. The higher index wins a tie."""
    ascending = counts.sort_values(kind="stable")
    return pd.Series(ascending.to_numpy()[::-1], ascending.index).reindex(counts.index)


def _runs(model: Model, downloads: int, runs: int, **settings: Any) -> xr.Dataset:
    # The logs hold no listens, so every arrival downloads.
    market = Market(visibility=model.a, quality=np.ones(len(model.a)), r=model.r)
    ranking = "popularity" if np.ptp(model.weights) else None
    settings |= {"ranking": ranking, "position_bias": model.weights, "progress": False}
    return simulate(market, downloads, runs, **settings)


def replay(model: Model, at: ArrayLike, runs: int, start: ArrayLike = 0, seed: int = 0) -> Ints:
    """Simulated counts by run, moment and song, ``at`` rising numbers of downloads from a start."""
    counts = np.asarray(start) + np.ones(len(model.a))
    settings = {"initial_counts": counts, "record_at": at, "history": True, "seed": seed}
    return _runs(model, int(np.max(at)), runs, **settings)["count_history"].to_numpy() - 1


def imitation(log: pd.DataFrame, model: Model, seed: int = 0) -> pd.DataFrame:
    """The log with every download replaced by one that the model makes."""
    world = pd.factorize(log["world"])[0]
    step = log.groupby("world").cumcount().to_numpy()
    runs = _runs(model, step.max() + 1, world.max() + 1, log=True, seed=seed)
    alone = np.random.default_rng(seed).choice(len(model.a), len(log), p=model.a)
    songs = np.where(log["social"], runs["bought"].to_numpy()[world, step], alone)
    return log.assign(item=pd.Categorical.from_codes(songs, log["item"].cat.categories))


def parallel_worlds(model: Model, sizes: ArrayLike, sets: int, seed: int = 0) -> Ints:
    """Simulated counts by set, world and song, where each world has its own number of downloads."""
    lengths = np.asarray(sizes)
    moments, moment = np.unique(lengths, return_inverse=True)
    runs = replay(model, moments, sets * len(lengths), seed=seed)
    return runs.reshape(sets, len(lengths), len(moments), -1)[:, range(len(lengths)), moment]


def chart_history(log: pd.DataFrame, world: int, at: ArrayLike, start: ArrayLike) -> Ints:
    """A real world's counts by moment and song, as `replay` gives simulated ones."""
    songs = log.loc[log["world"] == world, "item"]
    counts = [songs[:moment].value_counts(sort=False) for moment in np.asarray(at)]
    return np.array(counts) + np.asarray(start)


def mean_place(counts: ArrayLike, songs: ArrayLike) -> Floats:
    """The mean place of some songs in the chart, where the last axis holds every song's count."""
    return rankdata(-np.asarray(counts), axis=-1)[..., np.asarray(songs)].mean(axis=-1)
