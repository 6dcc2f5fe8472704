"""A printed table, audited by two methods, and written out with its corrections."""

import csv
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ruinsym as rs
from derivations.paper import SEED, Paper, markdown_table

_FIRST_ROW = 3  # of a file's data: after the credit and the header
# A 99% half-width times this is 4.6 standard deviations: some 500 comparisons share a risk of 0.2%.
_WIDENING = 1.8


def simulation(paths: int) -> dict[str, Any]:
    return {"method": "simulation", "paths": paths, "seed": SEED}


def are_consistent(first: Any, second: Any) -> bool:
    room = sum(e.error * (_WIDENING if e.guarantee == "statistical" else 1) for e in (first, second))
    return bool(abs(first.value - second.value) <= room)


def excludes(simulated: Any, value: float) -> bool:
    return bool(abs(simulated.value - value) > _WIDENING * simulated.error)


def units_off(printed: str, value: float) -> float:
    """How far a printed number is from a value, in units of its last digit."""
    return abs(float(printed) - value) / 10.0 ** int(Decimal(printed).as_tuple().exponent)


@dataclass(frozen=True)
class Checked:
    """A cell of `rs.audit`, and the same cell by an unrelated method where one was run."""

    model: str
    first: Any
    second: Any = None

    @property
    def is_wrong(self) -> bool:
        return bool(self.second and self.first.verdict == self.second.verdict == "disagrees")

    @property
    def excess(self) -> float:
        return float(self.first.printed) - float(self.first.estimate)

    def __str__(self) -> str:
        cell = self.first
        if cell.verdict != "disagrees":
            return f"{cell.printed}?" if cell.verdict == "undecided" else str(cell.printed)
        second = f" ({float(self.second.estimate):.4f})" if self.second else ""
        if self.is_wrong:
            return f"~~{cell.printed}~~ **{cell.corrected}**{second}"
        return f"{cell.printed} → {cell.corrected}{second}"


@dataclass
class PrintedTable:
    """`cells` are those audited so far, by the row's place in `rows` and the column's name."""

    paper: Paper
    name: str
    cells: dict[tuple[int, str], Checked] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        return self.paper.folder / f"{self.name}.csv"

    @property
    def rows(self) -> list[dict[str, str]]:
        """As printed, but for decimal points in place of commas."""
        lines = self.path.read_text(encoding="utf-8").splitlines()[1:]
        return [
            {name: _with_points(text) for name, text in row.items()}
            for row in csv.DictReader(lines, delimiter=";")
        ]

    def audit(self, model: str, second: Mapping[str, Any] | None = None, **options: Any) -> list[Checked]:
        """Audit the file as it stands, and again with the options in `second`."""
        found = self._audit(model, self.path, second, options)
        self.cells |= {(cell.first.row - _FIRST_ROW, cell.first.column): cell for cell in found}
        return found

    def audit_column(
        self, column: str, model: str, capitals: Iterable[Any], heading: str = "ruin", **options: Any
    ) -> list[Checked]:
        """For a column whose capitals or parameters the layout leaves to the reader. `heading` sets those."""
        lines = [f"{u};{row[column]}" for u, row in zip(capitals, self.rows, strict=True)]
        with TemporaryDirectory() as folder:
            path = Path(folder, self.path.name)
            path.write_text("\n".join([f"u;{heading}", *lines]), encoding="utf-8")
            found = self._audit(model, path, None, options)
        self.cells |= {(index, column): cell for index, cell in enumerate(found)}
        return found

    def _audit(
        self, model: str, path: Path, second: Mapping[str, Any] | None, options: dict[str, Any]
    ) -> list[Checked]:
        cells = rs.audit(self.paper.model(model), path, **options).cells
        if second is None:
            return [Checked(model, cell) for cell in cells]
        again = rs.audit(self.paper.model(model), path, **{**options, **second}).cells
        for first, other in zip(cells, again, strict=True):
            if not are_consistent(first.estimate, other.estimate):
                raise SystemExit(f"{path}: the two methods differ:\n{first}\n{other}")
        return [Checked(model, *pair) for pair in zip(cells, again, strict=True)]

    def published(self) -> str:
        """Writes every audited cell to a file, and gives the corrected table for the page."""
        records = [_record(*place, cell) for place, cell in sorted(self.cells.items(), key=lambda c: c[0][0])]
        with self.path.with_suffix(".audit.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, max(records, key=len), lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)
        rows = [
            [str(self.cells.get((index, name), text)) for name, text in row.items()]
            for index, row in enumerate(self.rows)
        ]
        header = [_with_points(name) for name in self.rows[0]]
        links = f"[As printed]({self.name}.csv); [cell by cell]({self.name}.audit.csv)."
        return f"{markdown_table(header, rows)}\n\n{self._caption()} {links}"

    def _caption(self) -> str:
        cells = self.cells.values()
        counts = Counter(cell.first.verdict for cell in cells)
        text = f"Of {len(cells)} cells, {counts['agrees']} agree"
        text += f", with {counts['undecided']} undecided" * bool(counts["undecided"])
        text += f" and {counts['disagrees']} disagree" * bool(counts["disagrees"])
        text += f", by {_methods(cell.first.estimate for cell in cells)}."
        if seconds := [cell.second.estimate for cell in cells if cell.second]:
            wrong = sum(cell.is_wrong for cell in cells)
            verdict = f"confirms {wrong} of the faults" if counts["disagrees"] else "gives the same values"
            text += f" A second audit, by {_methods(seconds)}, {verdict}."
        return text


def all_agree(cells: Iterable[Checked]) -> bool:
    return all(cell.first.verdict == "agrees" for cell in cells)


def _with_points(text: str) -> str:
    return text if text.startswith("(") else text.replace(",", ".")


def _methods(estimates: Iterable[Any]) -> str:
    errors: dict[str, float] = {}
    for estimate in estimates:
        errors[estimate.method] = max(errors.get(estimate.method, 0), float(estimate.error or 0))
    return " and ".join(
        f"`{method}`" + f" (± {error:.1g})" * (error > 1e-10) for method, error in errors.items()
    )


def _record(index: int, column: str, cell: Checked) -> dict[str, Any]:
    first = cell.first
    record = {
        "row": index + 1,
        "column": column,
        "model": cell.model,
        "parameters": " ".join(f"{name}={value}" for name, value in first.parameters.items()),
        "u": " ".join(map(str, first.u)) if isinstance(first.u, tuple) else first.u,
        "horizon": first.horizon,
        "printed": first.printed,
    }
    for prefix, found in ("", first), ("second_", cell.second):
        if found:
            estimate = found.estimate
            # Ten decimals are kept, and the error covers the rest.
            error = "" if estimate.error is None else f"{1.05 * (float(estimate.error) + 5e-11):.1e}"
            values = f"{float(estimate):.10f}", error, estimate.guarantee, estimate.method, found.verdict
            names = "ruin", "error", "guarantee", "method", "verdict"
            record |= {prefix + name: value for name, value in zip(names, values, strict=True)}
    return record
