import numba
import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tomlib.simulation.kernels import draws

# Python cannot call the inner kernels itself.
draw = numba.njit(lambda stream: draws.draw(stream))
split = numba.njit(lambda bits, size: draws.split(bits, size))


@numba.njit
def betas(a, b, words, sample):
    stream = draws.load(words)
    for k in range(len(sample)):
        sample[k], stream = draws.beta(a, b, stream)
    return sample


def test_the_generator_is_numpys_sfc64():
    generator = np.random.SFC64(5)
    words = generator.state["state"]["state"].copy()
    for expected in generator.random_raw(100):
        bits, stream = draw(tuple(words))
        words[:] = stream
        assert bits == expected


@given(st.integers(0, 2**64 - 1), st.integers(1, 2**32))
def test_a_word_splits_as_a_fixed_point_product(bits, size):
    assert split(np.uint64(bits), size) == divmod((bits >> 8 << 8) * size, 2**64)


@given(st.lists(st.just(0.0) | st.floats(1e-9, 1e9), min_size=1, max_size=30).filter(any))
def test_an_alias_table_holds_its_weights(weights):
    _, other, threshold = draws.alias_table(np.array(weights)).T
    stay = threshold / 2**64
    held = stay + np.bincount(other.astype(int), 1 - stay, len(weights))
    assert_allclose(held / len(weights), np.divide(weights, sum(weights)), atol=1e-14)
    assert not held[np.equal(weights, 0)].any()


@pytest.mark.parametrize(
    ("a", "b"), [(1, 1), (1, 2), (2, 1), (2, 2), (1, 900), (40, 1), (7, 3), (3, 7), (9e8, 1e8)]
)
def test_beta_draws_have_scipys_law(a, b):
    sample = betas(float(a), float(b), draws.run_seeds(0, 1)[0, 0], np.empty(200_000))
    assert scipy.stats.kstest(sample, scipy.stats.beta(a, b).cdf).pvalue > 1e-4
