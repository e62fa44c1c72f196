"""How the kernels are compiled and cached."""

import zlib
from pathlib import Path
from typing import Any, cast

import numba

from tomlib.base.compiling import Function, cached_jit

# Kernels allocate nothing, so they can drop numba's reference counting, whose atomic
# operations on shared arrays would make the threads wait for each other.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
# The wrapper through which Python calls a kernel takes longer to compile than most kernels do.
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_FINGERPRINT = zlib.crc32(b"".join(source.read_bytes() for source in _SOURCES))


def entry_point(function: Function) -> Function:
    """Compile a kernel that Python calls, and cache it on disk."""
    # numba watches only the file that holds the function, not those of its callees.
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    return cached_jit(_named_by_switches(function), **_OPTIONS)


def compiled(function: Function) -> Function:
    """Compile a kernel that only kernels call. A call from Python would crash."""
    return cast(Function, numba.njit(**_INNER)(_named_by_switches(function)))


def inlined(function: Function) -> Function:
    """Compile a few lines into each kernel that calls them."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def _named_by_switches(function: Function) -> Function:
    """Variants of one closure need names of their own, or cached code could link to a sibling."""
    function.__qualname__ += "".join(
        f"_{cell.cell_contents}" for cell in function.__closure__ or ()
    )
    return function
