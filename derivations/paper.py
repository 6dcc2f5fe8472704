"""A paper's folder: its models, derivations, figures and page."""

import json
import re
import subprocess
import sys
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import ruinsym as rs

# Text fills a {{name}} in a template. A truth value guards the sentence that its {{name}} follows.
Findings = dict[str, str | bool]

SEED = 1
_FIELD = re.compile(r"\{\{(\w+)\}\}")


@dataclass(frozen=True)
class Paper:
    """`derivations` holds the keywords of `rs.derive`, by a name that is the model's up to any hyphen."""

    folder: Path
    derivations: Mapping[str, Mapping[str, Any]]

    def model(self, name: str, **parameters: Any) -> Any:
        return rs.load(self.folder / f"{name}.toml", **parameters)

    def keys(self, name: str) -> dict[str, Any]:
        """A model file as the keywords of `rs.Portfolio`, for a variant of it."""
        return tomllib.loads((self.folder / f"{name}.toml").read_text(encoding="utf-8"))

    def derived(self) -> dict[str, str]:
        """The text of each derivation, by the name of its file."""
        files: dict[str, str] = {}
        for name, keywords in self.derivations.items():
            derivation = rs.derive(self.model(name.partition("-")[0]), **keywords)
            files |= {f"{name}.tex": derivation.latex(), f"{name}.md": derivation.markdown()}
        return files

    def solve(self, name: str, options: str) -> Any:
        """What `ruinsym solve` prints as JSON. Its sweeps share work among capitals and horizons."""
        command = [sys.executable, "-m", "ruinsym", "solve", f"{name}.toml", "--format", "json"]
        run = subprocess.run([*command, *options.split()], cwd=self.folder, capture_output=True, check=False)
        if run.returncode:
            raise SystemExit(f"solve {name}.toml {options}: {run.stderr.decode(errors='replace')}")
        return json.loads(run.stdout)

    @contextmanager
    def figure(self, name: str, rows: int = 1, columns: int = 1) -> Iterator[list[Any]]:
        """The axes of a figure, which is saved on leaving. The first has the legend."""
        figure = Figure(figsize=(1.6 + 3.8 * columns, 0.4 + 3 * rows), layout="constrained")
        panels = list(figure.subplots(rows, columns, squeeze=False).flat)
        yield panels
        for axes in panels:
            axes.grid(alpha=0.3)
        panels[0].legend(fontsize="small")
        figure.savefig(self.folder / f"{name}.png", dpi=80, metadata={"Software": None})


def write_page(folder: Path, findings: Mapping[str, str | bool]) -> None:
    template = folder / "README.template"
    (folder / "README.md").write_text(filled(template, findings), encoding="utf-8")


def filled(template: Path, findings: Mapping[str, str | bool]) -> str:
    """Stops, naming the line, if the computation contradicts a sentence of the template."""
    text = template.read_text(encoding="utf-8")
    if odd := set(_FIELD.findall(text)) ^ set(findings):
        raise SystemExit(f"{template}: computed or used, but not both: {', '.join(sorted(odd))}")
    untrue = [
        f"{template}:{number}: no longer true: {line}"
        for number, line in enumerate(text.splitlines(), 1)
        if not all(findings[name] for name in _FIELD.findall(line))
    ]
    if untrue:
        raise SystemExit("\n".join(untrue))
    texts = {name: finding for name, finding in findings.items() if isinstance(finding, str)}
    return _FIELD.sub(lambda match: texts.get(match[1], ""), text)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def rises(estimates: Iterable[Any]) -> bool:
    """Whether each estimate exceeds the one before by more than their errors."""
    return all(b.value - a.value > a.error + b.error for a, b in pairwise(estimates))


def with_error(estimate: Any, places: int) -> str:
    return f"{float(estimate):.{places}f} ± {float(estimate.error):.{places}f}"
