import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import tomlib as tom
from tomlib import viz


def mark(panel, label):
    return next(mark for mark in panel.marks if mark.label == label)


def test_the_ellipse_is_the_95_percent_contour(market_a):
    market = market_a.replace(r=0.3)
    figure = viz.ellipse_figure(market, tom.simulate(market, 100, 5))
    ellipse = mark(figure.panels[0], "95% predicted")
    z = np.c_[ellipse.x.ravel(), ellipse.y.ravel()]
    inverse = np.linalg.inv(tom.fluctuations(market).covariance[:2, :2])
    assert_allclose((z @ inverse * z).sum(axis=1), chi2.ppf(0.95, 2))


def test_the_predicted_level_is_not_fitted():
    market = tom.Market([1, 1], [1, 1], r=0.25)
    runs = tom.simulate(market, 100, 5, record_every=20, history=True)
    rescaled = viz.regimes_figure(market, {0.25: runs}).panels[1]
    assert_allclose(mark(rescaled, "predicted rate").y, 1)


def test_the_gap_is_measured_from_the_limit():
    market = tom.Market([1, 1], [1, 1])
    runs = tom.simulate(market, 100, 5, record_every=20)
    entropy = viz.settling_figure(market, {0.5: runs}).panels[1]
    gap = mark(entropy, "gap to the limit, r = 0.5").y.ravel()
    assert_allclose(gap, np.log(2) - runs.entropy.mean("run"))


def test_the_explorer_drops_the_ellipse_where_there_is_none(market_a):
    explorer = viz.fluctuations_explorer(market_a, r=[0.2, 0.7], arrivals=100, runs=4)
    for r, drawn in ((0.2, True), (0.7, False)):
        labels = [mark.label for mark in explorer.figure(r=r).panels[1].marks]
        assert ("95% predicted" in labels) == drawn


def test_errors(market_a):
    runs = tom.simulate(market_a, 10, 2)
    with pytest.raises(ValueError, match="no limiting covariance"):
        viz.ellipse_figure(market_a, runs)
    with pytest.raises(ValueError, match="history=True"):
        viz.regimes_figure(market_a, {0.5: runs})
    with pytest.raises(ValueError, match="at least 3 items"):
        viz.fluctuations_explorer(tom.Market([1, 1], [1, 1]))
