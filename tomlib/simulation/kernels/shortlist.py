"""Finding the best few items by a score, without sorting the catalogue.

Only the items that clear a *bar* enter the shortlist, and only they are sorted. The bar is a guess
from the type's last shelf. A bad guess costs time and changes no shelf.
"""

import math

from tomlib.simulation.kernels.compiler import compiled, inlined
from tomlib.simulation.kernels.draws import signed, unsigned
from tomlib.simulation.kernels.state import State


@inlined
def is_due(state: State, i: int) -> bool:
    """Whether type ``i``'s shelf dates from before this stretch. It then counts as revised."""
    user, now = state.user_types[i], state.clock[0]["stretch"]
    due = user["stretch"] != now
    user["stretch"] = now
    return due


@compiled
def extend_shortlist(state: State, entered: int, bar: float) -> int:
    """Enter each further item whose score clears ``bar``. Returns the shortlist's new length."""
    for place in range(entered):
        state.scores[state.shortlist[place]] = -math.inf
    end = unsigned(entered)
    for j in range(len(state.scores)):  # with no branch to mispredict
        state.shortlist[end] = j
        end += unsigned(state.scores[j] >= bar)
    for place in range(entered, signed(end)):
        state.marks[unsigned(place)] = state.scores[state.shortlist[unsigned(place)]]
    return signed(end)


@compiled
def sort_shortlist(state: State, entered: int, keep: int) -> None:
    """Bring the best ``keep`` entrants to the front, best first."""
    items, marks, priority = state.shortlist, state.marks, state.priority
    one = unsigned(1)
    for entrant in range(1, entered):
        j, mark = items[entrant], marks[entrant]
        hole, place = unsigned(entrant), unsigned(min(entrant, keep))
        while place and mark >= marks[place - one]:
            if mark == marks[place - one] and priority[j] < priority[items[place - one]]:
                break
            place -= one
            items[hole], marks[hole], hole = items[place], marks[place], place
        items[hole], marks[hole] = j, mark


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
