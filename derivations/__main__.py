"""`python -m derivations [PAPER ...]` regenerates the papers' folders, and the index."""

import argparse
import importlib
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from derivations import PAPERS
from derivations.paper import Paper, write_page

HERE = Path(__file__).parent


def regenerate(name: str, with_audit: bool) -> None:
    # Row 1 of a table is its credit, and the pages count the undecided cells.
    warnings.filterwarnings("ignore", ".*(row 1 is left out|too large to decide)")
    module = importlib.import_module(f"derivations.{name}.build")
    paper: Paper = module.PAPER
    for file, text in paper.derived().items():
        (paper.folder / file).write_text(text, encoding="utf-8")
    if with_audit:
        write_page(paper.folder, module.findings())
    print(f"wrote {paper.folder}", flush=True)


def summary(name: str) -> str:
    """The paragraph that follows the page's title."""
    return (HERE / name / "README.md").read_text(encoding="utf-8").split("\n\n")[1]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m derivations", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"{', '.join(PAPERS)}. Default: all")
    parser.add_argument("--no-audit", action="store_true", help="rewrite the derivations alone, in seconds")
    arguments = parser.parse_args()
    names = dict.fromkeys(arguments.papers or PAPERS)
    if unknown := [name for name in names if name not in PAPERS]:
        parser.error(f"there is no paper '{unknown[0]}'. Choose from: {', '.join(PAPERS)}.")
    with ProcessPoolExecutor(min(len(names), os.cpu_count() or 1)) as pool:
        list(pool.map(partial(regenerate, with_audit=not arguments.no_audit), names))
    write_page(HERE, {name: summary(name) for name in PAPERS})


if __name__ == "__main__":
    main()
