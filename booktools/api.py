"""Fill the API page with an entry for each public name that it lists."""

import ast
import importlib
import inspect
import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer
from sphinx.util import logging

NAMES = re.compile(r"^% names: (.+)$", re.MULTILINE)

logger = logging.getLogger(__name__)


def public_names(package: str) -> dict[str, str]:
    """Each name in a package's ``__init__.pyi``, with the module that it comes from."""
    stub = Path(str(importlib.import_module(package).__file__)).with_suffix(".pyi")
    return {
        alias.asname or alias.name: statement.module
        for statement in ast.parse(stub.read_text(encoding="utf-8")).body
        if isinstance(statement, ast.ImportFrom) and statement.module
        for alias in statement.names
    }


def modules() -> dict[str, str]:
    """Every public name, written as the page writes it, with the module that it comes from."""
    viz = {f"viz.{name}": f"viz.{module}" for name, module in public_names("tomlib.viz").items()}
    return public_names("tomlib") | viz


def placed(text: str) -> list[str]:
    """The names that a page lists, in order. ``module.*`` stands for all that come from there."""
    known, names = modules(), []
    for word in " ".join(NAMES.findall(text)).split():
        if word.endswith(".*"):
            names += [name for name, module in known.items() if f"{module}.".startswith(word[:-1])]
        else:
            names.append(word)
    return names


def fill_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Put an autodoc entry in place of each listed name."""

    def entries(line: re.Match[str]) -> str:
        known, found = modules(), []
        for name in placed(line[0]):
            if name in known:
                package, _, last = f"tomlib.{name}".rpartition(".")
                found.append(_entry(package, last, known[name]))
            else:
                logger.warning(f"tomlib has no public name {name}", location=page)
        return "".join(found)

    source[0] = NAMES.sub(entries, source[0])


def _entry(package: str, name: str, module: str) -> str:
    thing = getattr(importlib.import_module(package), name)
    if inspect.isclass(thing):
        # The toolkit's classes are public as results: only tomlib.viz builds them.
        signature = "()" if package == "tomlib.viz" else ""
        directive = f".. autoclass:: {package}.{name}{signature}\n   :members:"
    elif callable(thing):
        directive = f".. autofunction:: {package}.{name}"
    else:
        # autodoc looks for a constant's description only in the module that it is listed under.
        lines = ModuleAnalyzer.for_module(f"tomlib.{module}").find_attr_docs()["", name]
        directive = "\n   ".join([f".. py:data:: {name}", f":module: {package}", "", *lines])
    return f"```{{eval-rst}}\n{directive}\n```\n\n"
