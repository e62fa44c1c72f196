"""The landing page's live market."""

from typing import Any

import numpy as np

from tomlib.model.market import Market
from tomlib.viz.live.market import live_market

# Invented titles, from the best to the worst.
TITLES = "Amber Bloom Comet Drift Echo Fable Glow Haze Iris Jade Kite Lark"
SONGS = Market(np.ones(12), np.linspace(0.75, 0.2, 12), r=0.8, labels=TITLES.split())


def dozen_songs() -> Any:
    """The live market with its three scenes, whose answers are checked for these songs only."""
    widget = live_market(SONGS)
    widget.setup = widget.setup | {"scenes": True, "words": {"item": "song", "users": "listeners"}}
    return widget
