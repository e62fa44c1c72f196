"""Stop at once on a Python or a machine for which requirements.txt has no wheels.

This runs before anything is installed, on any Python 3.
"""

import os
import platform
import sys
import sysconfig

OLDEST, NEWEST = (3, 11), (3, 14)
MACHINES = {"linux-x86_64", "linux-aarch64", "macos-arm64", "win-amd64"}
OLDEST_SYSTEM = {"linux": (2, 28), "macos": (12,)}  # glibc's version, and macOS's
SUPPORTED = (
    "The book's pinned packages need 64-bit Python 3.11 to 3.14 on Linux (x86-64 or ARM, glibc "
    "2.28 or later), macOS 12 or later (Apple silicon) or Windows (x86-64)."
)


def obstacle(python: tuple, machine: str, system: tuple) -> str:
    """What rules this installation out, with a way round it, or an empty string."""
    if machine == "macos-x86_64":
        return (
            "This Python is for Intel Macs, which numba no longer supports. On Apple silicon, "
            "install an arm64 Python. On an Intel Mac, use Binder or a Linux container."
        )
    if machine not in MACHINES:
        return f"This Python is for {machine}."
    if system < OLDEST_SYSTEM.get(machine.partition("-")[0], ()):
        return "This system is older, or has another C library."
    if not OLDEST <= python <= NEWEST:
        return "This is Python {}.{}. Name another: make PYTHON=python3.13".format(*python)
    return ""


def installation() -> tuple:
    """The arguments of :func:`obstacle` for the running Python."""
    machine, system = sysconfig.get_platform(), ""
    if sys.platform == "darwin":
        machine, system = f"macos-{platform.machine()}", platform.mac_ver()[0]
        if machine == "macos-arm64" and system == "10.16":  # how later versions can be reported
            system = "12"
    elif sys.platform == "linux":
        library, version = platform.libc_ver()
        system = version if library == "glibc" else ""
    if sys.maxsize < 2**32:
        machine += " (32-bit)"
    numbers = tuple(int(part) for part in system.split(".") if part.isdecimal())
    return tuple(sys.version_info[:2]), machine, numbers


if __name__ == "__main__":
    reason = obstacle(*installation())
    if reason and not os.environ.get("BOOK_ANY_PLATFORM"):
        sys.exit(f"{SUPPORTED}\n{reason}\nTo let pip try all the same, set BOOK_ANY_PLATFORM=1.")
