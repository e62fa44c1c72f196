"""Checking a fit against SciPy's maximum of a likelihood written out literally."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize


def assert_maximises(fit, cost):
    """``cost`` is minus the log-likelihood of (r, log a without its first entry)."""
    items = len(fit.attractiveness)
    best = optimize.minimize(cost, np.zeros(items), jac="3-point").x
    a = np.exp([0, *best[1:]])
    assert fit.r == pytest.approx(best[0], abs=1e-5)
    assert_allclose(fit.attractiveness, a / a.sum(), rtol=1e-4)
    steps = 1e-3 * np.eye(items)
    hessian = [
        [sum(s * t * cost(best + s * x + t * y) for s in (1, -1) for t in (1, -1)) for x in steps]
        for y in steps
    ]
    assert fit.stderr == pytest.approx(np.linalg.inv(np.divide(hessian, 4e-6))[0, 0] ** 0.5, 1e-3)
