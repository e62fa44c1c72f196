"""Compiling with numba, with a cache on disk where one can be written."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_jit(function: Function, **options: Any) -> Function:
    """``numba.njit`` with a cache, or without one in a read-only install."""
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
    _warn_once()
    return cast(Function, numba.njit(**options)(function))


@functools.cache
def _warn_once() -> None:
    warnings.warn(
        "tomlib has no folder in which to keep its compiled code, so each process compiles it "
        "again. Set NUMBA_CACHE_DIR to a writable folder.",
        stacklevel=3,
    )
