import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tomlib as tom
from tomlib import viz
from tomlib.viz import kit
from tomlib.viz.kit import fonts
from tomlib.viz.kit.axis import shortened


@pytest.fixture
def grid(market_a):
    return tom.sweep(market_a, [0.2, 0.9], ["quality", "random"], arrivals=3000, runs=5)


def test_the_sweep_explorer_draws_each_exponents_runs(grid):
    over_time, plane = viz.sweep_explorer(grid).figure(r=0.9).panels
    runs = grid.sel(r=0.9, ranking="random")
    assert_allclose(over_time.marks[-1].y[0], runs.efficiency.median("run"))
    assert_allclose(plane.marks[-1].x[0], runs.entropy[:, -1])


def test_a_grid_over_r_is_refused_with_advice(grid):
    with pytest.raises(ValueError, match=r"grid\.sel\(r="):
        viz.winners_figure(grid)


@pytest.mark.parametrize("per_item", [1, 4, 16])
def test_the_ticket_table_keeps_its_guarantee(market_a, per_item):
    table, along = viz.ticket_explorer(market_a).figure(per_item=per_item).panels
    accepted, guarantee = along.marks
    assert (accepted.y >= guarantee.y.max() - 1e-12).all()
    assert np.sum(table.marks[1].y.max(axis=1)) == pytest.approx(1)


def winners(labels, **options):
    market = tom.Market(np.ones(len(labels)), np.ones(len(labels)), labels=labels)
    grid = tom.sweep(market, ranking=["random"], arrivals=50, runs=2)
    return viz.winners_figure(grid, **options)


def shown(figure):
    return [label.get_text() for label in figure.to_matplotlib().axes[0].get_yticklabels()]


def test_long_and_equal_titles_stay_apart():
    saga = "The Lord of the Rings, extended edition: "
    titles = {1: saga + "Two Towers", 2: saga + "Return", 3: "Hamlet", 4: "Hamlet"}
    assert set(shown(winners([1, 2, 3, 4, 5], titles=titles))) == {
        "The Lord…Two Towers",
        "The Lord…Return",
        "Hamlet [3]",
        "Hamlet [4]",
        "5",
    }


@given(st.lists(st.text("ab …", max_size=40), max_size=12), st.integers(10, 30))
def test_shortening_never_merges_names(names, longest):
    short = shortened(names, longest)
    assert len(set(short)) == len(set(names)) == len(set(zip(names, short, strict=True)))
    assert all(len(name) <= longest for name in short)


def test_a_script_that_no_font_has_is_never_silently_boxes(tmp_path):
    unassigned = "\U00050000"
    with pytest.warns(UserWarning, match="shows their ids"):
        figure = winners([1, 2], titles={1: unassigned, 2: "Брат"})
    assert set(shown(figure)) == {"1", "Брат"}
    with pytest.warns(UserWarning, match="show boxes"):
        winners([unassigned, "b"]).save(tmp_path / "winners.png")


def test_another_font_writes_what_the_usual_one_lacks():
    (letter, *_) = sorted(fonts._characters("DejaVu Serif") - fonts._characters(fonts.USUAL))
    drawn = winners([chr(letter), "b"]).to_matplotlib()
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each box
        drawn.canvas.draw()


def test_the_ticks_of_two_decades_do_not_collide():
    assert list(kit.Axis("", (600, 60_000 - 1), log=True).fitted([]).ticks) == [1000, 10_000]
