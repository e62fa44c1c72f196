"""The model written out literally, sharing no code with the simulator."""

from collections import defaultdict
from itertools import permutations

import numpy as np


def shelf_of(ranking, quality, counts, priority, slots):
    score = quality if ranking == "quality" else counts
    return np.lexsort((-priority, -score))[:slots]


def trial_odds(market, i, counts, shelf, bias):
    """The chance that type i tries each item."""
    slot_weight = np.ones(market.n_items)
    if shelf is not None:
        slot_weight[:] = 0
        slot_weight[list(shelf)] = bias
    pull = market.visibility[i] * slot_weight * (counts / counts.sum()) ** market.r[i]
    return pull / pull.sum() if pull.any() else pull


def guesses(ranking, trials, purchases, rng):
    """The qualities by which a learner sorts, for each type."""
    if ranking == "learned":
        return rng.beta(1 + purchases, 1 + trials - purchases)
    tried, bought = trials.sum(axis=0), purchases.sum(axis=0)
    pooled = np.broadcast_to(rng.beta(1 + bought, 1 + tried - bought), trials.shape)
    return pooled if ranking == "pooled" else (purchases + 20 * pooled) / (trials + 20)


def dinkelbach_shelf(market, i, counts, bias):
    """`best_shelf` for catalogues too long to enumerate."""
    pull, quality = market.visibility[i] * counts ** market.r[i], market.quality[i]
    shelf, rate = np.empty(len(bias), int), 0.0
    while True:
        shelf[np.argsort(np.negative(bias))] = np.argsort(pull * (rate - quality))[: len(bias)]
        previous, rate = rate, trial_odds(market, i, counts, shelf, bias) @ quality
        if rate <= previous:
            return shelf


def run_literally(market, arrivals, ranking, bias, initial_counts, rng, rerank_every=1000):
    """One run's final counts."""
    counts, types = np.array(initial_counts, float), range(market.n_types)
    trials, purchases = np.zeros((2, market.n_types, market.n_items))
    priority = rng.permutation(market.n_items)
    shelves = [shelf_of("quality", q, counts, priority, len(bias)) for q in market.quality]
    for step in range(arrivals):
        if step % rerank_every == 0 and ranking == "performance":
            shelves = [dinkelbach_shelf(market, i, counts, bias) for i in types]
        elif step % rerank_every == 0 and ranking in ("learned", "pooled", "blended"):
            shelves = np.argsort(-guesses(ranking, trials, purchases, rng))[:, : len(bias)]
        i = rng.choice(market.n_types, p=market.weights)
        if ranking == "random":
            shelf = rng.permutation(market.n_items)[: len(bias)]
        elif ranking == "popularity":
            shelf = shelf_of(ranking, None, counts, priority, len(bias))
        else:
            shelf = shelves[i] if ranking else None
        odds = trial_odds(market, i, counts, shelf, bias)
        if odds.any():
            j = rng.choice(market.n_items, p=odds)
            bought = rng.random() < market.quality[i, j]
            counts[j] += bought
            trials[i, j] += 1
            purchases[i, j] += bought
    return counts


def purchase_odds(market, counts, ranking, bias, priority):
    """The chance that the next arrival buys each item, over all types and shelves."""
    total = np.zeros(market.n_items)
    for i, quality in enumerate(market.quality):
        if ranking is None:
            shelves = [None]
        elif isinstance(ranking, list):
            shelves = [ranking[i]]
        elif ranking == "random":
            shelves = list(permutations(range(market.n_items), len(bias)))
        elif ranking == "performance":
            shelves = [best_shelf(market, i, counts, bias)]
        else:
            shelves = [shelf_of(ranking, quality, counts, priority, len(bias))]
        tried = np.mean([trial_odds(market, i, counts, shelf, bias) for shelf in shelves], axis=0)
        total += market.weights[i] * tried * quality
    return total


def best_shelf(market, i, counts, bias):
    return max(
        permutations(range(market.n_items), len(bias)),
        key=lambda shelf: trial_odds(market, i, counts, shelf, bias) @ market.quality[i],
    )


def law_of_counts(market, arrivals, ranking, bias, initial_counts, ties):
    """The exact probability of every vector of final counts."""
    index = np.arange(market.n_items)
    priorities = [-index if ties == "first" else index]
    if ties == "random" and ranking in ("quality", "popularity"):
        priorities = list(map(np.array, permutations(index)))
    law = defaultdict(float)
    for priority in priorities:
        states, odds_at = {tuple(initial_counts): 1 / len(priorities)}, {}
        for _ in range(arrivals):
            after = defaultdict(float)
            for counts, chance in states.items():
                if counts not in odds_at:
                    odds_at[counts] = purchase_odds(
                        market, np.array(counts, float), ranking, bias, priority
                    )
                after[counts] += chance * (1 - odds_at[counts].sum())
                for j in np.flatnonzero(odds_at[counts]):
                    after[(*counts[:j], counts[j] + 1, *counts[j + 1 :])] += (
                        chance * odds_at[counts][j]
                    )
            states = after
        for counts, chance in states.items():
            law[counts] += chance
    return law
