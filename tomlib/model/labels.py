"""Putting labelled values, from pandas or xarray, in a market's order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tomlib.model.checks import warn

#: An axis of a market: its labels, or its length if it has none. ``None`` leaves an axis alone.
Axis = Sequence[str] | int | None


def aligned(name: str, values: Any, *axes: Axis) -> Any:
    """``values`` with its last axes in the order of ``axes``. Labels are compared as text.

    What has no labels, or only a default index, stays as it is. So do labels that do not match,
    with a warning. On an axis without labels, the positions from 0 stand in for them.
    """
    if isinstance(values, list | tuple) and any(map(_is_labelled, values)):
        last = axes[-1] if axes else None
        if last is None or isinstance(last, int):
            last = labels_of(values, -1) or last
        return [aligned(name, row, last) for row in values]
    if not _is_labelled(values):
        return values
    values, matched = _items_last(values), True
    for axis, wanted in zip(range(-1, -1 - values.ndim, -1), reversed(axes), strict=False):
        given = labels_of(values, axis)
        if given is None or wanted is None:
            continue
        order = _order(name, given, wanted)
        if order is None:
            matched &= isinstance(wanted, int)
        elif not hasattr(values, "iloc"):
            values = values.isel({values.dims[axis]: order})
        else:
            values = values.take(order, axis=values.ndim + axis)
    return values if matched else np.asarray(values)


def aligned_with(first: Any, name: str, second: Any) -> tuple[Any, Any]:
    """Two arguments, the second in the order of the first."""
    return aligned(name, first), aligned(name, second, labels_of(first, -2), labels_of(first, -1))


def labels_of(values: Any, axis: int) -> tuple[str, ...] | None:
    """The labels along an axis, counted from the end. A default index has none."""
    if isinstance(values, list | tuple) and axis == -1:
        return next(filter(None, (labels_of(row, -1) for row in values if _is_labelled(row))), None)
    if not _is_labelled(values) or values.ndim < -axis:
        return None
    values = _items_last(values)
    index = values.axes[axis] if hasattr(values, "iloc") else values.indexes.get(values.dims[axis])
    if index is None or (
        index.name is None and getattr(index, "start", 1) == 0 and index.step == 1
    ):
        return None
    return tuple(map(str, index))


def positions(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def _is_labelled(values: Any) -> bool:
    # By their attributes, so that the theory need not import pandas or xarray.
    return hasattr(values, "ndim") and (hasattr(values, "iloc") or hasattr(values, "indexes"))


def _items_last(values: Any) -> Any:
    if hasattr(values, "iloc") or "item" not in values.dims:
        return values
    return values.transpose(..., *(dim for dim in ("type", "item") if dim in values.dims))


def _order(name: str, given: tuple[str, ...], wanted: Sequence[str] | int) -> list[int] | None:
    """Where each wanted label stands among those given, or None if they do not match."""
    place = {label: position for position, label in enumerate(given)}
    if isinstance(wanted, int):
        if len(given) == wanted and place.keys() == set(positions(wanted)):
            return [place[label] for label in positions(wanted)]
        if all(map(str.isdecimal, given)) and list(given) != sorted(given, key=int):
            warn(f"{name} is taken in its own order, since the market has no labels to match")
        return None
    if given == tuple(wanted):
        return list(range(len(given)))
    missing = [label for label in wanted if label not in place]
    if not missing and len(place) == len(given):
        if extra := sorted(place.keys() - set(wanted)):
            warn(
                f"{name} has {len(extra):,} unknown labels, such as {extra[0]!r}; they are left out"
            )
        return [place[label] for label in wanted]
    fault = "repeats a label"
    if missing:
        fault = f"lacks {len(missing):,} of the {len(wanted):,} labels, such as {missing[0]!r}"
    if len(given) != len(wanted):
        raise ValueError(f"{name} {fault}")
    warn(f"{name} {fault}, so its labels are ignored and it is taken in its own order")
    return None
