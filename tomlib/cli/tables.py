"""Tables for a spreadsheet and for the eye."""

import re
from pathlib import Path

import pandas as pd

from tomlib.base.files import write_whole

# What a spreadsheet would run as a formula, or turn into another number or a date.
_NOT_LEFT_AS_TEXT = re.compile(
    r"""\s*[=+\-@'].* | [\t\r\n].* | \s*(true|false)\s*
      | (?!(0|[1-9]\d{0,10})$) [\s$€£(.]*\d[\d\s.,/:%e+\-)]*""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table for a spreadsheet. An apostrophe marks text that it would otherwise alter."""
    table = table.reset_index().map(_as_text)
    write_whole(path, table.to_csv(index=False, float_format="%.6g").encode("utf-8-sig"))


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


def with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """A table from :func:`compare_rankings` for reading, the largest gain first."""
    table = table.sort_values("gain", ascending=False, kind="stable")
    columns = {
        "efficiency": table["efficiency"].map("{:.4f}".format),
        "gain": table["gain"].map("{:+.4f}".format),
        "95% interval": [
            "cannot tell" if high - low >= 2 else f"{low:+.4f} to {high:+.4f}"
            for low, high in zip(table["gain_low"], table["gain_high"], strict=True)
        ],
        "recent entropy": table["recent_entropy"].map("{:.2f}".format),
    }
    readable = pd.DataFrame(columns).replace(["nan", "+nan"], "-")
    readable.loc["random", ["gain", "95% interval"]] = "-"
    return readable
