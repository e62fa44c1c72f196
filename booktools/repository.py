"""Where the book's repository is published, for the Binder and source buttons."""

import os
import re
import subprocess
from pathlib import Path
from urllib.parse import quote

BINDER = "https://mybinder.org"

# The hosts that both Binder and the theme know. Any user name or token is left behind.
REMOTE = re.compile(
    r"(?:\w+://)?(?:[^/]*@)?(github\.com|gitlab\.com)(?::\d+/|[:/])([\w./-]+?)(?:\.git)?/?"
)


def address(checkout: Path) -> str | None:
    """The repository's web address, from the environment or else the git remote."""
    if given := os.environ.get("BOOK_REPOSITORY"):
        if not REMOTE.fullmatch(given):
            raise ValueError("BOOK_REPOSITORY must be a repository's address on GitHub or GitLab")
        remote = given
    elif name := os.environ.get("GITHUB_REPOSITORY"):
        remote = f"{os.environ.get('GITHUB_SERVER_URL', 'https://github.com')}/{name}"
    else:
        remote = _git(checkout, "remote", "get-url", "origin")
    match = REMOTE.fullmatch(remote)
    return f"https://{match[1]}/{match[2]}" if match else None


def branch(checkout: Path) -> str:
    """The branch that the buttons open."""
    return os.environ.get("BOOK_BRANCH") or _git(checkout, "branch", "--show-current") or "main"


def binder(url: str, ref: str) -> str:
    """Where Binder launches a repository. For GitLab, its whole path is one escaped part."""
    host, _, path = url.removeprefix("https://").partition("/")
    name = f"gh/{path}" if host == "github.com" else f"gl/{quote(path, safe='')}"
    return f"{BINDER}/v2/{name}/{quote(ref, safe='')}"


def _git(checkout: Path, *arguments: str) -> str:
    try:
        done = subprocess.run(["git", *arguments], cwd=checkout, capture_output=True, text=True)
    except FileNotFoundError:
        return ""
    return done.stdout.strip()
