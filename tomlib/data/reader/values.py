"""Ids and numbers from the text of a column."""

import contextlib
import numbers
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tomlib.data.reader.delimited import COLONS
from tomlib.data.reader.sheet import (
    BLANKS,
    NUMBER,
    TEXT,
    Column,
    Mask,
    Rows,
    Sheet,
    as_number,
    is_number,
)
from tomlib.data.reader.text import LEGACY, looks_garbled
from tomlib.model.checks import Floats, Ints, WrongType

Code = str | float


class Codes(NamedTuple):
    """Values to look for. Words match in any case, and numbers however they are written."""

    words: set[str]
    numbers: set[float]

    def among(self, texts: pa.Array) -> Mask:
        plain = pc.utf8_lower(pc.utf8_trim_whitespace(texts))
        found = where(pc.is_in(plain, pa.array(list(self.words), TEXT)))
        return found | np.isin(_as_numbers(texts), list(self.numbers)) if self.numbers else found


BLANK = Codes(set(BLANKS), set())


def as_codes(name: str, given: Code | Iterable[Code] | None) -> Codes | None:
    if given is None:
        return None
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    codes = Codes(set(), set())
    for code in given if several else [given]:  # type: ignore[union-attr]
        if not isinstance(code, str | numbers.Real | np.bool_):
            raise WrongType(f"{name} must be a number, a text or a list of them, not {code!r:.60}")
        if isinstance(code, bool | np.bool_):
            codes.numbers.add(float(code))
        if is_number(str(code)):
            codes.numbers.add(as_number(str(code)))
        else:
            codes.words.add(str(code).strip().lower())
    return codes


def where(found: pa.Array | Column) -> Mask:
    return found.to_numpy(zero_copy_only=False)


def empty(column: Column) -> Mask:
    return where(pc.equal(pc.binary_length(pc.utf8_trim_whitespace(column)), 0))


def numbered(column: Column) -> tuple[NDArray[np.int32], pa.Array]:
    """A number for each row, and the distinct texts."""
    coded = column.dictionary_encode().combine_chunks()
    return coded.indices.to_numpy(), coded.dictionary


def classify(column: Column, missing: Codes | None) -> tuple[Floats, Mask, Mask]:
    """Each text's value or NaN, whether it is blank, and whether it is a code for "not rated"."""
    missing = missing or Codes(set(), set())
    with contextlib.suppress(pa.ArrowInvalid):
        column[:1000].cast(pa.float64())  # a failure costs more than a success
        numbers, start = np.empty(len(column)), 0
        for chunk in column.chunks:
            numbers[start : (start := start + len(chunk))] = chunk.cast(pa.float64())
        if np.isfinite(numbers).all():
            return numbers, np.zeros(len(numbers), bool), np.isin(numbers, list(missing.numbers))
    codes, texts = numbered(column)
    return _as_numbers(texts)[codes], BLANK.among(texts)[codes], missing.among(texts)[codes]


def _as_numbers(texts: pa.Array) -> Floats:
    plain = pc.utf8_trim_whitespace(texts)
    plain = pc.if_else(pc.match_substring_regex(plain, f"^{NUMBER}$"), plain, "nan")
    plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "−", "-")
    return pc.utf8_ltrim(plain, "+").cast(pa.float64()).to_numpy()


def check_ratings(rows: Rows, numbers: Floats) -> None:
    """Refuse a rating that is no finite number, or could be either of two."""
    column = rows.columns[2]
    if (wrong := ~np.isfinite(numbers)).any():
        first = column[int(np.argmax(wrong))].as_py().strip()
        code = re.fullmatch(r"[-–—?.*xX]+|(?i:unrated|missing|unknown)", first)
        hint = f'; if it means "not rated", pass missing="{first}"' if code else ""
        rows.refuse(2, wrong, f"is not a number{hint}")
    if holds(column, ","):
        typed = pc.utf8_trim_whitespace(column)
        if unclear := _unclear(set(typed.unique().to_pylist())):
            cause = "could be thousands or a decimal; use decimal points and no thousands mark"
            rows.refuse(2, where(pc.is_in(typed, pa.array(list(unclear), TEXT))), cause)


def holds(column: Column, character: str) -> bool:
    return any((content == ord(character)).any() for _, content in buffers(column))


def buffers(column: Column) -> Iterator[tuple[Ints, NDArray[np.int8]]]:
    """For each chunk, where its texts begin and end, and their bytes: quicker to scan than rows."""
    for chunk in filter(len, column.chunks):
        _, offsets, content = chunk.buffers()
        ends = np.frombuffer(offsets, np.int64, len(chunk) + 1, 8 * chunk.offset)
        yield ends - ends[0], np.frombuffer(content or b"", np.int8)[ends[0] : ends[-1]]


def _unclear(typed: set[str]) -> set[str]:
    """``1,250`` is a decimal if other ratings show that the comma is, or all have three places."""
    grouped = {text for text in typed if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text)}
    marks = {mark for text in typed for mark in ".," if mark in text}
    decimal = {mark for text in typed - grouped for mark in marks if mark in text}
    if len(marks) == 2 or (marks == {","} and grouped != typed):
        return {text for text in grouped if text[-4] not in decimal}
    return set()


def with_ids(sheet: Sheet, rows: Rows) -> Rows:
    """The rows with their users and items checked, and without padding."""
    return rows._replace(columns=[_ids(sheet, rows, 0), _ids(sheet, rows, 1), *rows.columns[2:]])


def _ids(sheet: Sheet, rows: Rows, role: int) -> Column:
    ids = rows.columns[role]
    # As signed bytes, spaces and all that is not ASCII lie below "!".
    if all(np.diff(ends).all() and (text >= ord("!")).all() for ends, text in buffers(ids)):
        return ids
    if (wrong := empty(ids)).any():
        rows.refuse(role, wrong, "is missing")
    if not sheet.named and holds(ids, "\n"):
        spanning = where(pc.match_substring(ids, "\n"))
        rows.refuse(role, spanning, "spans lines; is a quote out of place?")
    if sheet.legacy:
        accented = ids.filter(pc.invert(pc.string_is_ascii(ids))).unique().to_pylist()
        if garbled := list(filter(looks_garbled, accented)):
            cause = f"is not UTF-8 and looks garbled in {LEGACY}; name the file's encoding"
            wrong = where(pc.is_in(ids, pa.array(garbled, TEXT)))
            rows.refuse(role, wrong, f'{cause}, as in encoding="cp1251"')
    trimmed = pc.utf8_trim_whitespace(ids)
    padded = ids.filter(pc.not_equal(trimmed, ids)).unique().to_pylist()
    if padded and (kept := sheet.quoted(set(padded))):
        trimmed = pc.if_else(pc.is_in(ids, pa.array(list(kept), TEXT)), ids, trimmed)
    if "::" in sheet.samples and holds(trimmed, COLONS):
        return pc.replace_substring(trimmed, COLONS, "::")
    return trimmed
