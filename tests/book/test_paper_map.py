"""Every check that the map of the paper names is an assertion in a chapter."""

import ast
import re
from itertools import pairwise

import jupytext
import pytest

from booktools import ROOT

MAP = (ROOT / "book/reference/paper-map.md").read_text(encoding="utf-8")
LINK = re.compile(r"\{ref\}`[^`<]+<(check-[\w-]+)>`")
RESULT = re.compile(r"\{prf:ref\}`[\w-]+`[^.]*\.")


@pytest.fixture(scope="module")
def checks():
    """The code of each cell that stands under a label, as in `(check-tie)=`."""
    found = {}
    for chapter in (ROOT / "book").glob("*.md"):
        for before, cell in pairwise(jupytext.read(chapter).cells):
            label = re.search(r"^\((check-[\w-]+)\)=\s*\Z", before.source, re.MULTILINE)
            if label and cell.cell_type == "code":
                found[label[1]] = cell.source
    return found


def rows():
    tables = re.findall(r"and its check \|\n\|---\|---\|\n((?:\|.*\n)+)", MAP)
    return [line.strip("| ").split(" | ") for table in tables for line in table.splitlines()]


def test_each_row_names_its_checks_by_links_alone():
    assert len(rows()) >= 41
    for paper, book in rows():
        named = RESULT.sub("", book, count=1)
        assert LINK.search(named), paper
        assert not LINK.sub("", named).strip(" .;"), paper


def test_each_named_check_is_a_cell_that_asserts(checks):
    for label in set(LINK.findall(MAP)):
        assert label in checks
        nodes = ast.walk(ast.parse(checks[label]))
        assert any(isinstance(node, ast.Assert) for node in nodes), label
