"""Ids, numbers and events from the text of a column. Each distinct text is looked at once."""

import contextlib
import numbers
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tomlib.data.reader.delimited import COLONS
from tomlib.data.reader.packing import check_size
from tomlib.data.reader.sheet import BLANKS, NUMBER, Field, Mask, Rows, Sheet, as_number, is_number
from tomlib.data.reader.text import LEGACY, looks_garbled
from tomlib.model.checks import Floats, WrongType

Code = str | float


class Codes(NamedTuple):
    """Values to look for. Words match in any case, and numbers however they are written."""

    words: set[str]
    numbers: set[float]

    def among(self, values: pa.Array) -> Mask:
        found = _among(values, self.words)
        return found | np.isin(as_numbers(values), list(self.numbers)) if self.numbers else found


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


def where(found: pa.Array) -> Mask:
    return found.to_numpy(zero_copy_only=False)


def empty(values: pa.Array) -> Mask:
    return where(pc.equal(pc.binary_length(pc.utf8_trim_whitespace(values)), 0))


def blank(values: pa.Array) -> Mask:
    """Which texts are empty, or a word such as NaN."""
    return _among(values, BLANKS)


def _among(values: pa.Array, words: Iterable[str]) -> Mask:
    plain = pc.utf8_lower(pc.utf8_trim_whitespace(values))
    return where(pc.is_in(plain, pa.array(list(words), values.type)))


def as_numbers(values: pa.Array) -> Floats:
    """Each text's value, or NaN."""
    with contextlib.suppress(pa.ArrowInvalid):
        return values.cast(pa.float64()).to_numpy()
    plain = pc.utf8_trim_whitespace(values)
    plain = pc.if_else(pc.match_substring_regex(plain, f"^{NUMBER}$"), plain, "nan")
    plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "−", "-")
    return pc.utf8_ltrim(plain, "+").cast(pa.float64()).to_numpy()


def read_numbers(rows: Rows, field: Field) -> Floats:
    """The value of each of a field's texts. Those that some row holds must be finite numbers."""
    values, used = as_numbers(field.values), field.used()
    if (wrong := used & ~np.isfinite(values)).any():
        first = field.values[field.codes[np.argmax(wrong[field.codes])]].as_py().strip()
        hint = f'; if it means "not rated", pass missing="{first}"' * bool(
            re.fullmatch(r"[-–—?.*xX]+|(?i:unrated|missing|unknown)", first)
        )
        rows.refuse("rating", field, wrong, f"is not a number{hint}")
    if has_commas(field):
        typed = pc.utf8_trim_whitespace(field.values)
        if unclear := _unclear(set(typed.filter(used).to_pylist())):
            cause = "could be thousands or a decimal; use decimal points and no thousands mark"
            rows.refuse("rating", field, _among(typed, unclear), cause)
    return values


def has_commas(field: Field) -> bool:
    return bool(pc.any(pc.match_substring(field.values, ",")).as_py())


def _unclear(typed: set[str]) -> set[str]:
    """``1,250`` is a decimal if other ratings show that the comma is, or all have three places."""
    grouped = {text for text in typed if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text)}
    marks = {mark for text in typed for mark in ".," if mark in text}
    decimal = {mark for text in typed - grouped for mark in marks if mark in text}
    if len(marks) == 2 or (marks == {","} and grouped != typed):
        return {text for text in grouped if text[-4] not in decimal}
    return set()


def read_ids(sheet: Sheet, rows: Rows, role: str, field: Field) -> Field:
    """A field of checked ids, without padding, all of whose values some row holds."""
    counts = np.bincount(field.codes, minlength=len(field.values))
    values, used = field.values, counts > 0
    check_size(int(counts @ pc.binary_length(values).to_numpy()))
    if (wrong := used & empty(values)).any():
        rows.refuse(role, field, wrong, "is missing")
    if not sheet.named and (wrong := used & where(pc.match_substring(values, "\n"))).any():
        rows.refuse(role, field, wrong, "spans lines; is a quote out of place?")
    if sheet.legacy and (wrong := used & [looks_garbled(v) for v in values.to_pylist()]).any():
        cause = f"is not UTF-8 and looks garbled in {LEGACY}; name the file's encoding"
        rows.refuse(role, field, wrong, f'{cause}, as in encoding="cp1251"')
    ids = pc.utf8_trim_whitespace(values)
    if padded := set(values.filter(pc.not_equal(ids, values)).to_pylist()):
        kept = pa.array(list(sheet.quoted(padded)), values.type)
        ids = pc.if_else(pc.is_in(values, kept), values, ids)
    if "::" in sheet.samples and pc.any(pc.match_substring(ids, COLONS)).as_py():
        ids = pc.replace_substring(ids, COLONS, "::")
    if used.all() and ids.equals(values):
        return field
    coded = ids.filter(used).dictionary_encode()
    renumbered = np.zeros(len(values), dtype=np.int32)
    renumbered[used] = coded.indices.to_numpy()
    return Field(renumbered[field.codes], coded.dictionary)
