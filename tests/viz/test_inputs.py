"""The theory chapters' figures match items by label, and name an argument of the wrong type."""

import inspect

import numpy as np
import pandas as pd
import pytest

import tomlib as tom
from tomlib import viz

NAMES = ["a", "b", "c"]
MARKET = tom.Market([1, 0.8, 0.5], [0.6, 0.5, 0.4], r=0.25, labels=NAMES)
PAIR = tom.Market([1, 0.8], [0.6, 0.5])
COUNTS = np.vstack([[1, 2, 3], np.eye(3)[np.arange(30) % 3]]).cumsum(axis=0)


@pytest.fixture(scope="module")
def runs():
    return tom.simulate(MARKET, 300, 3, record_every=10, history=True, progress=False)


@pytest.fixture(scope="module")
def calls(runs):
    """Good arguments for each function."""
    study = tom.paper_study({"1 group": MARKET, "100 groups": MARKET}, 100, 2, progress=False)
    return {
        viz.appendix_figure: (study, ["1 group"]),
        viz.arrival_figure: (MARKET, [1, 2, 3]),
        viz.bifurcation_figure: (PAIR, [0.5]),
        viz.crossing_figure: (PAIR, [0.5]),
        viz.cycle_explorer: (MARKET,),
        viz.drift_noise_figure: (MARKET, COUNTS),
        viz.ellipse_figure: (MARKET, runs),
        viz.equilibrium_explorer: (MARKET, 2),
        viz.fisher_figure: (MARKET,),
        viz.fluctuations_explorer: (MARKET,),
        viz.free_nash_figure: (MARKET,),
        viz.frontier_figure: (MARKET,),
        viz.invariant_set_figure: (MARKET, [0.1, 0.2, 0.3]),
        viz.limit_figure: (runs, tom.equilibrium(MARKET)),
        viz.lyapunov_figure: (MARKET,),
        viz.mean_flow_explorer: (MARKET, [1, 2, 3]),
        viz.mirror_explorer: (MARKET, [1, 2, 3]),
        viz.mirror_gap_figure: (MARKET, [1, 2, 3]),
        viz.nash_figure: (MARKET, [1, 2, 0]),
        viz.objective_explorer: (MARKET,),
        viz.objectives_figure: (PAIR,),
        viz.pseudotrajectory_figure: (MARKET, COUNTS),
        viz.regimes_figure: (MARKET, {0.25: runs}),
        viz.settling_figure: (MARKET, {0.25: runs}),
        viz.setup_figure: (pd.Series([0, 1]),),
        viz.share_paths_figure: ({"runs": runs},),
        viz.stability_figure: ({"one": MARKET}, [0.5]),
        viz.study_explorer: (study,),
        viz.study_figure: (study, "1 group"),
        viz.tipping_explorer: (PAIR,),
        viz.two_clocks_figure: (MARKET, runs),
        viz.worlds_explorer: (MARKET,),
        viz.worlds_figure: (MARKET, [0.5]),
        tom.paper_claims: (study,),
        tom.paper_counts: (MARKET, 2),
        tom.paper_markets: (None,),
        tom.paper_study: ({"one": MARKET}, 100, 2),
        tom.paper_summary: (study,),
    }


def test_every_argument_of_a_wrong_type_is_named(calls):
    for function, arguments in calls.items():
        signature = inspect.signature(function)
        for name in signature.parameters.keys() - {"progress"}:
            given = signature.bind(*arguments).arguments | {name: object()}
            with pytest.raises(TypeError, match=rf"^{name} must"):
                function(**given)


def test_a_wrong_entry_of_a_mapping_is_named(runs):
    with pytest.raises(TypeError, match=r"markets\['one'\] must be a tomlib.Market"):
        viz.stability_figure({"one": runs}, [0.5])
    with pytest.raises(TypeError, match=r"markets\['one'\] must be a tomlib.Market"):
        tom.paper_study({"one": runs})
    with pytest.raises(ValueError, match="runs is empty"):
        viz.share_paths_figure({})


def reversed_by_label(value):
    if isinstance(value, dict):
        return {key: reversed_by_label(each) for key, each in value.items()}
    if hasattr(value, "isel"):
        return value.isel(item=slice(None, None, -1))
    if np.ndim(value) == 2:
        return pd.DataFrame(value, columns=NAMES).iloc[:, ::-1]
    return pd.Series(value, NAMES).iloc[::-1]


def drawn(figure):
    marks = [mark for panel in figure.panels for mark in panel.marks]
    return np.concatenate([np.ravel(values) for mark in marks for values in (mark.x, mark.y)])


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("arrival_figure", 1),
        ("drift_noise_figure", 1),
        ("ellipse_figure", 1),
        ("invariant_set_figure", 1),
        ("limit_figure", 0),
        ("mirror_gap_figure", 1),
        ("nash_figure", 1),
        ("regimes_figure", 1),
        ("two_clocks_figure", 1),
    ],
)
def test_items_in_another_order_give_the_same_figure(calls, name, place):
    function = getattr(viz, name)
    arguments = list(calls[function])
    expected = drawn(function(*arguments))
    arguments[place] = reversed_by_label(arguments[place])
    np.testing.assert_allclose(drawn(function(*arguments)), expected)
