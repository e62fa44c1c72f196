import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import tomlib as tom
from tests.strategies import markets


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ranking": "learned", "position_bias": [1], "history": True, "log": True},
        {"ranking": "popularity", "seed": 2**63 - 1, "record_at": [5]},
    ],
)
def test_runs_come_back_identical(market_a, tmp_path, options):
    market = market_a.replace(r=[0.3, 0.7], labels=["007", "NA", "Amélie"])
    runs = tom.simulate(market, 100, 2, **options)
    tom.save_runs(runs, tmp_path / "runs.nc")
    xr.testing.assert_identical(tom.load_runs(tmp_path / "runs.nc"), runs)
    runs.to_netcdf(tmp_path / "plain.nc")
    xr.testing.assert_identical(tom.load_runs(tmp_path / "plain.nc"), runs)


def test_a_failed_save_leaves_the_old_file(market_a, tmp_path):
    runs, path = tom.simulate(market_a, 100, 2), tmp_path / "runs.nc"
    tom.save_runs(runs, path)
    with pytest.raises(TypeError):
        tom.save_runs(runs.assign_attrs(unstorable=None), path)
    assert list(tmp_path.iterdir()) == [path]
    xr.testing.assert_identical(tom.load_runs(path), runs)


def test_other_files_are_refused_with_the_cause(market_a, tmp_path):
    runs, path = tom.simulate(market_a, 100, 2), tmp_path / "runs.nc"
    with pytest.raises(FileNotFoundError):
        tom.load_runs(path)
    runs.assign_attrs(format_version=99).to_netcdf(path)
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        tom.load_runs(path)
    runs.drop_attrs().to_netcdf(path)
    with pytest.raises(ValueError, match="no format_version"):
        tom.load_runs(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="damaged"):
        tom.load_runs(path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on file size to set")
def test_a_full_disk_is_an_error_that_names_the_file(tmp_path):
    script = """
import gc, resource, numpy as np, tomlib as tom
market = tom.Market(np.ones(9000), np.ones(9000))
runs = tom.load_runs(RUNS)
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
for save, thing in ((tom.save_runs, runs), (tom.save_market, market)):
    try:
        save(thing, "full.nc")
    except OSError as error:
        print(error)
    gc.collect()
""".replace("RUNS", repr(str(Path(__file__).parents[1] / "release/0.1.0/sweep.nc")))
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.count("'full.nc'")) == (0, 2), done.stderr
    assert not list(tmp_path.iterdir())


@given(
    markets(),
    st.booleans(),
    st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0")), min_size=1),
)
def test_a_market_comes_back_exactly(tmp_path_factory, market, labelled, names):
    if labelled:
        labels = [names[j % len(names)] + "'" * 99 * j for j in range(market.n_items)]
        market = market.replace(labels=labels)
    path = tmp_path_factory.mktemp("market") / "market.nc"
    tom.save_market(market, path)
    again = tom.load_market(path)
    for part in ("visibility", "quality", "r", "weights"):
        assert np.array_equal(getattr(again, part), getattr(market, part))
    assert again.labels == market.labels


def test_a_saved_market_keeps_the_labels_of_its_types(tmp_path):
    table = pd.DataFrame([[1, 0.5], [0.2, 1]], ["young", "old"], ["0", "1"])
    tom.save_market(tom.Market(table, table, labels=["0", "1"]), tmp_path / "market.nc")
    market = tom.load_market(tmp_path / "market.nc").replace(r=pd.Series({"old": 1, "young": 0}))
    assert (market.r.tolist(), market.labels) == ([0, 1], ("0", "1"))


def test_runs_and_markets_are_not_taken_for_each_other(market_a, tmp_path):
    path = tmp_path / "file.nc"
    tom.save_runs(tom.simulate(market_a, 10, 1), path)
    with pytest.raises(ValueError, match="open it with load_runs"):
        tom.load_market(path)
    tom.save_market(market_a, path)
    with pytest.raises(ValueError, match="open it with load_market"):
        tom.load_runs(path)
    xr.load_dataset(path).assign_attrs(format_version=2).to_netcdf(tmp_path / "newer.nc")
    with pytest.raises(ValueError, match=r"version 2.*Upgrade"):
        tom.load_market(tmp_path / "newer.nc")
    with pytest.raises(ValueError, match=r"cannot write .*file\.nc"):
        tom.save_market(market_a.replace(labels=["a\0b", "c", "d"]), path)
    assert tom.load_market(path).labels is None
