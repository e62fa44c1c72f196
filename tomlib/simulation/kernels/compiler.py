"""How the kernels are compiled and cached."""

import zlib
from pathlib import Path
from typing import Any, cast

import numba

from tomlib.base.compiling import Function, cached_jit

# Kernels allocate nothing, so they can drop numba's reference counting, whose atomic
# operations on shared arrays would make the threads wait for each other.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_FINGERPRINT = zlib.crc32(b"".join(source.read_bytes() for source in _SOURCES))


def entry_point(function: Function) -> Function:
    """Compile a kernel that Python calls, and cache it on disk."""
    # numba watches only the file that holds the function, not those of its callees.
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    return cached_jit(function, **_OPTIONS)


def compiled(function: Function) -> Function:
    """Compile a kernel that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile a few lines into each kernel that calls them."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
