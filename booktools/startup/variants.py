"""Run by each kernel of a build: also draw every figure for phones and for dark pages.

The extra files are named by the hash of the notebook's own picture, which is how pictures.py
finds them. They stay out of the notebook, so that it stays small.
"""

from IPython import get_ipython


def _png_with_variants(figure: object) -> object:
    import hashlib
    import os
    from pathlib import Path

    png, size = figure._repr_png_()
    stem = Path(os.environ["BOOK_PICTURES"], hashlib.sha256(png).hexdigest())
    Path(f"{stem}-dark.png").write_bytes(figure._png(dark=True))
    Path(f"{stem}-narrow.png").write_bytes(figure._png(narrow=True))
    Path(f"{stem}-narrow-dark.png").write_bytes(figure._png(narrow=True, dark=True))
    return png, size


def _live_market_with_variants(widget: object) -> object:
    """Its picture is the first thing on the site, until the scripts have loaded."""
    _png_with_variants(widget._still)
    return widget._repr_mimebundle_()


get_ipython().display_formatter.formatters["image/png"].for_type_by_name(
    "tomlib.viz.kit.figure", "Figure", _png_with_variants
)
get_ipython().display_formatter.mimebundle_formatter.for_type_by_name(
    "tomlib.viz.live.widget", "LiveMarket", _live_market_with_variants
)
