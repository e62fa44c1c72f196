"""The page that ``tomlib compare`` writes, in a browser."""

import shutil

import numpy as np
import pandas as pd
import pytest

from tests.book.browsing import PHONE
from tomlib import cli

TITLES = [
    "<script>document.title = 'ran'</script>",
    "<img src=x onerror=\"document.title = 'ran'\">",
    "{{ 7 * 7 }} & $x^2$",
    "=1+1",
    "七人の侍",
    "W" * 200 + " one",
    "W" * 200 + " two",
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(0)
    user, item = np.nonzero(rng.random((150, 30)) < 0.5)
    stars = rng.integers(1, 3, len(item)) + 3 * (item < len(TITLES))
    table = pd.DataFrame({"user": user, "item": item, "rating": stars})
    table.assign(title="in the ratings").to_csv(folder / "a&b.csv", index=False)
    pd.Series(TITLES, name="title").rename_axis("item").to_csv(folder / "titles.csv")
    options = "--groups 2 --slots 8 --arrivals 5000 --runs 3 --rankings popularity rating --quiet"
    files = [folder / "a&b.csv", "--items", folder / "titles.csv", "--out", folder / "out"]
    assert cli.main(["compare", *map(str, files), *options.split()]) == 0
    return folder / "out"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_report_stands_alone_and_keeps_titles_as_text(page, results, tmp_path):
    shutil.copy(results / "report.html", tmp_path)
    address = (tmp_path / "report.html").as_uri()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(address)
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert not complaints and page.title() == "Rankings compared on a&b.csv"
    assert not page.locator("script, #winners img").count()
    shown = page.locator("details[open] th > bdi:first-child").all_inner_texts()
    assert set(shown) == {*TITLES, "in the ratings"}
    assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 2

    scores = pd.read_csv(results / "held_out.csv", index_col="ranking")
    assert '"rating"' in page.locator("#verdict").inner_text()
    assert f"{scores.gain['rating']:+.4f}" in page.locator("#held-out .best").inner_text()
    assert "comma" in page.locator("#reading").inner_text()
    assert "'=1+1" in set(pd.read_csv(results / "held_out_items.csv")["title"])
    assert str(results.parent) not in page.content()

    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
