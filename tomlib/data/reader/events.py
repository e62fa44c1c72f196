"""A log of views and purchases, as pairs that were tried and perhaps bought."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tomlib.data.reader.layout import ADVICE
from tomlib.data.reader.pairs import firsts, pair_numbers
from tomlib.data.reader.sheet import Mask, Rows
from tomlib.data.reader.values import Codes, numbered
from tomlib.model.checks import Ints, warn

_PURCHASES = ("purchase", "transaction", "buy", "bought", "order", "checkout", "true", "yes", "1")


def tally(rows: Rows, bought: Codes | None) -> tuple[Mask, Ints, Ints]:
    """Which rows are the first of their pair; and those pairs' purchases and trials.

    A view, a basket and a purchase are steps of one trial, so a pair's trials are as many as its
    commonest event.
    """
    event, typed = numbered(rows.columns[2])
    trimmed, kinds = numbered(pa.chunked_array([pc.utf8_trim_whitespace(typed)]))
    event = trimmed[event]
    purchase = None if bought is None else bought.among(kinds)
    if bought is None or purchase is None or not purchase.any():
        cause = "no event matches bought" if bought else "this is a log of events, with no ratings"
        raise ValueError(f"{cause}. {_ask_for_bought(np.bincount(event), kinds)}")
    if unseen := bought.words - {"true", "false", *pc.utf8_lower(kinds).to_pylist()}:
        warn(f"bought names {', '.join(map(repr, sorted(unseen)))}, which the log never has")
    pair = pair_numbers(*rows.columns[:2])
    purchases = np.bincount(pair[purchase[event]], minlength=pair.max() + 1)
    several = np.bincount(pair)[pair] > 1  # the other pairs have one trial
    keys, counts = np.unique(pair[several] * len(kinds) + event[several], return_counts=True)
    trials = np.maximum(purchases, 1)
    np.maximum.at(trials, keys // len(kinds), counts)
    return firsts(pair), purchases, trials


def _ask_for_bought(counts: Ints, kinds: pa.Array) -> str:
    commonest = {kinds[k].as_py()[:40]: counts[k] for k in np.argsort(-counts, kind="stable")[:12]}
    seen = ", ".join(f"{name!r} ({count:,})" for name, count in commonest.items())
    likely = next((name for name in commonest if name.lower() in _PURCHASES), [*commonest][-1])
    return (
        f"Its events are {seen}{', ...' * (len(kinds) > 12)}. Say which count as a purchase, "
        f'as in bought="{likely}"; or {ADVICE}'
    )
