"""A log of views and purchases, as pairs that were tried and perhaps bought."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tomlib.data.reader.layout import ADVICE
from tomlib.data.reader.sheet import Field
from tomlib.data.reader.values import Codes
from tomlib.model.checks import Ints

_PURCHASES = ("purchase", "transaction", "buy", "bought", "order", "checkout", "true", "yes", "1")


def tally(pairs: Ints, event: Field, bought: Codes | None) -> tuple[Ints, Ints, Ints]:
    """Each pair in the order of its first event, with its purchases and its trials.

    A view, a basket and a purchase are steps of one trial, so a pair's trials are as many as its
    commonest event.
    """
    purchase = None if bought is None else bought.among(event.values) & event.used()
    if purchase is None or not purchase.any():
        raise ValueError(_ask_for_bought(event, given=bought is not None))
    pair, distinct = pd.factorize(pairs)
    purchases = np.bincount(pair[purchase[event.codes]], minlength=len(distinct))
    kinds = len(event.values)
    keys, counts = np.unique(pair * kinds + event.codes, return_counts=True)
    trials = purchases.copy()
    np.maximum.at(trials, keys // kinds, counts)
    return distinct, purchases, trials


def unseen(event: Field, bought: Codes) -> str | None:
    """One of several purchase events may be misspelt."""
    each = {repr(word): Codes({word}, set()) for word in bought.words - {"true", "false"}}
    absent = [name for name, code in each.items() if not code.among(event.values).any()]
    return f"bought names {', '.join(sorted(absent))}, which the log never has" if absent else None


def _ask_for_bought(event: Field, given: bool) -> str:
    counts = np.bincount(event.codes, minlength=len(event.values))
    order = np.argsort(-counts, kind="stable")[: min(12, np.count_nonzero(counts))]
    names = [name[:40] for name in pc.utf8_trim_whitespace(event.values.take(order)).to_pylist()]
    seen = ", ".join(
        f"{name!r} ({count:,})" for name, count in zip(names, counts[order], strict=True)
    )
    likely = next((name for name in names if name.lower() in _PURCHASES), names[-1])
    cause = "no event matches bought" if given else "this is a log of events, with no ratings"
    return (
        f"{cause}. Its events are {seen}{', ...' * bool(counts.sum() > counts[order].sum())}. Say which "
        f'count as a purchase, as in bought="{likely}"; or {ADVICE}'
    )
