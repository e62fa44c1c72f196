"""Divergences and the mirror step. Nothing here knows about markets."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kl_div, softmax

from tomlib.model.checks import Floats, nonnegative, one_of
from tomlib.model.labels import aligned_with


def bregman_divergence(
    x: ArrayLike,
    y: ArrayLike,
    *,
    h: Callable[[Floats], Any],
    gradient: Callable[[Floats], ArrayLike],
) -> float:
    """How far ``h`` lies above its tangent at ``y``: ``h(x) - h(y) - <gradient(y), x - y>``.

    Parameters
    ----------
    x, y
        Two points of the same shape.
    h, gradient
        A function of a point, usually convex, and its gradient.

    Examples
    --------
    >>> bregman_divergence([1, 2], [0, 0], h=lambda z: z @ z, gradient=lambda z: 2 * z)
    5.0
    """
    x, y = aligned_with(x, "y", y)
    to, base = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if to.shape != base.shape or not (np.isfinite(to).all() and np.isfinite(base).all()):
        raise ValueError(f"x and y must be finite and of one shape; got {to.shape}, {base.shape}")
    slope = _gradient(gradient(base), base)
    moved = to != base  # an infinite slope counts only in a direction that is taken
    return float(h(to) - h(base) - slope[moved] @ (to - base)[moved])


def kl_divergence(x: ArrayLike, y: ArrayLike) -> Any:
    """The Kullback-Leibler divergence ``sum(x log(x / y) - x + y)``, along the last axis.

    It is the Bregman divergence of ``sum(x log x - x)``. The last two terms cancel when ``x`` and
    ``y`` have the same sum.

    Examples
    --------
    >>> round(kl_divergence([1, 0], [0.5, 0.5]), 4)
    0.6931
    """
    x, y = aligned_with(x, "y", y)
    to, base = nonnegative("x", x), nonnegative("y", y)
    if not to.ndim or to.shape[-1:] != base.shape[-1:]:
        raise ValueError(f"x and y need the same last axis, not shapes {to.shape}, {base.shape}")
    value = np.maximum(kl_div(to, base), 0.0).sum(axis=-1)
    return value if value.ndim else float(value)


def mirror_step(
    point: ArrayLike, gradient: ArrayLike, step: float = 1.0, *, divergence: str = "kl"
) -> Floats:
    """One mirror step uphill: the ``x`` that maximises ``step <gradient, x> - D(x, point)``.

    ``x`` is not negative, and has the same sums as ``point`` along the last axis: one simplex for
    shares, one per type for trials. To minimise a function, pass minus its gradient.

    Parameters
    ----------
    point
        Where the step starts.
    gradient
        The objective's gradient there, of the same shape.
    step
        The step size. Not negative.
    divergence
        ``D``. With ``"kl"`` the step multiplies by ``exp(step * gradient)`` and rescales, so
        zeros stay zero. ``"euclidean"``, half the squared distance, gives projected gradient
        ascent.

    Examples
    --------
    >>> mirror_step([0.5, 0.5], np.log([3, 1])).round(2)
    array([0.75, 0.25])
    """
    one_of("divergence", divergence, ["kl", "euclidean"])
    point, gradient = aligned_with(point, "gradient", gradient)
    x, size = nonnegative("point", point), nonnegative("step", step)
    if not x.ndim or size.ndim:
        raise ValueError("point must be an array and step a single number")
    total = x.sum(axis=-1, keepdims=True)
    free = x > 0 if divergence == "kl" else np.broadcast_to(total > 0, x.shape)
    slope = np.where(free, _gradient(gradient, x), -np.inf)
    slope = np.where(total > 0, slope, 0.0)
    top = slope.max(axis=-1, keepdims=True)
    if not np.isfinite(top).all():
        raise ValueError("gradient must not be NaN, +inf or all -inf where the point can move")
    if size == 0:
        return x
    with np.errstate(over="ignore"):
        move = size * (slope - top)
    if divergence == "kl":
        return total * softmax(np.log(np.where(free, x, 1.0)) + move, axis=-1)
    return _project(x + move, total)


def _gradient(values: ArrayLike, point: Floats) -> Floats:
    slope = np.asarray(values, dtype=float)
    if slope.shape != point.shape:
        raise ValueError(f"gradient must have shape {point.shape}, not {slope.shape}")
    return slope


def _project(x: Floats, total: Floats) -> Floats:
    """The nearest point that is not negative and has these sums: lower all by a level, and clip."""
    largest_first = -np.sort(-x, axis=-1)
    levels = (largest_first.cumsum(axis=-1) - total) / np.arange(1, x.shape[-1] + 1)
    return np.maximum(x - levels.max(axis=-1, keepdims=True), 0.0)
