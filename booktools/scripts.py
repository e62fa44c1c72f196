"""The third-party scripts that pages load: from npm where possible, otherwise from a CDN."""

import fnmatch
import json
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

from booktools import ROOT

VERSIONS = json.loads((ROOT / "package.json").read_text(encoding="utf-8"))["dependencies"]
CDN = "https://cdn.jsdelivr.net/npm"

# The files that the site needs of each package, the entry point first.
FILES = {
    "@jupyter-widgets/html-manager": ["dist/embed-amd.js", "dist/*.woff*", "*LICENSE*"],
    "anywidget": ["dist/index.js", "LICENSE"],
    "mathjax": [
        "es5/tex-mml-chtml.js",
        "es5/input/tex/extensions/*",
        "es5/output/chtml/fonts/*",
        "es5/a11y/*",
        "es5/sre/mathmaps/base.json",
        "es5/sre/mathmaps/en.json",
        "LICENSE",
    ],
    "requirejs": ["require.js"],
}


def address(package: str, *, local: bool) -> str:
    """Where a page finds a package's entry point: under ``_static``, or on the CDN."""
    return f"{'vendor' if local else CDN}/{package}@{VERSIONS[package]}/{FILES[package][0]}"


def install(static: Path) -> None:
    """Put the pinned scripts under ``static/vendor``, or raise OSError with the reason."""
    missing = [name for name in FILES if not (static / address(name, local=True)).exists()]
    for package in missing:
        pinned = f"{package}@{VERSIONS[package]}"
        target = static / "vendor" / pinned
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=static.parent) as scratch:
            unpacked = Path(scratch, "unpacked")
            unpack(_download(pinned, Path(scratch)), FILES[package], unpacked)
            shutil.rmtree(target, ignore_errors=True)
            unpacked.rename(target)


def unpack(tarball: Path, patterns: list[str], folder: Path) -> None:
    """Copy the matching plain files out of an npm package, and only into ``folder``."""
    # tarfile's own filters would do this, but Debian 12's Python 3.11.2 has none.
    with tarfile.open(tarball) as archive:
        for member in archive:
            name = member.name.removeprefix("package/")
            if member.isfile() and any(fnmatch.fnmatch(name, pattern) for pattern in patterns):
                target = (folder / name).resolve()
                if not target.is_relative_to(folder.resolve()):
                    raise OSError(f"{tarball.name} holds a file outside its package: {name}")
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(archive.extractfile(member).read())


def _download(pinned: str, folder: Path) -> Path:
    npm = shutil.which("npm")
    if npm is None:
        raise OSError("npm was not found")
    # The files are bundles, so `npm pack` will do: `npm install` would add all their sources.
    command = [npm, "pack", "--silent", "--ignore-scripts", "--fetch-retries=1", pinned]
    if subprocess.run(command, cwd=folder, capture_output=True).returncode:
        raise OSError(f"npm could not fetch {pinned}")
    return next(folder.glob("*.tgz"))
