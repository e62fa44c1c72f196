"""Finding the best few items by a score, without sorting the catalogue.

Only the items that clear a *bar* enter the shortlist, and only they are sorted. The bar is a guess
from the type's last revision. A bad guess costs time and changes no shelf.
"""

import math

from tomlib.simulation.kernels.compiler import compiled, inlined
from tomlib.simulation.kernels.draws import signed, unsigned
from tomlib.simulation.kernels.state import Rules, State


@inlined
def is_due(rules: Rules, state: State, i: int) -> bool:
    """Whether type ``i``'s shelf dates from before this stretch. It then counts as revised."""
    user, now = state.user_types[i], state.clock[0]["stretch"]
    due = user["stretch"] != now
    user["stretch"] = now
    return due


@compiled
def shortlist_scores(state: State, bar: float, slots: int) -> int:
    """Enter the items whose score clears ``bar``, or all if too few do. Returns how many."""
    entered = unsigned(0)
    while entered < unsigned(slots):
        entered = unsigned(0)
        for j in range(len(state.priority)):
            state.shortlist[entered] = j
            entered += unsigned(state.scores[j] >= bar)
        bar = -math.inf
    for place in range(signed(entered)):
        state.marks[place] = state.scores[state.shortlist[place]]
    return signed(entered)


@compiled
def sort_shortlist(state: State, entered: int, keep: int) -> None:
    """Bring the best ``keep`` entrants to the front, best first. The others are lost."""
    items, marks, priority = state.shortlist, state.marks, state.priority
    one = unsigned(1)
    for entrant in range(1, entered):
        j, mark, place = items[entrant], marks[entrant], unsigned(min(entrant, keep))
        while place and mark >= marks[place - one]:
            if mark == marks[place - one] and priority[j] < priority[items[place - one]]:
                break
            items[place], marks[place] = items[place - one], marks[place - one]
            place -= one
        items[place], marks[place] = j, mark


@inlined
def next_bar(state: State, slots: int) -> float:
    """A bar somewhat below the shelf just found, judged by the spread of its lower half."""
    last = state.marks[slots - 1]
    return last - 0.5 * (state.marks[(slots - 1) // 2] - last)


@inlined
def shelve(state: State, i: int) -> None:
    """Give type ``i`` the head of the sorted shortlist."""
    for slot in range(state.shelves.shape[1]):
        state.shelves[i, slot] = state.shortlist[slot]
