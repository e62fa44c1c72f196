"""What every format becomes: a few first rows to look at, and whole columns on demand."""

import abc
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tomlib.model.checks import Ints

SAMPLE_ROWS = 200
#: How programs write an empty cell, in lower case.
BLANKS = ("", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "\\n")
NUMBER = r"[+\-−]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?"

Mask = NDArray[np.bool_]
#: A row's line and its fields.
Record = tuple[int, list[str]]


class Body(NamedTuple):
    """Where the data are: after ``start`` lines, in rows of these widths."""

    separator: str
    start: int
    widths: range
    header: list[str] | None


class Batch(NamedTuple):
    """Some rows: the line of each, and the columns that were asked for."""

    lines: range | Ints
    columns: list[pa.Array]


class Field(NamedTuple):
    """A column of text, in which row ``k`` holds ``values[codes[k]]``."""

    codes: NDArray[np.int32]
    values: pa.Array

    def take(self, rows: Mask | Ints) -> "Field":
        return Field(self.codes[rows], self.values)

    def used(self) -> Mask:
        """Which values some row holds."""
        used = np.zeros(len(self.values), dtype=bool)
        used[self.codes] = True
        return used


class Sheet(abc.ABC):
    """A table in any format."""

    #: The first rows that are not blank, as each possible separator splits them.
    samples: dict[str, list[Record]]
    #: How the file was opened, for ``read_as``.
    notes: list[str]
    #: What a place in the file is called.
    unit = "line"
    #: Whether the format names its columns. The names are then the first row of the sample.
    named = False
    #: Whether the text was only assumed to be Windows-1252.
    legacy = False

    @abc.abstractmethod
    def batches(self, body: Body, positions: Sequence[int]) -> Iterator[Batch]:
        """The columns at these positions, without the blank rows."""

    def quoted(self, padded: set[str]) -> set[str]:
        """Those of these texts whose outer spaces are part of them."""
        return padded


class Rows(NamedTuple):
    """Fields of equal length, and the line from which each row came."""

    fields: list[Field]
    lines: NDArray[np.int32]
    unit: str

    def take(self, rows: Mask) -> "Rows":
        if rows.all():
            return self
        return Rows([field.take(rows) for field in self.fields], self.lines[rows], self.unit)

    def refuse(self, name: str, field: Field, wrong: Mask, cause: str) -> NoReturn:
        """Raise for the first row that holds one of the wrong values."""
        row = int(np.argmax(wrong[field.codes]))
        text = field.values[field.codes[row]].as_py().strip()
        shown = f" {text[:60]!r}" if text else ""
        raise ValueError(f"{self.unit} {self.lines[row]}: the {name}{shown} {cause}")


def read_rows(sheet: Sheet, body: Body, positions: Sequence[int]) -> Rows:
    """Whole columns. Each batch is numbered at once, so that a text is not held once a row."""
    lines, parts = [], []
    for batch in sheet.batches(body, positions):
        lines.append(line_numbers(batch))
        parts.append([as_field(column) for column in batch.columns])
    return join(parts, lines, sheet.unit)


def line_numbers(batch: Batch) -> NDArray[np.int32]:
    if isinstance(batch.lines, range):
        return np.arange(batch.lines.start, batch.lines.stop, dtype=np.int32)
    return batch.lines.astype(np.int32)


def as_field(column: pa.Array) -> Field:
    """A column of any plain type, as text. A null is a blank."""
    coded = column.dictionary_encode()
    values, codes = coded.dictionary.cast(pa.large_string()), coded.indices
    if pa.types.is_floating(column.type):  # a long id would be written with an exponent
        numbers = coded.dictionary.to_numpy()
        whole = (numbers == np.floor(numbers)) & (np.abs(numbers) < 2**63)
        digits = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(values.type)
        values = pc.if_else(whole, digits, values)
    if codes.null_count:
        codes = codes.cast(pa.int32()).fill_null(len(values))
        values = pa.concat_arrays([values, pa.array([""], values.type)])
    return Field(codes.to_numpy().astype(np.int32, copy=False), values)


def join(parts: list[list[Field]], lines: list[NDArray[np.int32]], unit: str) -> Rows:
    """Batches end to end."""
    if not sum(map(len, lines)):
        raise ValueError("the file has no ratings")
    fields = []
    for column in zip(*parts, strict=True):
        coded = pa.chunked_array([part.values for part in column]).dictionary_encode()
        known = np.concatenate([chunk.indices.to_numpy() for chunk in coded.chunks])
        starts = np.cumsum([0, *(len(part.values) for part in column)])
        codes = [known[start:][part.codes] for start, part in zip(starts, column, strict=False)]
        fields.append(Field(np.concatenate(codes), coded.chunks[-1].dictionary))
    return Rows(fields, np.concatenate(lines), unit)


def is_number(text: str) -> bool:
    """Whether ``text`` is a number with a decimal point or comma; "nan" and "1_0" are not."""
    return re.fullmatch(NUMBER, text.strip()) is not None


def as_number(text: str) -> float:
    """Its value, or NaN."""
    return float(text.strip().replace(",", ".").replace("−", "-")) if is_number(text) else np.nan


def is_blank(text: str) -> bool:
    return text.strip().lower() in BLANKS


def filled(row: list[str]) -> int:
    """The number of fields, without the empty ones at the end."""
    return next((end for end in range(len(row), 0, -1) if row[end - 1].strip()), 0)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
