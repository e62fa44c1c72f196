"""The live market's controls, on a bare page whose clock the tests move."""

import re
import sys

import numpy as np
import pytest

import tomlib as tom
from tests.book import browsing
from tomlib import viz
from tomlib.viz.chapters.landing import dozen_songs
from tomlib.viz.live.widget import HERE, joined

SHOW = """async ([code, setup]) => {
    const module = await import(URL.createObjectURL(new Blob([code], {type: 'text/javascript'})));
    const el = document.querySelector('main');
    window.dispose = module.default.render({model: {get: () => setup}, el});
}"""
# Until the widget's own observer has heard whether it is in view.
SEEN = """() => new Promise(done =>
    new IntersectionObserver(() => done()).observe(document.querySelector('main')))"""
UNPAINTED = ".live-row, .live-meter svg { display: none !important }"  # while time passes


class Live:
    def __init__(self, page, widget):
        self.page = page
        page.clock.install(time=0)
        page.clock.pause_at(3600)
        page.set_content("<main></main><div style='height: 5000px'></div>")
        page.add_style_tag(path=HERE / "view.css")
        page.evaluate(
            SHOW, [joined("model", "scenes", "drawing", "view"), widget.get_state()["setup"]]
        )
        page.evaluate(SEEN)

    def wait(self, seconds):
        """The number of arrivals after so long."""
        unpainted = self.page.add_style_tag(content=UNPAINTED)
        self.page.clock.run_for(1000 * seconds)
        unpainted.evaluate("style => style.remove()")
        return int(self.page.locator(".live-clock").inner_text().split()[0].replace(",", ""))

    def press(self, name):
        self.page.get_by_role("button", name=name).press("Enter")

    def key(self, label, key):
        self.page.get_by_label(label, exact=True).press(key)

    def charts(self):
        """Each world's names, from the top down."""
        return self.page.locator(".live-chart").evaluate_all(
            """charts => charts.map(chart => [...chart.children]
                .map(row => [row.style.getPropertyValue('--place'), row.children[1].textContent])
                .sort((a, b) => a[0] - b[0]).map(([place, name]) => name))"""
        )

    def meter(self, name):
        return float(self.page.locator(f"[data-measure={name}] b").inner_text().rstrip("%"))


@pytest.fixture(scope="module")
def songs():
    return dozen_songs()


@pytest.fixture
def show(page):
    problems = browsing.watch(page)
    yield lambda widget: Live(page, widget)
    assert problems == []


def test_plays_pauses_and_resets(show, songs):
    live = show(songs)
    start = live.charts()
    assert live.wait(3) > 0 and live.charts() != start
    live.press("Pause")
    assert live.wait(0) == live.wait(3)
    live.press("Reset")
    assert (live.wait(3), live.meter("diversity"), live.meter("disagreement")) == (0, 12, 0)
    live.press("Play")
    assert live.wait(1) > 0


def test_waits_after_its_opening_until_the_reader_acts(show, songs):
    live = show(songs)
    assert live.wait(30) == live.wait(5) == 1000
    live.key("Feedback r", "ArrowLeft")
    assert live.wait(1) > 1000


def test_feedback_ranking_and_quality_act_in_mid_run(show, songs):
    live = show(songs)
    live.wait(15)
    before = live.meter("diversity")
    live.key("Feedback r", "Home")
    live.page.get_by_label("Ranking", exact=True).select_option("random")
    live.wait(20)
    assert live.meter("diversity") > before + 2
    assert live.meter("efficiency") == pytest.approx(47.5, abs=6)  # the mean quality
    live.key("Ranking", "ArrowUp")  # to best first
    live.key("Its quality", "End")
    live.wait(15)
    assert [chart[0] for chart in live.charts()] == ["Lark"] * 4
    live.press("Default settings")
    assert live.page.get_by_label("Its quality", exact=True).input_value() == "0.2"


def test_fakes_and_inversion_move_every_chart(show, songs):
    live = show(songs)
    live.wait(1)
    live.press("Pause")
    live.key("Song", "ArrowUp")
    live.press("fake purchases")
    assert [chart[0] for chart in live.charts()] == ["Kite"] * 4
    live.press("Invert the chart")
    assert all(chart.index("Kite") > 4 for chart in live.charts())  # among those tied for last


@pytest.mark.parametrize("title", ["Launch it again", "Buy a hit", "Fake the chart"])
def test_scene_waits_for_a_guess_and_then_judges_it(show, songs, title):
    live, verdicts = show(songs), []
    live.press(title)
    assert live.wait(2) == 0
    assert live.page.locator(".live-guesses :focus").count() == 1
    for guess in live.page.locator(".live-guesses button").all():
        guess.press("Enter")
        assert live.page.locator(".live-card a").count() == 0
        live.wait(20)
        verdicts.append(live.page.locator(".live-commentary b").inner_text())
    assert verdicts.count("You guessed right.") == 1
    assert live.page.locator(".live-card a").get_attribute("href").endswith(".ipynb")


def test_a_change_ends_a_scene_without_a_verdict(show, songs):
    live = show(songs)
    live.press("Launch it again")
    live.press("It depends")
    live.wait(1)
    live.key("Feedback r", "Home")
    assert live.wait(25) > 600
    assert live.page.locator(".live-commentary b").count() == 0


def test_rests_off_screen_and_once_removed(page, show, songs):
    live = show(songs)
    page.evaluate("scrollTo(0, 3000)")
    page.evaluate(SEEN)
    assert live.wait(3) == 0
    page.evaluate("scrollTo(0, 0)")
    page.evaluate(SEEN)
    assert live.wait(3) > 0
    page.evaluate("dispose()")
    assert live.wait(0) == live.wait(3)


def test_honours_reduced_motion(page, show, songs):
    page.emulate_media(reduced_motion="reduce")
    live = show(songs)
    assert live.wait(3) == 0
    live.press("Play")
    assert live.wait(1) > 0
    row = page.locator(".live-row").first
    assert row.evaluate("row => getComputedStyle(row).transitionDuration") == "0s"


def test_any_small_market_fits_a_phone_and_its_labels_stay_text(page, show):
    labels = ["<img src=x onerror=alert(1)>", "$x$ & </script>", "A very long title " * 9]
    quality = [[0.9, 0.5, 0.1], [0.2, 0.4, 0.6]]
    market = tom.Market(np.ones((2, 3)), quality, r=[0.3, 3], labels=labels)
    page.set_viewport_size({"width": 320, "height": 800})
    live = show(viz.live_market(market, ranking=None, worlds=3, position_bias=[1, 0.5]))
    assert live.wait(2) > 0
    assert [sorted(chart) for chart in live.charts()] == [sorted(labels)] * 3
    assert page.locator("img, .live-scenes").count() == 0
    assert page.get_by_label("Feedback r").get_attribute("aria-valuetext") == "0.3–3.0"
    assert page.get_by_label("Ranking").locator("option").count() == 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 320


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"market": [1, 2]}, TypeError, "market must be"),
        ({"market": tom.Market(np.ones(51), np.ones(51))}, ValueError, "at most 50 items"),
        ({"ranking": "best"}, ValueError, "popularity"),
        ({"ranking": len}, TypeError, "ranking"),
        ({"worlds": 1}, ValueError, "worlds"),
        ({"worlds": 9}, ValueError, "worlds"),
        ({"seed": -1}, ValueError, "seed"),
    ],
)
def test_bad_arguments_are_named(market_a, arguments, error, words):
    with pytest.raises(error, match=re.escape(words)):
        viz.live_market(**{"market": market_a} | arguments)


def test_missing_extra_is_named(market_a, monkeypatch):
    monkeypatch.setitem(sys.modules, "tomlib.viz.live.widget", None)
    with pytest.raises(ImportError, match="explorers"):
        viz.live_market(market_a)
