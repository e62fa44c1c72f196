import numpy as np
import pytest
from numpy.testing import assert_allclose

import tomlib as tom
from tomlib import viz
from tomlib.viz import kit

CROSSED = tom.Market([[0.05, 1], [1, 0.05]], [[1, 0.001], [0.001, 1]])


def mark(panel, label):
    return next(mark for mark in panel.marks if mark.label == label)


def test_the_fork():
    (panel,) = viz.bifurcation_figure(CROSSED, [0.4, 0.55]).panels
    assert_allclose(mark(panel, "stable equilibrium").y.ravel(), [0.5, 0.045177, 0.954823], 1e-5)
    assert_allclose(mark(panel, "unstable equilibrium").x, 0.55)


def test_the_tipping_explorer_marks_the_zeros_of_the_drift():
    panel = viz.tipping_explorer(CROSSED, r=[0.55], arrivals=50, runs=2).figure().panels[0]
    share = mark(panel, "stable equilibrium").x.ravel()
    assert len(share) == 2
    assert_allclose(CROSSED.replace(r=0.55).next_purchase(np.c_[share, 1 - share])[:, 0], share)


def test_the_flow_ends_at_the_equilibrium(market_a):
    panel = viz.cycle_explorer(market_a, r=[0.5]).figure().panels[1]
    assert mark(panel, "item 1").y.ravel()[-1] == pytest.approx(0.6080908766)


def test_the_two_clocks_show_the_same_run(market_a):
    runs = tom.simulate(market_a, 100, 1, record_every=5, history=True)
    late, whole = viz.two_clocks_figure(market_a, runs).panels
    assert_allclose(mark(late, "item 2").y, mark(whole, "item 2").y[:, -3:])


def test_the_stability_line():
    (panel,) = viz.stability_figure({"crossed": CROSSED}, [0.2, 0.6]).panels
    line = mark(panel, "crossed")
    assert_allclose(line.y, 2 * line.x * 1001 / 1071)


def test_the_highest_points_of_nash_welfare(market_a):
    peaks = [[0.6081, 0.1342, 0.2577], [1, 0, 0]]
    for panel, shares in zip(viz.free_nash_figure(market_a).panels[:2], peaks, strict=True):
        best = mark(panel, "maximiser")
        assert_allclose([best.x.item(), best.y.item()], kit.on_simplex(shares), atol=0.004)


def test_a_market_of_the_wrong_size_is_refused(market_a):
    with pytest.raises(ValueError, match="must have exactly 2 items"):
        viz.tipping_explorer(market_a)
    with pytest.raises(ValueError, match="must have exactly 3 items"):
        viz.cycle_explorer(CROSSED)
