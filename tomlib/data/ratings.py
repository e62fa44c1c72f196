"""Ratings files, as people have them."""

import os
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from tomlib.data.columns import ROLES, Columns, as_columns, usual
from tomlib.data.reader import doubts, events, values
from tomlib.data.reader.delimited import SEPARATORS
from tomlib.data.reader.formats import read_file
from tomlib.data.reader.layout import Chosen, Layout, find_layout
from tomlib.data.reader.matrix import Matrix, find_matrix, read_matrix
from tomlib.data.reader.sheet import Field, Rows, Sheet, counted, read_rows
from tomlib.data.reader.values import Code, Codes
from tomlib.data.table import latest
from tomlib.data.titles import titles_beside
from tomlib.model.checks import Floats, Ints, WrongType, warn


def read_ratings(
    path: str | os.PathLike[str],
    *,
    columns: Columns | None = None,
    encoding: str | None = None,
    layout: Literal["long", "wide"] | None = None,
    missing: Code | Iterable[Code] | None = None,
    bought: Code | Iterable[Code] | None = None,
) -> pd.DataFrame:
    """Read a file of ratings, counts or events, working out its format, header and encoding.

    Ids stay text, so ``007`` is not ``7`` and ``NA`` is an id. Spaces around a field are ignored
    unless they are in quotes. Rows with a blank rating are skipped, and for a repeated pair of
    user and item the later row wins; one warning counts each.

    Parameters
    ----------
    path
        CSV or other separated text, JSON lines, Parquet or xlsx, perhaps compressed.
    columns
        Needed only if the header has unusual names, or if there is none and the order is not
        user, item, rating. Give the three by name or by position from 0, as in
        ``("who", "what", "stars")`` or ``(1, 0, 2)``; or only some, as in ``{"rating": "stars"}``;
        or the file's order, as in ``("item", "user", "time", "rating")``. In a log, the event
        takes the rating's place.
    encoding
        Needed only for a legacy code page other than Windows-1252 or Latin-1.
    layout
        ``"long"`` for one rating a row, ``"wide"`` for a matrix of users by items, or None to
        work it out.
    missing
        The code or codes for "not rated", such as 0 or ``[-1, "?"]``. Those ratings are dropped.
    bought
        For a log of events, the event or events that count as a purchase. Any event is a trial.

    Returns
    -------
    pandas.DataFrame
        Columns ``user``, ``item`` and ``rating``, a row for each pair, in the file's order. For a
        log, ``rating`` is 1 if the pair was ever bought and otherwise 0, and the columns ``bought``
        and ``trials`` hold its counts. ``attrs["read_as"]`` says in one line how the file was read.

    Raises
    ------
    ValueError
        If the file is ambiguous, broken or over a limit on size. The message names the cause and,
        where there is one, the line.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "export.csv")
    ...     _ = path.write_text("Stars;Film;User\\n4,5;007;ann\\n2;7;ann\\n-1;8;bo\\n")
    ...     read_ratings(path, missing=-1)
      user item  rating
    0  ann  007     4.5
    1  ann    7     2.0
    """
    return _read(path, encoding, _request(columns, layout, missing, bought, titles=False))[0]


def read_with_titles(
    path: str | os.PathLike[str],
    *,
    columns: Columns | None = None,
    encoding: str | None = None,
    layout: Literal["long", "wide"] | None = None,
    missing: Code | Iterable[Code] | None = None,
    bought: Code | Iterable[Code] | None = None,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """What :func:`read_ratings` gives, and each item's title if the file has a column of them."""
    return _read(path, encoding, _request(columns, layout, missing, bought, titles=True))


class _Request(NamedTuple):
    chosen: Chosen
    layout: str | None
    missing: Codes | None
    bought: Codes | None
    titles: bool


class _Reading(NamedTuple):
    """Row ``k`` is of the pair ``user * len(items) + item``, and ``columns`` holds the rest."""

    pairs: Ints
    users: pa.Array
    items: pa.Array
    columns: dict[str, Floats | Ints]
    titles: dict[str, str]
    attrs: dict[str, str]
    doubts: list[str | None]


def _request(
    columns: Columns | None,
    layout: str | None,
    missing: Code | Iterable[Code] | None,
    bought: Code | Iterable[Code] | None,
    titles: bool,
) -> _Request:
    if layout is not None and not (isinstance(layout, str) and layout in ("long", "wide")):
        fault = ValueError if isinstance(layout, str) else WrongType
        raise fault(f'layout must be "long", "wide" or None, not {layout!r:.60}')
    if layout == "wide" and bought is not None:
        raise ValueError('bought is for a log with one event a row, and not for layout="wide"')
    if layout is None and (columns is not None or bought is not None):
        layout = "long"
    codes = values.as_codes("missing", missing), values.as_codes("bought", bought)
    return _Request(as_columns(columns), layout, *codes, titles)


def _read(
    path: str | os.PathLike[str], encoding: str | None, request: _Request
) -> tuple[pd.DataFrame, dict[str, str]]:
    found = read_file(
        path, encoding, r"rating|^u\.data$", lambda sheet: _read_sheet(sheet, request)
    )
    for doubt in filter(None, found.doubts):
        warn(doubt)
    pairs, columns = found.pairs, found.columns
    if _has_repeats(pairs):
        keep = np.sort(latest(pairs, stacklevel=3))
        pairs, columns = pairs[keep], {name: column[keep] for name, column in columns.items()}
    pa.default_memory_pool().release_unused()
    users, items = pd.Index(found.users.to_pandas()), pd.Index(found.items.to_pandas())
    ids = {"user": users.take(pairs // len(items)), "item": items.take(pairs % len(items))}
    ratings = pd.DataFrame(ids | columns, copy=False)
    ratings.attrs.update(found.attrs)
    return ratings, found.titles


def _has_repeats(pairs: Ints) -> bool:
    ordered = np.sort(pairs)
    return bool((ordered[1:] == ordered[:-1]).any())


def _read_sheet(sheet: Sheet, request: _Request) -> _Reading:
    if request.layout != "long":
        matrix = find_matrix(sheet, request.chosen, request.missing, request.layout == "wide")
        if matrix is not None:
            return _read_wide(sheet, matrix, request.missing)
    return _read_long(sheet, find_layout(sheet, request.chosen, request.bought), request)


def _read_wide(sheet: Sheet, matrix: Matrix, missing: Codes | None) -> _Reading:
    rows = _with_ids(sheet, read_matrix(sheet, matrix, missing))
    cells = rows.fields[2]
    rating = values.read_numbers(rows, cells)[cells.codes]
    down, across = ROLES[1::-1] if matrix.transposed else ROLES[:2]
    notes = [
        f"a matrix of {down}s by {across}s",
        matrix.lead == "counts" and "column 1 counts the ratings",
        f"{down} = column {matrix.first}" if matrix.lead == "ids" else f"{down}s numbered from 1",
        not matrix.body.header and f"{across}s numbered from 1",
        values.has_commas(cells) and "decimal commas",
    ]
    attrs = {"read_as": _describe(sheet, matrix, notes)}
    found = [matrix.doubt or (doubts.unrated_zeros(rating) if missing is None else None)]
    return _Reading(*_pairs(rows), {"rating": rating}, {}, attrs, found)


def _read_long(sheet: Sheet, layout: Layout, request: _Request) -> _Reading:
    header, positions = layout.body.header, layout.positions
    title = usual(header, "title")[:1] if header and request.titles else []
    rows = read_rows(sheet, layout.body, positions + [k for k in title if k not in positions])
    rows, blanks, coded = _without_unrated(rows, request.missing, layout.events)
    rows = _with_ids(sheet, rows)
    user, item, third = rows.fields[:3]
    pairs, users, items = _pairs(rows)
    found = [layout.doubt, blanks, doubts.twin_ids("user", user), doubts.twin_ids("item", item)]
    if layout.assumed:
        found.append(doubts.swapped(layout, user, item))

    names = [repr(header[k]) if header else f"column {k + 1}" for k in positions]
    roles = (*ROLES[:2], "event" if layout.events else "rating")
    others = layout.body.widths[0] - 3
    notes = [
        ", ".join(f"{role} = {name}" for role, name in zip(roles, names, strict=True)),
        others > 0 and f"{counted(others, 'other column')} ignored",
        not layout.events and values.has_commas(third) and "decimal commas",
        coded > 0 and f"{counted(coded, 'row')} dropped as missing",
    ]
    attrs = {"read_as": _describe(sheet, layout, notes)}
    titles = titles_beside(item, rows.fields[3]) if rows.fields[3:] else {}

    if layout.events:
        pairs, purchases, trials = events.tally(pairs, third, request.bought)
        found.append(request.bought and events.unseen(third, request.bought))
        columns = {"rating": np.minimum(purchases, 1.0), "bought": purchases, "trials": trials}
        return _Reading(pairs, users, items, columns, titles, attrs, found)
    numbers = values.read_numbers(rows, third)
    if layout.assumed:
        doubts.check_assumed_order(sheet, layout, rows, numbers)
        found.append(doubts.unread_events(sheet, layout))
    rating = numbers[third.codes]
    if request.missing is None:
        found.append(doubts.unrated_zeros(rating))
    if header:
        attrs["rating_column"] = header[positions[2]]
    return _Reading(pairs, users, items, {"rating": rating}, titles, attrs, found)


def _without_unrated(rows: Rows, missing: Codes | None, log: bool) -> tuple[Rows, str | None, int]:
    """The rows that hold a rating, a warning of the blank ones, and the number with a code."""
    user, item, third = rows.fields[:3]
    blank = values.blank(third.values)
    coded = np.zeros_like(blank) if missing is None else missing.among(third.values)
    if not (blank | coded).any():
        return rows, None, 0
    void = np.all([values.empty(f.values)[f.codes] for f in (user, item, third)], axis=0)
    dropped = coded[third.codes] & ~void
    skipped = (blank & ~coded & (not log))[third.codes] & ~void
    if (void | dropped | skipped).all():
        raise ValueError(
            "the file has no ratings" + ": all are blank or missing" * (not void.all())
        )
    warning = None
    if skipped.any():
        first = f"{rows.unit} {rows.lines[np.argmax(skipped)]}"
        warning = (
            f"{counted(int(skipped.sum()), 'row')} with no rating skipped; the first is {first}"
        )
    return rows.take(~(void | dropped | skipped)), warning, int(dropped.sum())


def _with_ids(sheet: Sheet, rows: Rows) -> Rows:
    ids: list[Field] = [values.read_ids(sheet, rows, ROLES[k], rows.fields[k]) for k in (0, 1)]
    return rows._replace(fields=ids + rows.fields[2:])


def _pairs(rows: Rows) -> tuple[Ints, pa.Array, pa.Array]:
    user, item = rows.fields[:2]
    pairs = np.multiply(user.codes, len(item.values), dtype=np.int64)
    pairs += item.codes
    return pairs, user.values, item.values


def _describe(sheet: Sheet, form: Layout | Matrix, notes: list[str | bool]) -> str:
    body = form.body
    parts = [
        *sheet.notes,
        len(sheet.samples) > 1 and f"separated by {SEPARATORS[body.separator]}",
        form.titles > 0 and f"{counted(form.titles, f'title {sheet.unit}')} skipped",
        not sheet.named
        and (f"header on {sheet.unit} {body.start}" if body.header else "no header"),
        *notes,
    ]
    return "; ".join(part for part in parts if isinstance(part, str))
