"""Signs that a table which reads well means something else."""

import numpy as np
import pyarrow.compute as pc

from tomlib.data.reader.layout import ADVICE, POSITIVES, Layout
from tomlib.data.reader.sheet import Field, Rows, Sheet, read_rows
from tomlib.data.reader.values import as_numbers, empty
from tomlib.model.checks import Floats

#: Ratings this large, in a file with no header, are dates or times.
TIMESTAMP = 1e7

_EVENTS = {"view", "pv", "click", "cart", "addtocart", "fav", "buy", "purchase", "transaction"}


def check_assumed_order(sheet: Sheet, layout: Layout, rows: Rows, values: Floats) -> None:
    """Refuse a file with no header whose columns are unlikely to be user, item, rating."""
    user, _, rating = rows.fields[:3]
    advice, used = f"add a header, or {ADVICE}", rating.used()
    if (wrong := used & (values >= TIMESTAMP)).any():
        cause = f"looks like a time or an id. {POSITIVES}. If the file has them, {advice}"
        rows.refuse("rating", rating, wrong, cause)
    if layout.body.widths[0] < 4 or layout.positions[0] > 0:
        return
    where = f"{rows.unit} {rows.lines[0]}"
    if len(user.values) == len(user.codes) > 4:
        numbers = as_numbers(user.values)[user.codes]
        if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
            raise ValueError(f"{where}: the first column looks like row numbers; {advice}")
    decimals = {"0", "5", "00", "25", "50", "75"}
    sample = {"".join(row[3:4]) for line, row in _sample(sheet, layout)}
    if layout.body.separator == "," and sample <= decimals and (values[used] % 1 == 0).all():
        fourth = read_rows(sheet, layout.body, [2, 3]).fields[1].values
        found = set(fourth.filter(~empty(fourth)).to_pylist())
        if found <= decimals and found - {"0", "00"}:
            raise ValueError(
                f"{where}: the fourth column could be the ratings' decimals, split off by a "
                f"decimal comma; put the ratings in quotes, {advice}"
            )


def _sample(sheet: Sheet, layout: Layout) -> list[tuple[int, list[str]]]:
    return [row for row in sheet.samples[layout.body.separator] if row[0] > layout.body.start]


def unread_events(sheet: Sheet, layout: Layout) -> str | None:
    """In a log with no header, the third column may be a category and a later one the event."""
    rows = [row[3:] for _, row in _sample(sheet, layout)]
    for position, cells in enumerate(zip(*rows, strict=False), 4):
        if (words := {cell.strip().lower() for cell in cells}) <= _EVENTS:
            return (
                f"column {position} holds events such as {min(words)!r}; if this is a log and "
                'column 3 is no rating, name the event that is a purchase, as in bought="buy"'
            )
    return None


def swapped(layout: Layout, user: Field, item: Field) -> str | None:
    """Most people rate little, so ids that occur once are more often users than items."""
    users, items = len(user.values), len(item.values)
    if items < max(10, 2 * users):
        return None
    once = np.count_nonzero(np.bincount(item.codes) == 1)
    if once < 0.65 * items:
        return None
    first, second, third = layout.positions
    return (
        f"{'nearly every item is' if once >= 0.9 * items else 'most items are'} rated only once "
        f"({once:,} of {items:,}, by {users:,} users), so the user and item columns may be "
        f"swapped; if they are, pass columns=({second}, {first}, {third})"
    )


def twin_ids(role: str, ids: Field) -> str | None:
    """A gap in a column makes pandas write its whole numbers as 10.0."""
    floats = ids.values.filter(pc.ends_with(ids.values, ".0"))
    if not len(floats):
        return None
    twins = floats.filter(pc.is_in(pc.utf8_slice_codeunits(floats, 0, -2), ids.values))
    if not len(twins):
        return None
    twin, more = twins[0].as_py(), f" (so are {len(twins) - 1:,} more)" * (len(twins) > 1)
    return (
        f"the {role}s {twin[:-2]!r} and {twin!r} are probably one{more}, but ids are text and "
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
