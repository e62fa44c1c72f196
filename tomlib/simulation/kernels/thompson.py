"""The rankings that learn: shelves sorted by qualities drawn from their posteriors.

Under a uniform prior, an item bought ``s`` times and passed over ``f`` times has the posterior
Beta(1 + s, 1 + f). Only the draws above the bar matter. So each item throws one *dart* at the
rectangle (bar, 1) x (0, 1 / (1 - bar)), whose area is 1. If the dart lands under the item's
density, its abscissa is the draw; if not, the draw is below the bar. One random byte, set against
the density's greatest height, shows that most darts miss.
"""

import math

import numpy as np

from tomlib.simulation.kernels.compiler import compiled, inlined
from tomlib.simulation.kernels.draws import (
    Stream,
    beta,
    draw,
    fraction,
    load,
    low_byte,
    signed,
    store,
    unsigned,
)
from tomlib.simulation.kernels.shortlist import (
    extend_shortlist,
    is_due,
    next_bar,
    shelve,
    sort_shortlist,
)
from tomlib.simulation.kernels.state import UNKNOWN_HEIGHT, Record, Rules, State

POOL_WEIGHT = 20.0  # blended ranking: the pool's draw counts as this many trials of a type's own
TOO_TALL = UNKNOWN_HEIGHT - 1  # the density leaves the rectangle, so the item is drawn in full

_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(2048)])


@compiled
def revise_by_own_evidence(rules: Rules, state: State, arrivals: int) -> None:
    """Learned ranking. A type's evidence is as the stretch found it until the type arrives."""
    for step in range(arrivals):
        i = signed(state.events[step]["type"])
        if is_due(state, i):
            _sort_by_draws(state, i, state.user_types[i], len(rules.bias))
            shelve(state, i)


@compiled
def revise_by_pool(rules: Rules, state: State, arrivals: int, opens: bool) -> None:
    """Pooled ranking. The shortlist holds the one shelf until the next stretch opens."""
    if opens:
        _sort_by_draws(state, len(state.shelves), state.user_types[0], len(rules.bias))
    for step in range(arrivals):
        i = signed(state.events[step]["type"])
        if is_due(state, i):
            shelve(state, i)


@compiled
def revise_by_blend(rules: Rules, state: State, arrivals: int, opens: bool) -> None:
    """Blended ranking: a type's own rate of purchase, shrunk towards a draw from the pool."""
    pool, slots = len(state.shelves), len(rules.bias)
    if opens:
        stream = load(state.shelf_stream)
        for j in range(len(state.items)):
            guess, stream = _draw_quality(state, pool, unsigned(j), stream)
            state.snapshot[j] = POOL_WEIGHT * guess
        store(state.shelf_stream, stream)
    for step in range(arrivals):
        i = signed(state.events[step]["type"])
        if is_due(state, i):
            user, trials, purchases = state.user_types[i], state.seen[0, i], state.seen[1, i]
            for j in range(len(state.items)):
                state.scores[j] = (purchases[j] + state.snapshot[j]) / (trials[j] + POOL_WEIGHT)
            entered, bar, step_down = 0, user["bar"], 0.002
            while entered < slots:
                entered = extend_shortlist(state, entered, bar)
                bar, step_down = bar - step_down, 3 * step_down
            sort_shortlist(state, entered, slots)
            user["bar"] = next_bar(state, slots)
            shelve(state, i)


@compiled
def _sort_by_draws(state: State, row: int, user: Record, slots: int) -> None:
    """Shortlist the best draws from one row of the evidence, in order."""
    items, bar = len(state.items), max(user["bar"], 0.0)
    passed = _throw_darts(state, row, bar, _raise_darts(state, row))
    too_few = passed < slots
    if too_few:
        _draw_below(state, row, bar, passed)
    # A new bar makes every height unknown, so it moves only when it is far out.
    wanted = slots + 2 + int(3 * math.sqrt(slots))
    moves = too_few or passed > wanted + 3 * math.sqrt(wanted)
    sort_shortlist(state, items if too_few else passed, wanted if moves else slots)
    if moves:
        user["bar"] = state.marks[wanted - 1] if wanted < items else 0.0
        state.heights[row] = UNKNOWN_HEIGHT


@inlined
def _raise_darts(state: State, row: int) -> int:
    """Draw the first byte of each dart's height, and list those low enough to hit."""
    items, stream, listed = len(state.items), load(state.shelf_stream), unsigned(0)
    for first in range(0, items, 8):
        bits, stream = draw(stream)
        for byte in range(8):  # with no branch to mispredict
            j = unsigned(first + byte)
            level = min(low_byte(bits >> unsigned(8 * byte)), TOO_TALL)
            state.darts[listed]["item"], state.darts[listed]["level"] = j, level
            listed += unsigned(level <= state.heights[row, j])
    store(state.shelf_stream, stream)
    darts = signed(listed)
    while darts and state.darts[darts - 1]["item"] >= items:  # the last word's spare bytes
        darts -= 1
    return darts


@inlined
def _throw_darts(state: State, row: int, bar: float, darts: int) -> int:
    """Shortlist the listed items whose draws clear the bar, and return how many do."""
    for dart in state.darts[:darts]:  # in a loop of its own, so that the waits for memory overlap
        dart["bought"] = state.seen[1, row, dart["item"]]
        dart["passed_over"] = state.seen[0, row, dart["item"]] - dart["bought"]
    heights, stream, entered = state.heights[row], load(state.shelf_stream), unsigned(0)
    for dart in state.darts[:darts]:
        j, bought, passed_over = dart["item"], dart["bought"], dart["passed_over"]
        if heights[j] == UNKNOWN_HEIGHT:
            mode = bought / (bought + passed_over) if bought else 0.0
            tallest = _density(max(bar, mode), bought, passed_over) * (1 - bar)
            heights[j] = int(min(256 * tallest, TOO_TALL))
        if heights[j] == TOO_TALL:
            guess, stream = beta(1 + bought, 1 + passed_over, stream)
            clears = guess >= bar
        else:
            across, stream = draw(stream)
            up, stream = draw(stream)
            guess = bar + (1 - bar) * fraction(across)
            curve = 256 * (1 - bar) * _density(guess, bought, passed_over)
            clears = dart["level"] + fraction(up) < curve
        state.shortlist[entered], state.marks[entered] = j, guess
        entered += unsigned(clears)
    store(state.shelf_stream, stream)
    return signed(entered)


@compiled
def _draw_below(state: State, row: int, bar: float, passed: int) -> None:
    """Too few cleared the bar: enter all the others, each with a draw known to lie below it."""
    stream = load(state.shelf_stream)
    for j in range(len(state.items)):
        state.scores[j] = 1  # still to be drawn
    for place in range(passed):
        state.scores[state.shortlist[place]] = 0
    for j in range(len(state.items)):
        if state.scores[j]:
            guess = math.inf
            while guess > bar:
                guess, stream = _draw_quality(state, row, unsigned(j), stream)
            state.shortlist[passed], state.marks[passed] = j, guess
            passed += 1
    store(state.shelf_stream, stream)


@inlined
def _draw_quality(state: State, row: int, j: int, stream: Stream) -> tuple[float, Stream]:
    tried, bought = state.seen[0, row, j], state.seen[1, row, j]
    return beta(1 + bought, 1 + tried - bought, stream)


@inlined
def _density(x: float, bought: float, passed_over: float) -> float:
    """The posterior's density at ``x``."""
    if bought + passed_over == 0:
        return 1.0
    log = _log_factorial(bought + passed_over + 1)
    if bought:
        log += bought * math.log(x) - _log_factorial(bought)
    if passed_over:
        log += passed_over * math.log(1 - x) - _log_factorial(passed_over)
    return math.exp(log)


@inlined
def _log_factorial(n: float) -> float:
    return _LOG_FACTORIALS[unsigned(int(n))] if n < len(_LOG_FACTORIALS) else math.lgamma(n + 1)
