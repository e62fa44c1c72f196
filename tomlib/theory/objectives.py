"""The four functions that an equilibrium maximises.

Their arguments are not rescaled to sum to 1, so that optimisers and finite differences may step
off the simplex, and they may have leading axes.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from tomlib.model.checks import Floats, as_shares, instance, nonnegative
from tomlib.model.labels import aligned
from tomlib.model.market import Market, axes, by_item
from tomlib.theory.response import log


def total_utility(market: Market, shares: ArrayLike, *, gradient: bool = False) -> Any:
    """The total utility ``sum_j a_j shares_j ** r``, where ``a_j = v_j q_j``.

    Parameters
    ----------
    market
        One type, or types that share their visibilities and ``r``; then ``q_j`` is the mean
        quality.
    shares
        Shape ``(..., items)``. They are used as given, without rescaling.
    gradient
        Return the gradient in the shares instead of the value.

    Examples
    --------
    >>> round(total_utility(Market([1, 1], [0.8, 0.6], r=0.5), [0.64, 0.36]), 6)
    1.0
    """
    a, r = _one_type("total_utility", market)
    phi = _point("shares", by_item(market, "shares", shares), a.shape)
    return _slope(a, phi, r) if gradient else _value((a * phi**r).sum(axis=-1))


def psi(market: Market, shares: ArrayLike, *, gradient: bool = False) -> Any:
    """Mean log attractiveness plus weighted entropy: ``sum_j shares_j log a_j + (1 - r) H``.

    The arguments are those of :func:`total_utility`. A share for an item with ``a_j = 0`` makes
    the value ``-inf``.

    Examples
    --------
    >>> round(psi(Market([1, 1], [1, 1], r=0.5), [0.5, 0.5]), 4)
    0.3466
    """
    a, r = _one_type("psi", market)
    phi = _point("shares", by_item(market, "shares", shares), a.shape)
    if gradient:
        return log(a) - np.where(a > 0, xlogy(1 - r, phi) + 1 - r, 0.0)
    return _value((xlogy(phi, a) - (1 - r) * xlogy(phi, phi)).sum(axis=-1))


def log_nash_welfare(
    market: Market, shares: ArrayLike, *, at: ArrayLike, gradient: bool = False
) -> Any:
    """The log of the ex-post Nash welfare, ``sum_i (w_i E_i / r_i) log U_i``.

    ``U_i = sum_j v_ij q_ij shares_j ** r_i`` is type ``i``'s utility, and ``E_i`` is its chance
    of a purchase at the shares ``at``. A type that buys nothing there is left out.

    Parameters
    ----------
    market
        Any market with all ``r > 0``.
    shares
        Shape ``(..., items)``. They are used as given, without rescaling.
    at
        The shares that fix the exponents. If they are an interior equilibrium and all ``r < 1``,
        they are also the maximiser. ``at=shares`` gives the welfare with free exponents.
    gradient
        Return the gradient in ``shares``, with ``at`` held fixed, instead of the value.

    Examples
    --------
    >>> market = Market([1, 1], [0.9, 0.3], r=0.5)
    >>> log_nash_welfare(market, [0.9, 0.1], at=[0.9, 0.1], gradient=True).round(2)
    array([0.75, 0.75])
    """
    instance("market", market, Market)
    if not market.r.all():
        raise ValueError("log_nash_welfare needs r > 0 for every type: its exponents divide by r")
    phi = _point("shares", by_item(market, "shares", shares), (market.n_items,))[..., None, :]
    frozen = as_shares("at", by_item(market, "at", at), market.n_items)
    if frozen.ndim > 1 and frozen.shape[:-1] != phi.shape[:-2]:
        raise ValueError(f"at must be one vector of shares or match shares, not {frozen.shape}")
    power = market.purchase_probabilities(frozen).sum(axis=-1) / market.r
    a, r = market.visibility * market.quality, market.r[:, None]
    utility = (a * phi**r).sum(axis=-1)
    if not gradient:
        return _value(xlogy(power, utility).sum(axis=-1))
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = (power / utility)[..., None] * _slope(a, phi, r)
    counted = (power > 0)[..., None] & (a > 0)
    return np.where(counted, np.where(utility[..., None] > 0, terms, np.inf), 0.0).sum(axis=-2)


def gamma(market: Market, spendings: ArrayLike, *, gradient: bool = False) -> Any:
    """The objective for shared qualities, a function of the spendings ``b``.

    With trials ``x_ij = b_ij / q_j``, it is ``sum_ij x_ij (r log b_j - log(x_ij / v_ij))``, where
    ``b_j`` sums over types. It is maximised subject to ``sum_j x_ij = w_i``. Spending on what a
    type cannot see or buy makes it ``-inf``.

    Parameters
    ----------
    market
        Types that share their qualities and ``r``.
    spendings
        Shape ``(..., types, items)``.
    gradient
        Return the gradient in ``b`` instead of the value. Times ``q_j``, it is that in ``x``.

    Examples
    --------
    >>> market = Market([[2, 1], [1, 2]], [[1, 1], [1, 1]], r=0.5)
    >>> round(gamma(market, market.purchase_probabilities([0.5, 0.5])), 4)
    1.4452
    """
    spendings = aligned("spendings", spendings, *axes(market))
    r, q = _shared("gamma", "r", market.r), _shared("gamma", "quality", market.quality)
    b = _point("spendings", spendings, market.quality.shape)
    a, total = market.visibility * q, b.sum(axis=-2, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = xlogy(r, total) - np.log(b) + np.log(a)
        # Where a whole item is unsold, take the limit along b_ij alone.
        gain = np.where(total > 0, gain, np.log(a) + xlogy(r - 1, b))
        if gradient:
            return np.where(a > 0, (gain + r - 1) / q, -np.inf)
        terms = np.where(b > 0, np.where(a > 0, b / q * gain, -np.inf), 0.0)
    return _value(terms.sum(axis=(-2, -1)))


def _one_type(function: str, market: Market) -> tuple[Floats, float]:
    instance("market", market, Market)
    visibility = _shared(function, "visibility", market.visibility)
    return visibility * (market.weights @ market.quality), _shared(function, "r", market.r)


def _shared(function: str, name: str, by_type: Floats) -> Any:
    if (by_type != by_type[0]).any():
        raise ValueError(f"{function} is defined only where all types have the same {name}")
    return by_type[0]


def _point(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = nonnegative(name, values)
    if array.shape[-len(shape) :] != shape:
        raise ValueError(f"{name} must have shape {shape}, or a stack of those, not {array.shape}")
    return array


def _slope(a: Floats, phi: Floats, r: Floats | float) -> Floats:
    """The derivative of ``a * phi**r``."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(a * r > 0, a * r * phi ** (r - 1), 0.0)


def _value(array: Floats) -> Any:
    return array if array.ndim else float(array)
