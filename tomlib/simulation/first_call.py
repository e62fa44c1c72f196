"""The wait while numba compiles: say why, and do not lose a Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from tqdm import tqdm


@contextmanager
def compiling(ranking: str, *, quiet: bool) -> Iterator[None]:
    """Surround a call that compiles a ranking's kernel unless it is cached."""
    is_told = quiet or not (sys.stderr and sys.stderr.isatty())

    def before_pass() -> None:
        nonlocal is_told
        if not is_told:
            is_told = True
            line = f"Compiling the simulator for ranking {ranking!r}. Later calls skip this wait."
            tqdm.write(line, file=sys.stderr)
        deliver()

    hook = _Hook(before_pass)
    with _held_interrupts() as deliver, event.install_listener("numba:run_pass", hook):
        yield


@contextmanager
def _held_interrupts() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C until it is delivered. Raised within LLVM's callbacks, it would be discarded."""
    handler, held = signal.getsignal(signal.SIGINT), list[Any]()
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield lambda: None
        return

    def deliver() -> None:
        if held:
            arguments = held.pop()
            held.clear()
            handler(*arguments)

    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()


class _Hook(event.Listener):
    """Calls ``action`` before each of numba's passes on the thread that made the hook."""

    def __init__(self, action: Callable[[], None]) -> None:
        self.action, self.thread = action, threading.current_thread()

    def on_start(self, event: Any) -> None:
        if threading.current_thread() is self.thread:
            self.action()

    def on_end(self, event: Any) -> None:
        pass
