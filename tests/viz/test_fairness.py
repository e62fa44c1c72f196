import numpy as np
import pandas as pd
import pytest

import tomlib as tom
from tomlib import viz
from tomlib.viz.chapters.fairness import audiences_figure, settings_explorer

# With r = 0 and slots of weight 3 and 1, everything drawn can be worked out by hand.
MARKET = tom.Market(np.ones((2, 2)), [[0.9, 0.3], [0.1, 0.7]], r=0, weights=[0.8, 0.2])


def play(ranking, **options):
    options = {"position_bias": [3, 1], "initial_counts": [50, 1]} | options
    return tom.simulate(MARKET, 50_000, 8, ranking=ranking, **options)


def about(values):
    return pytest.approx(values, abs=0.012)


@pytest.fixture(scope="module")
def results():
    return {name: play(name) for name in ["random", "popularity", "quality"]}


def test_groups_and_the_worst_off(results, tmp_path):
    figure = viz.groups_figure(MARKET, results, worst=1)
    each, summary = figure.panels
    assert each.marks[1].x.ravel() == pytest.approx([0.6, 0.4])
    assert each.marks[1].y.ravel() == about([0.75, 0.25])
    dots = [mark for mark in summary.marks if mark.kind == "dots"]
    assert [mark.x.item() for mark in dots if not mark.hollow] == about([0.56, 0.65, 0.71])
    assert [mark.x.item() for mark in dots if mark.hollow] == about([0.4, 0.25, 0.55])
    figure.save(tmp_path / "figure.png")


def test_gains_show_the_minoritys_loss(results):
    explorer = viz.gains_explorer(results)
    figure = explorer.figure()
    assert figure.panels[0].marks[-1].x.ravel() == about([0.6, 0.4])
    assert figure.panels[0].marks[-1].y.ravel() == about([0.15, -0.15])
    assert "1 above zero, 1 below, 0" in figure.note
    assert explorer.figure(change="popularity → quality").panels[0].marks[-1].y.ravel() == about(
        [0, 0.3]
    )
    twins = viz.gains_explorer({"a": results["random"], "b": results["random"]})
    assert "0 above zero, 0 below, 2" in twins.figure().note


def test_exposure_by_trials_and_by_quality():
    runs = play("popularity", initial_counts=[1, 10**6])  # the worse item leads
    most_tried, best = viz.exposure_figure(MARKET, {"popularity": runs}).panels
    assert most_tried.marks[0].y.ravel() == about([0.75, 1])
    assert best.marks[0].y.ravel() == about([0.25, 1])


def test_one_slot_sells_at_the_quality_of_the_first_shelf():
    by_ties = {
        ties: play("popularity", position_bias=[1], initial_counts=None, ties=ties)
        for ties in ["first", "last"]
    }
    *clouds, line = viz.first_shelf_figure(MARKET, by_ties, random=0.56).panels[0].marks
    for cloud, quality in zip(clouds, [0.74, 0.38], strict=True):
        assert cloud.x.ravel() == pytest.approx([quality] * 8)
        assert cloud.y.ravel() == about([quality] * 8)
    assert (line.y == 0.56).all()


def test_stress_curves_follow_the_settings_in_order(results):
    by_slots = {2: results, 1: {"quality": play("quality", position_bias=[1])}}
    panel = viz.stress_figure({0: results}, by_slots).panels[1]
    (quality,) = (mark for mark in panel.marks if mark.label == "quality")
    assert quality.x.ravel().tolist() == [1, 2]
    assert quality.y.ravel() == about([0.86, 0.71])


def test_wrong_results_are_explained(results, market_a):
    with pytest.raises(ValueError, match="types and items"):
        viz.exposure_figure(market_a, results)
    with pytest.raises(ValueError, match="two rankings"):
        viz.gains_explorer({"random": results["random"]})


def dots(panel):
    return [mark.x.ravel().tolist() for mark in panel.marks if mark.kind == "dots"]


def test_audiences_and_settings_keep_their_rows():
    rankings = pd.Index(["random", "rating", "quality"], name="ranking")
    columns = [
        "efficiency",
        "lead",
        "low",
        "high",
        "gain",
        "gain_low",
        "gain_high",
        "recent_entropy",
    ]
    tables = {
        name: pd.DataFrame(dict.fromkeys(columns, first + np.arange(3)), rankings)
        for name, first in {"z": 0, "a": 10}.items()
    }
    levels, leads = audiences_figure(pd.concat(tables, names=["audience"])).panels
    assert dots(levels) == [[0, 10], [1, 11], [2, 12]]
    gains, variety = settings_explorer({"start": tables}).figure().panels
    assert dots(leads) == dots(gains) == dots(variety) == [[1, 11], [2, 12]]
