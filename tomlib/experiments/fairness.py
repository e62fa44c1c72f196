"""How each type of user fares, and how the worst-off do."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tomlib.experiments import scoring
from tomlib.experiments.folds import Fold
from tomlib.model.checks import Floats, instance, whole_number


def type_efficiency(runs: xr.Dataset) -> xr.DataArray:
    """Each type's purchases per arrival of that type, over ``(run, type)``.

    ``runs`` is a result of :func:`simulate` or :func:`sweep`. The value is NaN where a type
    never arrived.

    Examples
    --------
    >>> import tomlib as tom
    >>> market = tom.Market(visibility=[[1], [1]], quality=[[1], [0]])
    >>> type_efficiency(tom.simulate(market, arrivals=100, runs=1)).values
    array([[1., 0.]])
    """
    instance("runs", runs, xr.Dataset)
    if "type_arrivals" not in runs:
        raise ValueError("runs holds no tallies by type: pass a result of simulate or sweep")
    return (runs["type_purchases"] / runs["type_arrivals"]).rename("efficiency")


def worst_off(scores: xr.DataArray, count: int = 1) -> xr.DataArray:
    """The mean score of the lowest-scoring types, measured on runs that did not pick them.

    The lowest of many noisy scores is too low, since bad luck helps a type to be picked. Here
    the first half of the runs picks the types, and the second half measures them.

    Parameters
    ----------
    scores
        Over ``(run, type)``: a :func:`type_efficiency`, or the difference of two.
    count
        How many types to pick. They count equally, whatever their weights.

    Returns
    -------
    xarray.DataArray
        One value per run of the second half, for :func:`mean_interval`. ``attrs["types"]``
        lists the types picked, the worst first.

    Examples
    --------
    >>> scores = xr.DataArray([[0.2, 0.5], [0.4, 0.3]], dims=["run", "type"])
    >>> worst = worst_off(scores)
    >>> worst.attrs["types"], worst.values
    ([0], array([0.4]))
    """
    instance("scores", scores, xr.DataArray)
    if set(scores.dims) != {"run", "type"}:
        raise ValueError("scores must be a DataArray over run and type alone; pick one with .sel")
    runs, types = scores.sizes["run"], scores.sizes["type"]
    count = whole_number("count", count)
    if count > types:
        raise ValueError(f"count must be at most the number of types ({types}), not {count}")
    if runs < 2:
        raise ValueError("scores must hold two runs or more: one to pick and one to measure")
    if scores.isnull().any():
        raise ValueError("scores holds NaN, as when a type never arrived: simulate more arrivals")
    picking = scores.isel(run=slice(runs // 2)).mean("run")
    picked = np.argsort(picking.values, kind="stable")[:count]
    measured = scores.isel(run=slice(runs // 2, None), type=picked).mean("type")
    return measured.assign_attrs(types=scores["type"].values[picked].tolist())


def leads_by_audience(
    folds: Iterable[Fold],
    rankings: Sequence[str],
    audiences: Callable[[Fold], Mapping[str, NDArray[np.bool_]]],
    arrivals: int = 300_000,
) -> pd.DataFrame:
    """What some of the users gain when each ranking replaces the first, in one run a fold.

    ``audiences`` marks each audience's users in a fold, and must not read its scoring half. A user
    fares as their type does. The rows are by audience and ranking. ``efficiency`` is held out, and
    so is ``lead``, whose 95% interval runs from ``low`` to ``high``. ``in_model`` is the lead by
    the market's own qualities.
    """
    scores: dict[str, list[scoring.Score]] = {}
    in_model: dict[str, list[Floats]] = {}
    for fold in folds:
        trials = np.array([fold.play(ranking, arrivals).trials for ranking in rankings])
        if not trials.sum(axis=2).all():
            raise ValueError("some type tried nothing: simulate more arrivals")
        trials /= trials.sum(axis=2, keepdims=True)
        for name, chosen in audiences(fold).items():
            members = np.bincount(fold.types[chosen], minlength=fold.market.n_types)
            theirs = trials * (members / members.sum())[:, None]
            scores.setdefault(name, []).append(scoring.score(theirs, fold.held_out, fold.placebo))
            in_model.setdefault(name, []).append(np.tensordot(theirs, fold.market.quality))
    rows = {
        (name, ranking): (
            np.mean([one.efficiency[k] for one in scores[name]]),
            *scoring.difference(scores[name], k, 0),
            np.mean([one[k] - one[0] for one in in_model[name]]),
        )
        for name in scores
        for k, ranking in enumerate(rankings)
    }
    table = pd.DataFrame(rows, ["efficiency", "lead", "low", "high", "in_model"]).T
    return table.rename_axis(["audience", "ranking"])


def taste_borne_out(fold: Fold) -> float:
    """How much of the market's differences in taste the raw held-out ratings show: 1 for all.

    It is the slope of those ratings on the market's qualities, once each user's and each item's
    mean is taken out of both. Groups of one are left out.
    """
    rows = fold.scoring.take(np.bincount(fold.types)[fold.types[fold.scoring.user]] > 1)
    quality = fold.market.quality[fold.types[rows.user], rows.item]
    table = pd.DataFrame({"quality": quality, "liking": rows.liking})
    for key in [rows.user, rows.item] * 10:  # taking out one mean disturbs the other a little
        table -= table.groupby(key).transform("mean")
    return float(table["quality"] @ table["liking"] / (table["quality"] @ table["quality"]))
