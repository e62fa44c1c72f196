"""Execute the chapters side by side before Sphinx reads them, and hand it their fresh outputs.

MyST-NB would execute them one after another. This takes over where _config.yml says ``force``.
"""

import time
from pathlib import Path

import nbformat
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from booktools import execution, notebooks, offline, pictures

logger = logging.getLogger(__name__)


class Chapters:
    """The executed notebooks of one build, by page."""

    def __init__(self) -> None:
        self.executed: dict[str, NotebookNode] = {}

    def take_over(self, app: Sphinx, config: Config) -> None:
        if config.nb_execution_mode == "force":
            config.nb_execution_mode = "off"
            app.connect("env-get-outdated", self.every_notebook)
            app.connect("env-before-read-docs", self.execute)
            app.connect("source-read", self.hand_over)

    def every_notebook(self, app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
        """Sphinx cannot know that a change to tomlib, or a past failure, outdates a chapter."""
        return [page for page in env.found_docs if Path(env.doc2path(page)).suffix == ".ipynb"]

    def execute(self, app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
        environment = pictures.kernel_environment(app)
        timeout = app.config.nb_execution_timeout
        paths = {page: Path(env.doc2path(page)) for page in self.every_notebook(app, env)}
        to_run = []
        for page, path in sorted(paths.items()):
            self.executed[page] = nbformat.read(path, 4)
            if reason := offline.excuse(path):
                self.executed[page] = offline.with_notice(self.executed[page], reason)
                logger.info(f"{page} shows its saved outputs: {reason}", color="yellow")
            else:
                to_run.append(page)

        def run(page: str) -> tuple[str, float, Exception | None]:
            start, failure = time.perf_counter(), None
            try:
                folder = paths[page].parent
                execution.execute(self.executed[page], folder, environment, timeout=timeout)
            except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
                failure = error
            return page, time.perf_counter() - start, failure

        logger.info(f"executing {len(to_run)} notebooks, {execution.kernels_at_once()} at a time")
        for page, seconds, failure in execution.side_by_side(run, to_run):
            if failure:
                reason = notebooks.without_colour(str(failure))
                logger.warning("the notebook failed:\n%s", reason, location=page)
            else:
                logger.info(f"executed {page} in {seconds:.0f} s")

    def hand_over(self, app: Sphinx, page: str, source: list[str]) -> None:
        if page in self.executed:
            source[0] = nbformat.writes(self.executed[page])
