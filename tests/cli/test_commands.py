import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from tomlib.cli.reports import write_csv

import tomlib as tom
from tomlib import cli
from tomlib.simulation.runs import RANKINGS

IDS = ["=1+1", "$x", r"$\oops{$", "007", "NA", "Amélie", "<b>"]
QUICK = ["--arrivals", "2000", "--runs", "4", "--quiet"]


@pytest.fixture
def ratings(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        f"u{u};{item};{rng.integers(1, 6)}" for u in range(12) for item in rng.permutation(IDS)[:5]
    ]
    path = tmp_path / "ratings.csv"
    path.write_text("\n".join(["User;Film;Stars", *rows, rows[0]]), encoding="utf-8")
    return path


def compare(ratings, out, *options):
    return cli.main(["compare", str(ratings), "--out", str(out), *QUICK, *options])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.filterwarnings("default")
def test_compare_goes_from_a_file_to_results(ratings, tmp_path, capsys):
    assert compare(ratings, tmp_path / "out") == 0
    said, complained = capsys.readouterr()
    assert "semicolon" in said
    assert "60 ratings" in said
    assert complained.startswith("tomlib: warning:")
    runs = tom.load_runs(tmp_path / "out/runs.nc")
    assert sorted(runs.item.values) == sorted(IDS)
    summary = pd.read_csv(tmp_path / "out/summary.csv", index_col="ranking")
    np.testing.assert_allclose(summary.efficiency, runs.efficiency[..., -1].mean("run"), rtol=1e-5)
    assert f"Most efficient: {summary.efficiency.idxmax()}" in said
    practical = summary.efficiency.drop(["quality", "performance"])
    assert f"true qualities: {practical.idxmax()}" in said
    assert f"{summary.efficiency['random']:.4f} ±" in said
    items = pd.read_csv(tmp_path / "out/items.csv", keep_default_na=False)["item"]
    assert {"'=1+1", "$x", "'007", "NA", "Amélie"} <= set(items)
    for figure in ("comparison.png", "winners.png"):
        assert (tmp_path / "out" / figure).read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:.*repeat")
def test_earlier_results_are_replaced_only_when_asked(ratings, tmp_path, capsys):
    out = tmp_path / "out"
    assert compare(ratings, out, "--rankings", "random") == 0
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    assert compare(ratings, out, "--rankings", "none") == 1
    assert "--overwrite" in capsys.readouterr().err
    assert compare(tmp_path / "missing.csv", out, "--overwrite") == 1
    assert compare(out / "summary.csv", out, "--overwrite") == 1
    assert contents(out) == before
    assert compare(ratings, out, "--rankings", "none", "--overwrite") == 0
    assert contents(out).keys() == before.keys()
    assert tom.load_runs(out / "runs.nc").ranking.values.tolist() == ["none"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("user,item,rating\na,b,4\na,c,good\n", "line 3"),
        ("", "no ratings"),
        ("user,item,rating\na,b,0\nc,d,0\n", "--scale 0 5"),
    ],
)
def test_bad_input_gives_one_line_and_no_files(tmp_path, capsys, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    assert compare(tmp_path / "bad.csv", tmp_path / "new/out") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("option", [["--r", "nan"], ["--runs", "1"], ["--slots", "51"]])
def test_a_bad_option_is_named(ratings, tmp_path, capsys, option):
    with pytest.raises(SystemExit, match="2"):
        compare(ratings, tmp_path / "out", *option)
    assert f"argument {option[0]}:" in capsys.readouterr().err


def test_reproduce_writes_the_figures_tables_and_runs(tmp_path, capsys):
    assert cli.main(["reproduce", "--out", str(tmp_path), *QUICK]) == 0
    assert "Harper" in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 4
    summary = pd.read_csv(tmp_path / "summary.csv", index_col=[0, 1])
    np.testing.assert_allclose(
        summary, tom.paper_summary(tom.load_runs(tmp_path / "runs.nc")), 1e-5
    )


def test_a_spreadsheet_gets_text_as_text(tmp_path):
    marked = ["=1+1", "+1", "-x", "@a", " =1", "\tx", "'a", "007", "12E3", "1/2", "TRUE", "1" * 16]
    plain = ["50", "0", "a=b", "$x", "2001: A Space Odyssey"]
    write_csv(pd.DataFrame({"x": -1.5}, index=marked + plain), tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv", dtype=str)
    assert table["index"].tolist() == [f"'{text}" for text in marked] + plain
    assert set(table.x) == {"-1.5"}


def test_the_command_offers_every_ranking():
    assert set(cli.RANKINGS) == set(RANKINGS)


def test_importing_tomlib_loads_nothing_heavy():
    program = "import sys, tomlib.cli; tomlib.Market([1], [1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"matplotlib", "ipywidgets", "surprise", "sklearn", "numba", "pandas"} & set(loaded)
