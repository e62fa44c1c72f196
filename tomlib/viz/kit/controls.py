"""The controls of an explorer."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from tomlib.viz.kit.axis import number


class Control:
    """A named list of values. A mapping gives each value a name of its own."""

    def __init__(
        self, label: str, values: Iterable[Any] | Mapping[str, Any], *, start: Any = None
    ) -> None:
        self.label = label
        if isinstance(values, Mapping):
            self.names, self.values = list(map(str, values)), list(values.values())
        else:
            self.values = [v.item() if isinstance(v, np.generic) else v for v in values]
            self.names = [number(v) if isinstance(v, int | float) else str(v) for v in self.values]
        if not self.values:
            raise ValueError(f"the control {label!r} has no values")
        self.start = 0 if start is None else self.index(start)

    def index(self, value: Any) -> int:
        """The place of a value, or of the nearest number."""
        if isinstance(value, Real) and all(isinstance(v, Real) for v in self.values):
            return int(np.argmin([abs(v - value) for v in self.values]))
        for known in (self.values, self.names):
            if value in known:
                return known.index(value)
        raise ValueError(f"{self.label} must be one of {', '.join(self.names)}, not {value!r}")


class Slider(Control):
    """A slider over ordered values."""


class Choice(Control):
    """A menu."""


class Time(Control):
    """A slider with a play button, which starts at the end.

    It moves the layers that have ``times``, and ``frames``, so it adds no states to compute.
    """

    def __init__(self, label: str, values: Iterable[float], *, start: float | None = None) -> None:
        super().__init__(label, np.asarray(values), start=start)
        if start is None:
            self.start = len(self.values) - 1
