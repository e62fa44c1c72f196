"""Build, serve and drive a book in headless Chromium."""

import contextlib
import functools
import http.server
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import yaml

from booktools import ROOT

PHONE = {"width": 390, "height": 844}
OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")
PATIENCE = 120_000  # milliseconds


def unavailable(reason):
    """Skip on a user's machine, and fail in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def build(source, output, *, execute, environment=None, succeeds=True):
    """Build with the book's own settings, and return the log."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text())
    config["execute"]["execute_notebooks"] = "force" if execute else "off"
    config["sphinx"]["local_extensions"] = {"booktools.extension": str(ROOT)}
    settings = output / "_config.yml"
    settings.write_text(yaml.safe_dump(config))
    command = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        source,
        "-W",
        "--keep-going",
    ]
    done = subprocess.run(
        [*command, "--config", settings, "--path-output", output],
        env=os.environ | (environment or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def needs_own_scripts(html):
    if not (html / "_static" / "vendor").exists():
        unavailable("the browser checks need npm, so that the site can serve its own scripts")


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def served(html):
    """The site's address on loopback. It is under a subpath, as on GitHub Pages."""
    handler = functools.partial(QuietHandler, directory=html.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{html.name}"
        finally:
            server.shutdown()


def watch(page):
    """A list that gathers script errors, missing files and outside requests, which are blocked."""
    problems = []

    def block(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    def on_console(message):
        if message.type == "error" and not message.location["url"].endswith("favicon.ico"):
            problems.append(f"{message.text} ({message.location['url']})")

    page.context.route(OUTSIDE, block)
    page.on("pageerror", lambda error: problems.append(f"script error: {error}"))
    page.on("console", on_console)
    return problems


def visit(page, address):
    """Open a page, and wait for its maths and its explorers."""
    page.goto(address)
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    page.wait_for_function(
        """() => document.querySelectorAll('.tomlib-view:has(.tomlib-marks), .tomlib-live').length
            === document.querySelectorAll('.stand-in').length"""
    )


def unfold(page):
    page.evaluate(
        """() => {
            document.querySelectorAll('.toggle-hidden > .admonition-title').forEach(t => t.click());
            document.querySelectorAll('article details').forEach(d => { d.open = true });
        }"""
    )


# The marks alone: a readout, a title or a note can change while the drawing is dead.
DRAWING = "box => [...box.querySelectorAll('.tomlib-marks')].map(g => g.innerHTML).join()"


def drawing(explorer):
    explorer.page.evaluate("() => new Promise(r => requestAnimationFrame(() => setTimeout(r)))")
    return explorer.evaluate(DRAWING)


def wait_for_drawing(explorer, before, *, same=False):
    explorer.page.wait_for_function(
        f"([box, before]) => (({DRAWING})(box) === before) === {str(same).lower()}",
        arg=[explorer.element_handle(), before],
        timeout=20_000,
    )


def move_every_control(explorer):
    """By keyboard: move each control, see the drawing change, move it back, see it return."""
    controls = explorer.locator("[role=slider], select").all()
    assert controls
    start = drawing(explorer)
    for control in controls:
        is_menu = control.evaluate("c => c.tagName === 'SELECT'")
        at, last = control.evaluate(
            """c => c.options ? [c.selectedIndex, c.length - 1]
                : ['now', 'max'].map(end => Math.round(c.getAttribute('aria-value' + end)))"""
        )
        forward, back = ("ArrowDown", "ArrowUp") if is_menu else ("ArrowRight", "ArrowLeft")
        if at > last / 2:
            forward, back = back, forward
        presses = max(last // 3, 1)
        for key, same in ((forward, False), (back, True)):
            for _ in range(presses):
                control.press(key)
            wait_for_drawing(explorer, start, same=same)


def play_and_pause(explorer):
    button, before = explorer.locator(".tomlib-play"), drawing(explorer)
    button.press("Enter")
    wait_for_drawing(explorer, before)
    wait_for_drawing(explorer, drawing(explorer))
    # On a slow machine the play may have ended by itself.
    button.evaluate("button => button.textContent === 'Pause' && button.click()")
    assert button.inner_text() == "Play"
    paused = drawing(explorer)
    explorer.page.wait_for_timeout(700)
    assert drawing(explorer) == paused
