"""What the commands do, once their arguments are parsed."""

import sys
import textwrap
from argparse import Namespace
from pathlib import Path

import pandas as pd
import xarray as xr

import tomlib as tom
from tomlib import viz
from tomlib.cli.reports import results_folder, with_margins, write_csv
from tomlib.experiments.study import UNSEEN_ONLY

STUDY_FIGURES = {
    "100-groups.png": "100 groups",
    "50-groups.png": "50 groups",
    "200-groups.png": "200 groups",
    "unseen-only.png": UNSEEN_ONLY,
}


def reproduce(options: Namespace) -> None:
    names = ["summary.csv", "claims.csv", "runs.nc", *STUDY_FIGURES]
    with results_folder(options.out, names, overwrite=options.overwrite) as folder:
        ratings = tom.movielens()
        _say(ratings.attrs["terms"])
        _say("Cite: " + ratings.attrs["citation"])
        markets = tom.paper_markets(tom.complete_ratings(ratings, seed=options.seed))
        study = tom.paper_study(
            markets,
            options.arrivals,
            options.runs,
            seed=options.seed,
            workers=options.workers,
            progress=not options.quiet,
        )
        summary, claims = tom.paper_summary(study), tom.paper_claims(study)
        write_csv(summary, folder / "summary.csv")
        write_csv(claims, folder / "claims.csv")
        tom.save_runs(study, folder / "runs.nc")
        for name, market in STUDY_FIGURES.items():
            viz.study_figure(study, market).save(folder / name)
    print(f"\nMedians and quartiles of {options.runs} runs, after {options.arrivals:,} arrivals:")
    print(summary.round(3).rename(columns=lambda name: name.split("_")[-1]).to_string())
    print(f"\nThe runs support {claims['holds'].sum()} of the paper's {len(claims)} claims.")
    for claim, row in claims[~claims["holds"]].iterrows():
        print(f"Not supported: {claim} ({row['low']:+.4f} to {row['high']:+.4f}).")
    _say_written(options.out, names)


def compare(options: Namespace) -> None:
    names = ["summary.csv", "items.csv", "runs.nc", "comparison.png", "winners.png"]
    for name in names:
        if (options.out / name).resolve() == options.ratings.resolve():
            raise ValueError(f"the results would replace {options.ratings}; choose another --out")
    with results_folder(options.out, names, overwrite=options.overwrite) as folder:
        market = _read_market(options)
        grid = tom.sweep(
            market,
            ranking=list(dict.fromkeys(options.rankings)),
            arrivals=options.arrivals,
            runs=options.runs,
            position_bias=tom.POSITION_BIAS[: options.slots],
            record_every=max(options.arrivals // 300, 1),
            rerank_every=options.rerank_every,
            seed=options.seed,
            workers=options.workers,
            progress=not options.quiet,
        )
        summary = tom.summarise(grid)
        shares = (grid["counts"] / grid["counts"].sum("item")).mean("run")
        write_csv(summary, folder / "summary.csv")
        write_csv(pd.DataFrame(shares.T.to_pandas()), folder / "items.csv")
        tom.save_runs(grid, folder / "runs.nc")
        viz.comparison_figure(grid).save(folder / "comparison.png")
        viz.winners_figure(grid).save(folder / "winners.png")
    print(
        f"\nMeans of {options.runs} runs after {options.arrivals:,} arrivals, with 95% intervals:"
    )
    print(with_margins(summary).to_string(), end="\n\n")
    final = grid["efficiency"].isel(arrival=-1)
    print(f"Most efficient: {_leader(final)}.")
    practical = final.drop_sel(ranking=["quality", "performance"], errors="ignore")
    if 0 < practical.size < final.size:
        print(f"Most efficient without knowing the true qualities: {_leader(practical)}.")
    _say_written(options.out, names)


def _read_market(options: Namespace) -> tom.Market:
    ratings = tom.read_ratings(options.ratings, columns=options.columns, encoding=options.encoding)
    _say(f"Read {options.ratings.name} as {ratings.attrs['read_as']}.")
    print(
        f"{len(ratings):,} ratings from {ratings.rating.min():g} to {ratings.rating.max():g}, "
        f"by {ratings.user.nunique():,} users of {ratings['item'].nunique():,} items.",
        flush=True,
    )
    preferences = tom.complete_ratings(
        ratings,
        scale=options.scale,
        max_users=options.max_users,
        max_items=options.max_items,
        seed=options.seed,
    )
    market = preferences.market(options.groups, r=options.r, unseen_only=options.unseen_only)
    low, high = preferences.scale
    print(f"Ratings of {low:g} and {high:g} stand for preferences of 0 and 1.")
    print(
        f"The market has {market.n_types:,} user types, {market.n_items:,} items, "
        f"{min(options.slots, market.n_items)} slots and r = {options.r:g}."
    )
    sys.stdout.flush()
    return market


def _leader(final: xr.DataArray) -> str:
    """The most efficient ranking, and any that the runs cannot tell from it."""
    best = final.mean("run").idxmax().item()
    _, low, _ = tom.mean_interval(final.sel(ranking=best) - final.drop_sel(ranking=best))
    level = low["ranking"].values[low.values <= 0]
    return f"{best}, level with {', '.join(level)}" if len(level) else best


def _say(words: str) -> None:
    print(textwrap.fill(words, 76, break_long_words=False, break_on_hyphens=False), flush=True)


def _say_written(folder: Path, names: list[str]) -> None:
    print(f"Wrote {', '.join(names)} to {folder}")
