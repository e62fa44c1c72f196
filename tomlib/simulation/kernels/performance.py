"""Performance ranking: each type's shelf maximises its next arrival's chance of a purchase.

That chance is a ratio, so Dinkelbach's method applies: sort by pull times (quality - rate), set the
rate to the chance that results, and repeat until it stops rising.
"""

import math

from tomlib.simulation.kernels.compiler import compiled, inlined
from tomlib.simulation.kernels.draws import signed, unsigned
from tomlib.simulation.kernels.shortlist import extend_shortlist, is_due, next_bar, sort_shortlist
from tomlib.simulation.kernels.state import Rules, State


@compiled
def revise_by_performance(rules: Rules, state: State, arrivals: int, opens: bool) -> None:
    """Revise the shelves of the next arrivals, by the counts at which the stretch opened."""
    clock = state.clock[0]
    if opens:
        for j in range(len(state.items)):
            state.snapshot[j] = state.items[j]["count"] / clock["most"]
        clock["pull_r"] = -1
    # A shelf stays until another beats it, so all get their first from the initial counts.
    is_first = clock["arrival"] == 0
    for step in range(len(state.shelves) if is_first else arrivals):
        i = step if is_first else signed(state.events[step]["type"])
        if is_due(state, i):
            r = state.user_types[i]["r"]
            if r != clock["pull_r"]:
                clock["pull_r"] = r
                for j in range(len(state.items)):
                    state.pull[j] = max(state.snapshot[j] ** r, 1e-280)
            _improve(rules, state, i, is_first)


@compiled
def _improve(rules: Rules, state: State, i: int, is_first: bool) -> None:
    shelf, slots = state.shelves[i], len(rules.bias)
    # The last shelf starts the shortlist, which is then nearly in order already.
    for rank in range(slots):
        state.shortlist[rank] = rank if is_first else shelf[rules.heaviest_first[rank]]
    best = -1.0 if is_first else _purchase_rate(rules, state, i)
    entered, others_at_most = slots, math.inf
    while True:
        # Aim a hair higher, or an item that dwarfs the rest would never be dropped.
        aim = max(best * (1 + 1e-12), 0.0)
        for place in range(entered):
            state.marks[place] = _score(rules, state, i, state.shortlist[place], aim)
        sort_shortlist(state, entered, slots)
        # Scores only fall as the aim rises, so one pass over the catalogue is usually enough.
        if state.marks[slots - 1] <= others_at_most:
            for j in range(len(state.pull)):
                state.scores[j] = _score(rules, state, i, unsigned(j), aim)
            others_at_most = next_bar(state, slots)
            entered = extend_shortlist(state, entered, others_at_most)
            sort_shortlist(state, entered, slots)
        rate = _purchase_rate(rules, state, i)
        if rate <= best:
            return
        best = rate
        for rank in range(slots):
            shelf[rules.heaviest_first[rank]] = state.shortlist[rank]


@inlined
def _score(rules: Rules, state: State, i: int, j: int, aim: float) -> float:
    return rules.visibility[i, j] * state.pull[j] * (rules.quality[i, j] - aim)


@inlined
def _purchase_rate(rules: Rules, state: State, i: int) -> float:
    """Type ``i``'s chance of buying from the head of the shortlist, best in the heaviest slot."""
    tried = bought = 0.0
    for rank in range(len(rules.bias)):
        slot, j = unsigned(rules.heaviest_first[rank]), state.shortlist[rank]
        weight = rules.bias[slot] * rules.visibility[i, j] * state.pull[j]
        tried += weight
        bought += weight * rules.quality[i, j]
    return bought / tried if tried > 0 else 0.0
