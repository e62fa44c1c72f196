"""Results as files: a folder that is written whole or not at all, and tables as CSV or text."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

# What a spreadsheet would run as a formula, or turn into another number or a date.
_NOT_LEFT_AS_TEXT = re.compile(
    r"""\s*[=+\-@'].* | [\t\r\n].* | \s*(true|false)\s*
      | (?!(0|[1-9]\d{0,10})$) [\s$€£(.]*\d[\d\s.,/:%e+\-)]*""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)


@contextmanager
def results_folder(folder: Path, names: Sequence[str], *, overwrite: bool) -> Iterator[Path]:
    """A place to write the files ``names``. They move into ``folder`` if the block succeeds.

    Whatever would stop them from being written shows before the block starts.
    """
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; --out needs a folder")
    for path in (folder / name for name in names):
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder, where a result would go")
        if path.exists() and not overwrite:
            raise FileExistsError(
                f"{path} already exists. Choose another folder, or pass --overwrite."
            )
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
            yield Path(staging)
            for name in names:
                Path(staging, name).replace(folder / name)
    except BaseException:
        for path in created:
            if not any(path.iterdir()):
                path.rmdir()
        raise


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table for a spreadsheet. An apostrophe marks text that it would otherwise alter."""
    table = table.reset_index().map(_as_text)
    table.to_csv(path, index=False, encoding="utf-8-sig", float_format="%.6g")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _NOT_LEFT_AS_TEXT.fullmatch(cell) else cell


def with_margins(summary: pd.DataFrame) -> pd.DataFrame:
    """A table from :func:`summarise` for reading: each measure as its value ± its margin."""
    styles = {"efficiency": ".4f", "entropy": ".3f", "gini": ".3f", "unpredictability": ".1e"}
    return pd.DataFrame(
        {
            name: [
                f"{value:{style}} ± {high - value:{'.0e' if 'e' in style else style}}"
                for value, high in zip(summary[name], summary[f"{name}_high"], strict=True)
            ]
            for name, style in styles.items()
        },
        index=summary.index,
    )
