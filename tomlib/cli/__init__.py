"""The ``tomlib`` command."""

import argparse
import io
import math
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from tomlib import __version__

RANKINGS = ("quality", "popularity", "random", "performance", "learned", "none")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    options = build_parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a column's name may not fit the console
    try:
        from tomlib.cli import commands  # late, so that --help is instant

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            getattr(commands, options.command)(options)
    except (ValueError, OSError, MemoryError) as error:
        _report("error", error)
        return 1
    except KeyboardInterrupt:
        _report("stopped", "nothing was written")
        return 130
    return 0


def _report(kind: str, message: object) -> None:
    # The library's advice names its keyword arguments; here they are flags.
    keyword = r"\b(max_users|max_items|encoding|columns|scale)=(\([^)]*\)|[^\s,]*)"

    def as_flag(match: re.Match[str]) -> str:
        value = re.sub(r"""[()"',]""", "", match[2])
        return f"--{match[1].replace('_', '-')} {value}".strip()

    print(f"tomlib: {kind}: {re.sub(keyword, as_flag, str(message))}", file=sys.stderr)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tomlib", description="Simulate how ranking and social feedback share out attention."
    )
    parser.add_argument("--version", action="version", version=f"tomlib {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    reproduce = commands.add_parser(
        "reproduce",
        help="rerun the paper's MovieLens study",
        description="Rerun the MovieLens study of Zhu, Cheung and Xie (2023): five markets under "
        "three rankings. Writes its figures as PNG, summary.csv, claims.csv and runs.nc. "
        "MovieLens-100K is downloaded on first use.",
    )
    _add_common(reproduce, runs=50)

    compare = commands.add_parser(
        "compare",
        help="compare rankings on your own ratings",
        description="Build a market from a ratings file and compare rankings on it. Writes "
        "summary.csv, items.csv, comparison.png, winners.png and runs.nc.",
        epilog="example: tomlib compare ratings.csv --out results --groups 20",
    )
    compare.add_argument(
        "ratings", type=Path, metavar="RATINGS", help="a file with a user, item and rating a row"
    )
    _add_common(compare, runs=20)
    _add_reading(compare)
    _add_market(compare)
    return parser


def _add_common(parser: argparse.ArgumentParser, runs: int) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--overwrite", action="store_true", help="replace earlier results in that folder")
    _add_number(add, "--arrivals", 300_000, "users in each run")
    _add_number(add, "--runs", runs, "runs of each ranking", at_least=3)
    _add_number(add, "--seed", 0, "fixes the market and the runs", at_least=0)
    _add_number(add, "--workers", None, "threads (default: all CPUs)")
    add("--quiet", action="store_true", help="show no progress bar")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add(
        "--columns",
        nargs=3,
        type=lambda text: int(text) if text.isdecimal() else text,
        metavar=("USER", "ITEM", "RATING"),
        help="the three columns, by name or by position from 0 (default: worked out)",
    )
    add("--encoding", metavar="NAME", help="a code page such as cp1251 (default: worked out)")
    add(
        "--scale",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="the ratings that mean never and always buying (default: 0, or the lowest if "
        "negative, and the highest)",
    )
    _add_number(add, "--max-items", None, "keep only the most-rated items")
    _add_number(add, "--max-users", None, "keep only the users with the most ratings")


def _add_market(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the market").add_argument
    add(
        "--rankings",
        nargs="+",
        choices=RANKINGS,
        default=RANKINGS[:-1],
        metavar="NAME",
        help=f"any of {', '.join(RANKINGS)} (default: all but none)",
    )
    _add_number(add, "--groups", 100, "user types, formed by K-means")
    add("--r", type=_exponent, default=0.5, help="the feedback exponent (default: 0.5)")
    _add_number(add, "--slots", 50, "the shelf's length, at most 50", at_most=50)
    _add_number(add, "--rerank-every", 1000, "arrivals between revisions of adaptive shelves")
    add("--unseen-only", action="store_true", help="hide from a group what all its users rated")


def _add_number(
    add: Callable[..., object],
    flag: str,
    default: int | None,
    meaning: str,
    at_least: int = 1,
    at_most: int = 2**63 - 1,
) -> None:
    def whole_number(text: str) -> int:
        digits = text.replace(",", "").replace("_", "")
        if not digits.isdecimal() or int(digits) < at_least:
            raise argparse.ArgumentTypeError(f"needs a whole number from {at_least}, not {text!r}")
        if int(digits) > at_most:
            raise argparse.ArgumentTypeError(f"can be at most {at_most}")
        return int(digits)

    suffix = "" if default is None else f" (default: {default:,})"
    add(flag, type=whole_number, default=default, metavar="N", help=meaning + suffix)


def _exponent(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a number from 0, not {text!r}")
