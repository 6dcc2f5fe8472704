"""A table once its header and its rows of data are found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, Self

from numpy.typing import NDArray

from ruinsym._errors import InputError, shorten
from ruinsym._text.tables.dates import read_dates
from ruinsym._text.tables.headers import Column, Header
from ruinsym._text.tables.numbers import NumberReader, Numbers
from ruinsym._text.tables.options import TableOptions


@dataclass(frozen=True)
class DataTable:
    """The columns that were asked for, as text, lined up with `rows`."""

    label: str  # the file, as messages name it
    header: Header
    rows: list[int]
    cells: dict[int, list[str]]  # by the column's position
    options: TableOptions
    note: Callable[[str], None]
    _numbers: dict[int, Numbers] = field(default_factory=dict, init=False)

    def name(self, column: Column) -> str:
        """A column's header as the file spells it."""
        return self.header.name(self.header.position(column))

    def texts(self, column: Column) -> list[str]:
        return self.cells[self.header.position(column)]

    def numbers(self, column: Column) -> Numbers:
        position = self.header.position(column)
        if position not in self._numbers:
            self._numbers[position] = self.reader.read(self.cells[position], partial(self._failure, column))
        return self._numbers[position]

    def dates(self, column: Column) -> NDArray[Any]:
        """A datetime64 array in days, or in months or years if the file says no more."""
        return read_dates(self.texts(column), self.options, partial(self._failure, column))

    @property
    def reader(self) -> NumberReader:
        neighbours = [cell for _, cells in self.header.below for cell in cells]
        separator = self.header.sheet.separator if len(self.header.cells) > 1 else None
        return NumberReader(self.options, separator, neighbours, self.note)

    def error(self, index: int, column: Column, problem: str) -> InputError:
        """The error for the value at `index` of a column."""
        return InputError(
            f"{self.label}: row {self.rows[index]}, column '{shorten(self.name(column))}': {problem}"
        )

    def rows_without(self, index: int) -> str:
        """The option that would leave one row out."""
        row = self.rows[index]
        before = [f"{self.rows[0]}:{row - 1}"] if index > 0 else []
        after = [f"{row + 1}:{self.rows[-1]}"] if index < len(self.rows) - 1 else []
        return self.options.spell("rows", ",".join(before + after) or "FIRST:LAST")

    def note_left_out(self, rows: list[int], reason: str) -> None:
        if len(rows) == 1:
            self.note(f"row {rows[0]} is left out ({reason}).")
        elif rows:
            more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
            self.note(f"rows {', '.join(map(str, rows[:5]))}{more} are left out ({reason}).")

    def keeping(self, kept: Sequence[bool]) -> Self:
        cells = {position: list(compress(column, kept)) for position, column in self.cells.items()}
        return replace(self, rows=list(compress(self.rows, kept)), cells=cells)

    def _failure(self, column: Column, index: int, problem: str) -> InputError:
        return self.error(index, column, problem.replace("{rows}", self.rows_without(index)))
