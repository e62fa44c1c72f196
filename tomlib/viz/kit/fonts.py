"""Fonts for scripts that matplotlib's own font lacks."""

import functools
import unicodedata
from collections.abc import Iterable

from matplotlib import font_manager, ft2font

from tomlib.model.checks import warn

USUAL = "DejaVu Sans"


def families(words: Iterable[str]) -> list[str]:
    """The usual font, then any others that these words need. Warn of words that none can write."""
    needed, unwritable = {USUAL: None}, []
    for word in dict.fromkeys(words):
        needed |= dict.fromkeys(filter(None, map(_family, word)))
        if lacking(word):
            unwritable.append(word)
    if unwritable:
        warn(
            f"no installed font can write {len(unwritable)} of the figure's labels, such as "
            f"{unwritable[0]!r}, so they show boxes. Install a font for that script, such as Noto, "
            "and clear matplotlib's cache folder."
        )
    return list(needed)


def lacking(word: str) -> bool:
    """Whether a word has a character that no installed font can write."""
    return None in map(_family, word)


@functools.cache
def _family(character: str) -> str | None:
    if character.isascii() or unicodedata.category(character) == "Cf":  # marks of direction
        return USUAL
    upright = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    # Last Resort has a box for every character. STIX and cm are for formulas.
    regular = {font.name for font in upright if font.weight == 400}
    others = sorted(name for name in regular if not name.startswith(("Last Resort", "STIX", "cm")))
    return next((name for name in [USUAL, *others] if ord(character) in _characters(name)), None)


@functools.cache
def _characters(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(
            font_manager.FontProperties(family=[family]), fallback_to_default=False
        )
        return frozenset(ft2font.FT2Font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):  # removed since it was listed, or not scalable
        return frozenset()
