"""The shares of three items as a point in a triangle."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tomlib.model.checks import Floats
from tomlib.viz.kit.axis import Axis, shortened
from tomlib.viz.kit.layers import error_bars, line, text
from tomlib.viz.kit.marks import Layer
from tomlib.viz.kit.panel import Panel

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, np.sqrt(3) / 2]])
TICKS = np.array([0.25, 0.5, 0.75])


def on_simplex(shares: ArrayLike) -> tuple[Floats, Floats]:
    """The ``x`` and ``y`` of shares whose last axis has three items."""
    shares = np.asarray(shares, dtype=np.float64)
    if shares.shape[-1:] != (3,):
        raise ValueError(f"the triangle shows exactly 3 items, but shares has shape {shares.shape}")
    return shares @ CORNERS[:, 0], shares @ CORNERS[:, 1]


def simplex_grid(size: int = 40, *, margin: float = 1e-6) -> Floats:
    """Shares of shape ``(size, size, 3)`` that cover the triangle, for contours and heat."""
    across, up = np.meshgrid(*[np.linspace(margin, 1 - margin, size)] * 2)
    return np.stack([(1 - across) * (1 - up), across * (1 - up), up], axis=-1)


def simplex(*layers: Layer, names: Iterable[object] | None = None, title: str = "") -> Panel:
    """A triangular panel. Each item has the whole market at its own corner.

    The ticks on an edge give the share of the item at the edge's anticlockwise end.
    """
    labels = shortened(names or ("item 1", "item 2", "item 3"), 14)
    if len(labels) != 3:
        raise ValueError(f"the triangle shows exactly 3 items, not {len(labels)}")
    guides: list[Layer] = []
    for item, side in enumerate(["left", "below", "right"]):
        edge = np.stack([TICKS, 0 * TICKS, 1 - TICKS], axis=1)
        x, y = on_simplex(np.roll(edge, item, axis=1))
        far_x, far_y = on_simplex(np.roll(edge[:, [0, 2, 1]], item, axis=1))
        guides += [
            error_bars((x, far_x), (y, far_y), colour="grid", width=1),
            text(x, y, [f"{tick:g}" for tick in TICKS], side=side, colour="grey", size=11),
        ]
    return Panel(
        guides,
        line(*CORNERS[[0, 1, 2, 0]].T, colour="grey", width=1.2),
        layers,
        text([0.02, 0.98], -0.01, labels[:2], side="below", size=13),
        text(0.5, CORNERS[2, 1], labels[2], side="above", size=13),
        x=Axis("", (-0.1, 1.1)),
        y=Axis("", (-0.1, 0.96)),
        title=title,
        equal=True,
        bare=True,
    )
