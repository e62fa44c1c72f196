"""What a figure holds, whatever draws it: panels side by side under one legend."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from tomlib.viz.kit.axis import Scale
from tomlib.viz.kit.marks import Mark
from tomlib.viz.kit.panel import Panel, fit

Scales = list[tuple[Scale, Scale]]


class Sheet:
    def __init__(
        self,
        *panels: Panel,
        columns: int | None = None,
        height: float | None = None,
        share: str = "",
        note: str | Sequence[str] = "",
    ) -> None:
        if not panels:
            raise ValueError("a figure needs at least one panel")
        if share not in ("", "x", "y", "xy"):
            raise ValueError(f"share must be 'x', 'y' or 'xy', not {share!r}")
        self.panels = panels
        self.columns = columns or (2 if len(panels) == 4 else min(len(panels), 3))
        self.height = height  # of a row of panels, in pixels
        self.share = share  # the axes on which all panels have the same limits
        self.note = note  # a line under the panels, or one for each step of an explorer's time
        self._peers: Sequence[Sheet] = ()  # an explorer's other states, which fix the axes

    def _scales(self) -> Scales:
        figures = self._peers or [self]
        own = [fit(versions) for versions in zip(*(f.panels for f in figures), strict=True)]
        if not self.share:
            return own
        everything = [panel for figure in figures for panel in figure.panels]
        shared = [fit([panel, *everything]) for panel in self.panels]
        return [
            (all_x if "x" in self.share else x, all_y if "y" in self.share else y)
            for (x, y), (all_x, all_y) in zip(own, shared, strict=True)
        ]

    def _legend(self) -> list[list[Mark]]:
        """The marks behind each entry. Layers with one label share an entry."""
        entries: dict[str, dict[str, Mark]] = {}
        for panel in self.panels:
            for mark in panel.marks:
                if mark.label:
                    entries.setdefault(mark.label, {}).setdefault(mark.kind, mark)
        return [list(marks.values()) for marks in entries.values()]

    def _at(self, step: int, time: float) -> Self:
        figure = copy.copy(self)
        figure._peers = self._peers or [self]
        figure.panels = tuple(panel.at(step, time) for panel in self.panels)
        figure.note = self.note if isinstance(self.note, str) else self.note[step]
        return figure

    def _still(self) -> Self:
        """The figure when time has run out."""
        frames = [mark.frame or 0 for panel in self.panels for mark in panel.marks]
        notes = 0 if isinstance(self.note, str) else len(self.note) - 1
        return self._at(max([notes, *frames]), np.inf)

    def _row_height(self, *, narrow: bool) -> float:
        if self.height:
            return self.height
        return 270 if narrow else {1: 350, 2: 300}.get(self.columns, 250)
