"""Which rows are of the same user and item."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tomlib.data.reader.sheet import Column, Mask
from tomlib.data.reader.values import buffers, numbered
from tomlib.data.table import latest
from tomlib.model.checks import Ints

Prints = NDArray[np.uint64]

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([256**k - 1 for k in range(9)], dtype=np.uint64)


def pair_numbers(user: Column, item: Column) -> Ints:
    """A number for each row, the same for rows of the same pair, in the order of first rows."""
    pair = pd.factorize(fingerprints(user) * _MIXER + fingerprints(item))[0]
    first = firsts(pair)
    models = np.flatnonzero(first)[pair[~first]]
    if all(ids.filter(~first).equals(ids.take(models)) for ids in (user, item)):
        return pair
    item_codes, items = numbered(item)  # two pairs share a fingerprint
    return pd.factorize(numbered(user)[0] * np.int64(len(items)) + item_codes)[0]


def firsts(pair: Ints) -> Mask:
    """Which rows are the first of their pair."""
    return np.diff(np.maximum.accumulate(pair), prepend=-1) > 0


def fingerprints(ids: Column) -> Prints:
    """Equal for equal ids, and seldom otherwise. Numbering ids takes longer than parsing them."""
    result, start = np.empty(len(ids), np.uint64), 0
    for ends, content in buffers(ids):
        lengths, padded = np.diff(ends), np.append(content, np.zeros(8, np.int8))
        words = np.ndarray(len(content) + 1, "<u8", padded, strides=(1,))  # one at every byte
        prints = _mixed(words[ends[:-1]] & _LOW_BYTES[np.minimum(lengths, 8)])
        # Then eight bytes at a time from the end, where long ids differ most.
        for back in range(8, min(lengths.max(), 40), 8):
            word = words[np.maximum(ends[1:] - back, 0)]
            prints = np.where(lengths > back, _mixed(prints ^ word), prints)
        result[start : (start := start + len(prints))] = prints
    return result


def _mixed(words: Prints) -> Prints:
    words *= _MIXER
    words ^= words >> np.uint64(29)
    return words


def last_of_each(user: Column, item: Column, prints: list[Prints]) -> Mask:
    """The rows that no later row repeats. Only those with equal fingerprints are compared.

    To spare memory, the users' and items' ``prints`` are overwritten.
    """
    keep, (joint, ordered) = np.ones(len(user), dtype=bool), prints
    joint *= _MIXER
    joint += ordered
    ordered[:] = joint
    ordered.sort()
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        suspect = pd.Index(joint, copy=False).isin(repeated)
        pairs = pair_numbers(user.filter(suspect), item.filter(suspect))
        keep[suspect] = False
        keep[np.flatnonzero(suspect)[latest(pairs)]] = True
    return keep
