"""Programs written for the first release keep working, and its files keep opening."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import tomlib as tom
from tests.release import recipes

RELEASE = Path(__file__).parent / "0.1.0"


def promised(part):
    return json.loads((RELEASE / f"{part}.json").read_text())


@pytest.fixture(scope="module")
def names():
    return recipes.names()


@pytest.mark.parametrize(("name", "old"), promised("names").items(), ids=promised("names"))
def test_a_released_name_takes_its_released_arguments(names, name, old):
    assert name in names
    if old is None:
        return
    new = names[name]
    by_position = [each for each in old if each[1].startswith("POSITIONAL")]
    assert new[: len(by_position)] == by_position
    assert [each for each in old if each not in new] == []
    for _, kind, default in (each for each in new if each not in old):
        assert kind == "KEYWORD_ONLY" and default != "required"


def test_released_flags_keep_their_defaults_and_choices():
    old, new = promised("flags"), recipes.flags()
    for flag, was in old.items():
        now = new[flag]
        assert (now["nargs"], now["required"]) == (was["nargs"], was["required"]), flag
        assert set(was["choices"] or ()) <= set(now["choices"] or ()), flag
        if flag == "compare --rankings":  # the outputs' test holds what its default writes
            continue
        assert now["default"] == was["default"], flag
    assert not [flag for flag in new.keys() - old.keys() if new[flag]["required"]]


@pytest.mark.parametrize("command", ["compare", "reproduce"])
def test_a_command_writes_its_released_files_and_columns(command, tmp_path):
    written = recipes.outputs(command, tmp_path)
    for name, columns in promised("outputs")[command].items():
        assert written[name][: len(columns)] == columns


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_released_runs_open_whole_and_can_be_saved_again(name, tmp_path):
    runs = tom.load_runs(RELEASE / f"{name}.nc")
    assert recipes.contents(runs) == promised("contents")[name]
    tom.save_runs(runs, tmp_path / "again.nc")
    assert tom.load_runs(tmp_path / "again.nc").identical(runs)


def test_a_released_checkpoint_resumes_without_running_its_cells_again(tmp_path):
    folder = shutil.copytree(RELEASE / "checkpoint", tmp_path / "checkpoint")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*versions of tomlib")
        resumed = recipes.grid(checkpoint=folder)
    assert resumed.sel(r=0.2).equals(tom.load_runs(RELEASE / "sweep.nc").sel(r=0.2))
    assert np.all(resumed["type_arrivals"].sum("type") == 200)
    assert len(list(folder.iterdir())) == 6
    assert all(path.read_bytes() == content for path, content in before.items())


@pytest.mark.parametrize("change", [{"seed": 1}, {"initial_counts": None}, {"ties": "last"}])
def test_a_released_checkpoint_still_refuses_other_settings(change, tmp_path):
    folder = shutil.copytree(RELEASE / "checkpoint", tmp_path / "checkpoint")
    with pytest.raises(ValueError, match=next(iter(change))):
        recipes.grid(checkpoint=folder, **change)
