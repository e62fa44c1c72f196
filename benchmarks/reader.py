"""`read_ratings` against `pandas.read_csv`. ``python -m benchmarks.reader ROWS`` sets the size."""

import gzip
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import tomlib as tom
from benchmarks.timing import print_table, side_by_side, spread

USERS, ITEMS = 162_000, 59_000  # as in MovieLens-25M
LOG = "CSV, a log of events"


def invent(rows: int) -> pa.Table:
    """MovieLens's columns, with distinct pairs in no order: the hardest case for numbering ids."""
    rng = np.random.default_rng(0)
    user, item = np.divmod(rng.choice(USERS * ITEMS, rows, replace=False), ITEMS)
    rating, time = rng.integers(1, 11, rows) / 2, rng.integers(10**9, 2 * 10**9, rows)
    return pa.table({"userId": user, "movieId": item, "rating": rating, "timestamp": time})


def write_files(rows: int, folder: Path) -> dict[str, Path]:
    table = invent(rows)
    kinds = "CSV", "CSV, Windows line ends", "CSV, every field quoted", "CSV, gzip", "Parquet", LOG
    plain, windows, quoted, packed, parquet, log = paths = [folder / name for name in "abcdef"]
    pyarrow.csv.write_csv(table, plain)
    windows.write_bytes(plain.read_bytes().replace(b"\n", b"\r\n"))
    pyarrow.csv.write_csv(table, quoted, pyarrow.csv.WriteOptions(quoting_style="all_valid"))
    packed.write_bytes(gzip.compress(plain.read_bytes(), compresslevel=1))
    pyarrow.parquet.write_table(table, parquet)
    events = np.where(np.arange(rows) % 50, "view", "purchase")
    unquoted = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(table.set_column(2, "event", pa.array(events)), log, unquoted)
    return dict(zip(kinds, paths, strict=True))


def reader(rounds: int, rows: int = 1_000_000) -> None:
    table = []
    with tempfile.TemporaryDirectory() as folder:
        files = write_files(rows, Path(folder))
        for kind, path in files.items():
            rival = files["CSV"] if kind == "Parquet" else path
            jobs = {
                "ours": partial(tom.read_ratings, path, bought="purchase" if kind == LOG else None),
                "pandas": partial(
                    pd.read_csv, rival, compression="gzip" if "gzip" in kind else None
                ),
            }
            ours, pandas = side_by_side(jobs, rounds).values()
            ratio = ours / pandas
            table.append([kind, spread(ours, 2), spread(pandas, 2), spread(ratio)])
    header = ["File", "Seconds", "`pandas.read_csv`", "Ratio"]
    print_table(f"Reading {rows:,} ratings", header, table)


if __name__ == "__main__":
    reader(rounds=3, rows=int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000)
