"""Signs that a table which reads well means something else."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tomlib.data.reader.layout import ADVICE, POSITIVES, Layout
from tomlib.data.reader.pairs import Prints
from tomlib.data.reader.sheet import Column, Rows, Sheet, gather
from tomlib.data.reader.values import holds
from tomlib.model.checks import Floats

#: Ratings this large, in a file with no header, are dates or times.
TIMESTAMP = 1e7

_EVENTS = {"view", "pv", "click", "cart", "addtocart", "fav", "buy", "purchase", "transaction"}


def check_assumed_order(sheet: Sheet, layout: Layout, rows: Rows, rating: Floats) -> None:
    """Refuse a file with no header whose columns are unlikely to be user, item, rating."""
    advice = f"add a header, or {ADVICE}"
    if (wrong := rating >= TIMESTAMP).any():
        cause = f"looks like a time or an id. {POSITIVES}. If the file has them, {advice}"
        rows.refuse(2, wrong, cause)
    if layout.body.widths[0] < 4 or layout.positions[0] > 0:
        return
    where, user = f"{rows.unit} {rows.lines[0]}", rows.columns[0]
    if len(user) > 4 and _count_rows(user[:100]) and _count_rows(user):
        raise ValueError(f"{where}: the first column looks like row numbers; {advice}")
    decimals = {"", "0", "5", "00", "25", "50", "75"}
    sample = {"".join(row[3:4]) for row in _sample(sheet, layout)}
    if layout.body.separator == "," and sample <= decimals and (rating % 1 == 0).all():
        fourth = gather(sheet.batches(layout.body, [2, 3]), sheet.unit).columns[1]
        found = set(fourth.unique().to_pylist())
        if found <= decimals and found - {"", "0", "00"}:
            raise ValueError(
                f"{where}: the fourth column could be the ratings' decimals, split off by a "
                f"decimal comma; put the ratings in quotes, {advice}"
            )


def _count_rows(ids: Column) -> bool:
    first = ids[0].as_py()
    return first in ("0", "1") and ids.equals(
        pa.chunked_array([np.arange(len(ids)) + int(first)]).cast(ids.type)
    )


def _sample(sheet: Sheet, layout: Layout) -> list[list[str]]:
    return [row for line, row in sheet.samples[layout.body.separator] if line > layout.body.start]


def unread_events(sheet: Sheet, layout: Layout) -> str | None:
    """In a log with no header, the third column may be a category and a later one the event."""
    rows = [row[3:] for row in _sample(sheet, layout)]
    for position, cells in enumerate(zip(*rows, strict=False), 4):
        if (words := {cell.strip().lower() for cell in cells}) <= _EVENTS:
            return (
                f"column {position} holds events such as {min(words)!r}; if this is a log and "
                'column 3 is no rating, name the event that is a purchase, as in bought="buy"'
            )
    return None


def swapped(positions: list[int], prints: list[Prints]) -> str | None:
    """Most people rate little, so ids that occur once are more often users than items."""
    # Of a large table, a share of the ids will do, each with all of its rows.
    bound = np.uint64((2**64 - 1) // (len(prints[0]) // 50_000 + 1))
    users, items = (np.unique(ids[ids <= bound], return_counts=True)[1] for ids in prints)
    if len(items) < max(10, 2 * len(users)) or (once := np.mean(items == 1)) < 0.65:
        return None
    first, second, third = positions
    return (
        f"{'nearly every item is' if once >= 0.9 else 'most items are'} rated only once "
        f"({once:.0%}), and items far outnumber users, so the two columns may be swapped; "
        f"if they are, pass columns=({second}, {first}, {third})"
    )


def twin_ids(role: str, ids: Column) -> str | None:
    """A gap in a column makes pandas write its whole numbers as 10.0."""
    if not holds(ids, "."):
        return None
    stems = pc.utf8_slice_codeunits(ids.filter(pc.ends_with(ids, ".0")).unique(), 0, -2)
    twins = ids.filter(pc.is_in(ids, stems)).unique() if len(stems) else []
    if not len(twins):
        return None
    twin, more = twins[0].as_py(), f" (so are {len(twins) - 1:,} more)" * (len(twins) > 1)
    return (
        f"the {role}s {twin!r} and {twin + '.0'!r} are probably one{more}, but ids are text and "
        "are kept apart; write each id one way"
    )


def unrated_zeros(rating: Floats) -> str | None:
    """Counts and most scales thin out from 0 upwards; a code leaves the rest high on the scale."""
    zeros = len(rating) - np.count_nonzero(rating)
    if not len(rating) / 2 < zeros < len(rating) or rating.min() < 0:
        return None
    rest = rating[rating > 0]
    middle = np.median(rest)
    if middle <= rest.max() / 2 or (rest == 1).all():
        return None
    return (
        f"most ratings ({zeros:,} of {len(rating):,}) are 0, far below the rest, whose median is "
        f'{middle:g}; if 0 means "not rated", pass missing=0'
    )
