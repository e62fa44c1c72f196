"""Execute notebooks side by side, each in a fresh kernel."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import TypeVar

import joblib
import psutil
import zmq
from nbclient import NotebookClient
from nbformat import NotebookNode
from traitlets.config import Config

from booktools import ROOT

Job = TypeVar("Job")
Result = TypeVar("Result")

BYTES_PER_KERNEL = 2e9


def execute(
    notebook: NotebookNode,
    folder: Path,
    environment: Mapping[str, str] | None = None,
    *,
    timeout: int | None = None,
    allow_errors: bool = False,
) -> None:
    """Replace the notebook's outputs and widget state. ``timeout`` is in seconds for each cell."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    # A kernel rightly warns when its sockets are not encrypted.
    encryption = "auto" if zmq.has("curve") else "disabled"
    client = NotebookClient(
        notebook,
        config=Config(KernelManager={"transport_encryption": encryption}),
        timeout=timeout,
        startup_timeout=300,
        allow_errors=allow_errors,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(folder)}},
    )
    # The cores are already shared out among the chapters.
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    client.execute(env={**one_thread, **os.environ, **(environment or {})})


def side_by_side(work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
    """The results of ``work``, which runs one kernel, in the order in which they finish."""
    kernels = min(kernels_at_once(), len(jobs))
    if kernels <= 1:
        yield from map(work, jobs)
        return
    # Otherwise each kernel would download and compile the same things, into the same caches.
    # If this fails, so will the chapter that needs it, with a better message.
    subprocess.run([sys.executable, "-m", "booktools.warm_up"], cwd=ROOT, check=False)
    # Unlike an executor's threads, these do not hold up an interrupt.
    with ThreadPool(kernels) as pool:
        yield from pool.imap_unordered(work, jobs)


def kernels_at_once() -> int:
    """``BOOK_JOBS``, or else one for each core as far as memory allows."""
    if given := os.environ.get("BOOK_JOBS"):
        if not given.isdecimal() or int(given) < 1:
            raise ValueError(f"BOOK_JOBS must be a whole number of at least 1, not {given!r}")
        return int(given)
    room = int(psutil.virtual_memory().available / BYTES_PER_KERNEL)
    return max(1, min(joblib.cpu_count(), room))
