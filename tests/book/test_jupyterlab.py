"""A chapter in a live JupyterLab, as on Binder."""

import json
import os
import re
import secrets
import subprocess
import sys
import time

import nbformat
import pytest

from booktools import notebooks
from tests.book import browsing

CHAPTER = notebooks.chapters()[0]
LIVE_MARKET = "viz.live_market(tom.Market([1, 1], [0.9, 0.3]))"


@pytest.fixture
def lab(browser, tmp_path):
    """The address of the chapter, copied into a JupyterLab that has none of the user's settings."""
    notebook = nbformat.read(CHAPTER, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(LIVE_MARKET))
    nbformat.write(notebook, tmp_path / CHAPTER.name)
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    settings = tmp_path / "JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Draw every cell, and not only those in view.
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | environment) as server:
        try:
            port = _port(server, tmp_path / "JUPYTER_RUNTIME_DIR" / f"jpserver-{server.pid}.json")
            yield f"http://127.0.0.1:{port}/lab/tree/{CHAPTER.name}?token={token}"
        finally:
            server.terminate()


def _port(server, record):
    for _ in range(600):
        assert server.poll() is None, "JupyterLab stopped"
        try:
            return json.loads(record.read_text())["port"]
        except (FileNotFoundError, json.JSONDecodeError):
            time.sleep(0.2)
    pytest.fail("JupyterLab did not start")


def test_explorer_and_live_market_work_with_a_kernel(page, lab):
    problems = browsing.watch(page)
    page.goto(lab)
    page.wait_for_function(
        """() => window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status
            === 'idle'"""
    )
    page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }")
    explorer = page.locator(".tomlib-explorer:has(.tomlib-marks)").first
    explorer.wait_for()
    browsing.move_every_control(explorer)
    browsing.play_and_pause(explorer)
    page.locator(".tomlib-live").scroll_into_view_if_needed()
    page.locator(".live-clock").filter(has_not_text=re.compile("^0 ")).wait_for()
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    # jupyterlab-myst logs each reference that it cannot resolve within one notebook.
    assert [problem for problem in problems if "/extensions/jupyterlab-myst/" not in problem] == []
