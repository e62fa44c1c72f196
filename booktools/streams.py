"""Run chapters on other random streams, and list the cells that fail. Nothing is saved."""

import argparse
import itertools
import sys
from pathlib import Path

import jupytext
from myst_nb.ext.glue import extract_glue_data_cell
from nbformat import NotebookNode

from booktools import execution, notebooks


def rerun(chapter: Path, stream: int, *, same_market: bool = False) -> NotebookNode:
    """The chapter's text, executed to its end with every seed moved. Stream 0 is the book's own."""
    notebook = jupytext.read(chapter.with_suffix(".md"))
    environment = {
        "PYTHONSTARTUP": str(Path(__file__).parent / "startup/reseed.py"),
        "BOOK_STREAM": str(stream),
        "BOOK_SAME_MARKET": "yes" if same_market else "",
    }
    execution.execute(notebook, chapter.parent, environment, allow_errors=True)
    return notebook


def failures(notebook: NotebookNode) -> list[str]:
    """Each error, with the line of its cell that raised it."""
    found = []
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "error":
                lines = notebooks.without_colour("\n".join(output.traceback)).splitlines()
                where = next((line for line in lines if "-> " in line[:7]), "").lstrip("-> ")
                error = f"{output.ename}: {output.evalue}".removesuffix(": ")
                found.append(f"cell {cell.execution_count}, line {where}\n    {error}")
    return found


def numbers(notebook: NotebookNode) -> list[str]:
    """What the chapter prints and glues."""
    found = []
    for cell in notebook.cells:
        for key, output in extract_glue_data_cell(cell):
            found.append(f"{key} = {output['data'].get('text/plain')}")
        for output in cell.get("outputs", ()):
            if text := output.get("text") or output.get("data", {}).get("text/plain"):
                found.extend(text.splitlines())
    return found


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m booktools.streams", description=__doc__)
    add = parser.add_argument
    add("chapters", nargs="*", type=notebooks.existing, help="default all")
    add("--streams", nargs="+", type=int, default=[1], metavar="N", help="default 1")
    add("--same-market", action="store_true", help="keep the seeds that turn ratings into markets")
    add("--show", action="store_true", help="also list what each chapter prints and glues")
    options = parser.parse_args()

    def check(job: tuple[Path, int]) -> tuple[Path, int, NotebookNode]:
        return *job, rerun(*job, same_market=options.same_market)

    jobs = list(itertools.product(options.chapters or notebooks.paired(), options.streams))
    failed = False
    for chapter, stream, notebook in execution.side_by_side(check, jobs):
        errors = failures(notebook)
        failed |= bool(errors)
        heading = f"{chapter.stem}, stream {stream}: {'FAILS' if errors else 'holds'}"
        print(
            heading, *(numbers(notebook) if options.show else ()), *errors, sep="\n  ", flush=True
        )
    sys.exit(failed)


if __name__ == "__main__":
    main()
