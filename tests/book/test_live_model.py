"""The live market's JavaScript model, run in a browser, against the library."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

import tomlib as tom
from tomlib.simulation.policies import RANKINGS
from tomlib.viz.chapters.landing import SONGS
from tomlib.viz.live.market import for_browser
from tomlib.viz.live.widget import joined

# Opposed tastes, a tie, an unseen item, two exponents, and a short shelf with a dip in its weights.
MARKET = tom.Market(
    visibility=[[1, 0.5, 2, 1], [0.4, 1, 0, 1.5]],
    quality=[[0.9, 0.5, 0.5, 0.1], [0.1, 0.7, 0.3, 0.95]],
    r=[0.4, 1.2],
    weights=[0.6, 0.4],
)
BIAS = np.array([1, 0.2, 0.5])
ARRIVALS, RUNS = 60, 4000
CHANCE = 1e-5  # of a false alarm in one comparison


@pytest.fixture(scope="module")
def run(browser):
    """Runs the body of a function, with the scripts' exports as ``m`` and its argument as ``a``."""
    with browser.new_context() as context:
        page = context.new_page()
        page.evaluate(
            """async code => {
                const file = new Blob([code], {type: 'text/javascript'});
                window.m = await import(URL.createObjectURL(file));
            }""",
            joined("model", "scenes"),
        )
        yield lambda body, argument=None: page.evaluate(f"a => {{ {body} }}", argument)


@pytest.fixture(scope="module")
def in_browser(run):
    @functools.cache
    def outcomes(ranking):
        body = f"""return m.range({RUNS}).map(k => {{
            const world = new m.World(a, [0, 0, k]);
            m.range({ARRIVALS}).forEach(() => world.arrive(a));
            const trials = world.counts.map((_, j) => m.sum(world.trials.map(row => row[j])));
            return [...world.counts, ...trials];
        }}).join(';')"""
        text = run(body, for_browser(MARKET, ranking, BIAS))
        return np.array([row.split(",") for row in text.split(";")], int)

    return outcomes


@functools.cache
def in_python(ranking):
    runs = tom.simulate(
        MARKET, ARRIVALS, RUNS, ranking=ranking, position_bias=BIAS, rerank_every=1, progress=False
    )
    return np.hstack([runs.counts, runs.trials])


def least_p_value(one, other):
    """Over each item's final count and trials: their means, spreads and whole distributions."""
    tests = (stats.ttest_ind, stats.levene, functools.partial(stats.ks_2samp, method="asymp"))
    columns = zip(one.T, other.T, strict=True)
    return np.min([test(a, b).pvalue for a, b in columns for test in tests])


def test_it_has_every_named_ranking(run):
    assert sorted(run("return Object.keys(m.RANKINGS)")) == sorted(RANKINGS)


@pytest.mark.parametrize("ranking", RANKINGS)
def test_distribution_is_that_of_simulate(in_browser, ranking):
    assert least_p_value(in_browser(ranking), in_python(ranking)) > CHANCE


def test_that_comparison_tells_any_two_rankings_apart(in_browser):
    for one, other in itertools.permutations(RANKINGS, 2):
        assert least_p_value(in_browser(one), in_python(other)) < CHANCE, (one, other)


def test_changes_in_mid_run_act_as_a_new_start_would(run):
    body = f"""return m.range({RUNS}).map(k => {{
        const market = {{...a.before}}, world = new m.World(market, [1, 0, k]);
        m.range(5).forEach(() => world.arrive(market));  // who buy nothing
        [[0, 1], [1, 8], [2, 3]].forEach(([j, n]) => world.fake(j, n));
        world.invert();
        Object.assign(market, a.after);
        m.range({ARRIVALS}).forEach(() => world.arrive(market));
        return world.counts;
    }})"""
    bias = np.array([*BIAS, 0.3])  # so that every count can grow
    before = for_browser(MARKET.replace(quality=np.zeros((2, 4)), r=0), "random", BIAS)
    counts = run(body, {"before": before, "after": for_browser(MARKET, "popularity", bias)})
    settings = {"ranking": "popularity", "position_bias": bias, "progress": False}
    # The fakes make the counts 2, 9, 4, 1.
    expected = tom.simulate(MARKET, ARRIVALS, RUNS, initial_counts=[4, 1, 2, 9], **settings)
    assert least_p_value(np.array(counts), expected.counts.values) > CHANCE


def test_meters_are_the_librarys_measures_and_a_seed_fixes_them(run):
    body = """const worlds = new m.Worlds(a.market, 5, a.seed);
        a.stops.forEach(stop => worlds.advanceTo(stop));
        const meters = [worlds.efficiency(0, 300), worlds.diversity(), worlds.disagreement()];
        return [worlds.all.map(world => world.counts), meters];"""
    market = for_browser(MARKET, "popularity", BIAS)
    counts, meters = run(body, {"market": market, "seed": 7, "stops": [300]})
    sold = (np.sum(counts) - 5 * 4) / (5 * 300)
    expected = [sold, np.exp(tom.entropy(counts)).mean(), tom.unpredictability(counts) * 4 / 2]
    assert meters == pytest.approx(expected)
    assert run(body, {"market": market, "seed": 7, "stops": [1, 99, 300]})[0] == counts
    assert run(body, {"market": market, "seed": 8, "stops": [300]})[0] != counts


@pytest.mark.parametrize("ranking", RANKINGS)
def test_extreme_markets_keep_running(run, ranking):
    body = """const world = new m.World(a, [0, 0, 0]);
        m.range(400).forEach(() => world.arrive(a));
        return world.purchases.map(m.sum);"""
    one_blind_type = tom.Market([[0, 0], [1, 1]], np.ones((2, 2)), r=5000)
    blind, sighted = run(body, for_browser(one_blind_type, ranking, np.ones(2)))
    assert blind == 0 and stats.binomtest(sighted, 400).pvalue > CHANCE


@pytest.mark.parametrize("scene", range(3))
def test_scenes_nearly_always_end_as_they_say(run, scene):
    body = """const scene = m.SCENES[a.scene];
        return m.range(40).filter(seed => {
            const market = {...a.market, r: [scene.r], ranking: scene.ranking};
            const worlds = new m.Worlds(market, 4, seed);
            const steps = scene.play(worlds, a.names);
            for (let step = steps.next(); ; step = steps.next()) {
                if (step.done) return step.value.outcome === scene.usual;
                worlds.advanceTo(step.value.until);
            }
        }).length;"""
    market = for_browser(SONGS, "none", np.array(tom.POSITION_BIAS[:12]))
    assert run(body, {"scene": scene, "market": market, "names": list(SONGS.labels)}) >= 38


def test_the_faked_hit_belongs_at_the_bottom():
    assert tom.equilibrium(SONGS.replace(r=0.5)).shares.argmin() == SONGS.quality.argmin()
