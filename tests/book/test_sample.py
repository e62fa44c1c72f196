"""The build and the explorers' script, on a one-page book whose right answers are known."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from booktools import ROOT, scripts
from tests.book import browsing

NAME = "$x$ <b>bold</b> </script>"
NO_ADDRESS = {"BOOK_REPOSITORY": "", "GITHUB_REPOSITORY": "x", "GITHUB_SERVER_URL": "file://"}


@pytest.fixture(scope="module")
def source(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    (folder / "book").mkdir()
    (folder / "book/references.bib").touch()
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/sample.ipynb\n")
    chapter = shutil.copy(Path(__file__).with_name("sample.md"), folder / "book")
    subprocess.run([sys.executable, "-m", "booktools.notebooks", chapter], cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="module")
def html(source, tmp_path_factory):
    output = tmp_path_factory.mktemp("built")
    published = {"BOOK_REPOSITORY": "git@gitlab.com:group/sub/name.git", "BOOK_BRANCH": "trunk"}
    browsing.build(source, output, execute=True, environment=published)
    browsing.needs_own_scripts(output / "_build/html")
    return output / "_build/html"


@pytest.fixture(scope="module")
def address(html):
    with browsing.served(html) as site:
        yield f"{site}/book/sample.html"


@pytest.fixture
def explorer(page, address):
    problems = browsing.watch(page)
    browsing.visit(page, address)
    yield page.locator(".tomlib-explorer")
    assert problems == []


def place_of_dot(explorer, panel):
    """Where a panel's dot is, as fractions of its axes."""
    browsing.drawing(explorer)
    return (
        explorer.locator(".tomlib-panel")
        .nth(panel)
        .evaluate(
            """panel => {
            const axes = [...panel.querySelectorAll('.tomlib-spine')].at(-1).getBBox();
            const dot = panel.querySelector('.tomlib-marks path').getBBox();
            return [(dot.x + dot.width / 2 - axes.x) / axes.width,
                    1 - (dot.y + dot.height / 2 - axes.y) / axes.height];
        }"""
        )
    )


def test_marks_are_where_the_data_says(explorer):
    assert place_of_dot(explorer, 1) == pytest.approx([1 / 2, 2 / 3], abs=0.003)
    assert place_of_dot(explorer, 0) == pytest.approx([4 / 4, 4 / 8], abs=0.003)
    explorer.get_by_role("slider", name="time").press("ArrowLeft")
    explorer.get_by_role("slider", name="slope").press("ArrowRight")
    assert place_of_dot(explorer, 0) == pytest.approx([3 / 4, 6 / 8], abs=0.003)
    assert explorer.get_by_role("slider", name="slope").get_attribute("aria-valuetext") == "2"
    assert explorer.locator(".tomlib-note").inner_text() == f"{NAME} at 3"


def test_names_stay_text(explorer):
    for part in (".tomlib-legend", ".tomlib-title", ".tomlib-marks text", "option"):
        assert explorer.locator(part).first.text_content().split() == NAME.split()
    assert explorer.locator("b, mjx-container").count() == 0


def test_colours_follow_the_theme(page, explorer):
    fill = "e => getComputedStyle(e.querySelector('.tomlib-marks path')).fill"
    assert explorer.evaluate(fill) == "rgb(0, 114, 178)"
    page.emulate_media(color_scheme="dark")
    page.locator("html[data-theme=dark]").wait_for()
    assert explorer.evaluate(fill) == "rgb(61, 155, 224)"


@pytest.mark.parametrize(
    ("width", "theme", "ending"),
    [(1280, "dark", "-dark.png"), (390, "light", "-narrow.png"), (390, "dark", "-narrow-dark.png")],
)
def test_figure_suits_the_screen(page, address, width, theme, ending):
    browsing.watch(page)
    page.set_viewport_size({"width": width, "height": 900})
    page.emulate_media(color_scheme=theme)
    browsing.visit(page, address)
    image = page.get_by_role("img", name='A "quoted" point.')
    image.scroll_into_view_if_needed()
    shown = image.evaluate("async image => (await image.decode(), image.currentSrc)")
    assert shown[shown.rindex("/") + 65 :] == ending
    assert page.get_by_text("The static figure.").is_visible()


def test_static_figure_stands_in_without_scripts(browser, address):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address)
        assert page.locator(".stand-in img:visible").count() == 1
        assert page.get_by_role("img", name='A "quoted" point.').count() == 1


def test_binder_button_opens_the_notebook(html):
    link = "https://mybinder.org/v2/gl/group%2Fsub%2Fname/trunk?urlpath=lab/tree/book/sample.ipynb"
    assert link in (html / "book/sample.html").read_text(encoding="utf-8")


def test_builds_without_npm_or_an_address(page, source, html, tmp_path):
    bare = NO_ADDRESS | {"PATH": os.path.dirname(sys.executable)}
    log = browsing.build(source, tmp_path, execute=False, environment=bare)
    assert "npm was not found" in log
    problems = browsing.watch(page)
    fetched = []

    def act_as_cdn(route):
        fetched.append(route.request.url.removeprefix(f"{scripts.CDN}/"))
        file = html / "_static/vendor" / fetched[-1]
        route.fulfill(path=file, headers={"Access-Control-Allow-Origin": "*"})

    page.route(f"{scripts.CDN}/**", act_as_cdn)
    with browsing.served(tmp_path / "_build/html") as site:
        browsing.visit(page, f"{site}/book/sample.html")
        browsing.move_every_control(page.locator(".tomlib-explorer"))
    assert {path.rpartition("@")[0] for path in fetched} == set(scripts.VERSIONS)
    assert page.locator("a[href*=mybinder], a[href*=github]").count() == 0
    assert problems == []
