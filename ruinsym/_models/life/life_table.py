"""Intensities from a table of one-year probabilities."""

from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from ruinsym._algebra.numbers import show
from ruinsym._errors import InputError, shorten
from ruinsym._laws.law import Floats
from ruinsym._models.life.intensity import Intensity, Piece, Summand
from ruinsym._text.expressions import decimal_to_rational
from ruinsym._text.paths import resolve
from ruinsym._text.tables import DataTable, TableOptions, read_table

_AGE_HEADERS = ("age", "ages", "x", "alter", "wiek", "âge", "edad", "età", "leeftijd")
_OLDEST = 10_000
# Tables close with q = 1, an infinite intensity. This one leaves a survival of 2e-22 after a year.
_CLOSING_INTENSITY = 50


class Table(Intensity):
    """One-year probabilities q by whole age, from a CSV or xlsx file with a column `age`.

    The intensity is constant within each year of age, at −log(1 − q). The other keywords settle an
    ambiguous file, as they do for `Empirical`.

    >>> import pathlib, tempfile
    >>> import ruinsym as rs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("age,qx\\n60,0.01\\n61,0.02\\n")
    ...     death = {"from": "alive", "to": "dead", "intensity": rs.Table(file=path, column="qx")}
    >>> policy = {"age": 60, "term": 2, "transitions": [death | {"benefit": 1}]}
    >>> round(float(rs.solve(rs.LifePortfolio(interest=0, policies=[policy])).ruin(0.5)), 10)
    0.0298
    """

    def __init__(
        self,
        *,
        file: Any,
        column: Any,
        sheet: Any = None,
        rows: Any = None,
        blanks: Any = None,
        decimal: Any = None,
        separator: Any = None,
        encoding: Any = None,
    ) -> None:
        given = {
            "sheet": sheet, "rows": rows, "blanks": blanks,
            "decimal": decimal, "separator": separator, "encoding": encoding,
        }  # fmt: skip
        # Without quotation marks a word is parsed as a symbol, but it is no parameter.
        options: dict[str, Any] = {name: str(value) for name, value in given.items() if value is not None}
        path, column = resolve(file), str(column)
        table = read_table(path, [_AGE_HEADERS, column], TableOptions(**options))
        self._name = path.name
        self._chances = _chances_by_age(table, column)
        self._describe(file=str(path), column=column, **options)

    def __hash__(self) -> int:
        return hash((self._name, self._arguments["column"]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and super().__eq__(other) and self._chances == other._chances

    @cached_property
    def _rates(self) -> Floats:
        """By age from 0; NaN where the table has no row."""
        rates = np.full(max(self._chances) + 1, np.nan)
        for age, chance in self._chances.items():
            if chance == 1:
                rates[age] = _CLOSING_INTENSITY
            else:
                rates[age] = -np.log1p(-float(chance)) if chance < 0.5 else -float((1 - chance).ln())
        return rates

    def _at(self, ages: Floats) -> Floats:
        # Rounding may put an age just past either end of the table.
        return np.asarray(self._rates[np.clip(ages.astype(int), min(self._chances), len(self._rates) - 1)])

    def _breaks(self, first: float, last: float) -> Floats:
        return np.arange(np.floor(first) + 1, last, dtype=float)

    def _pieces(self, first: sympy.Expr, last: sympy.Expr) -> list[Piece]:
        pieces = []
        for age in range(sympy.floor(first), sympy.ceiling(last)):
            chance = decimal_to_rational(self._chances[age])
            rate = sympy.Integer(_CLOSING_INTENSITY) if chance == 1 else -sympy.log(1 - chance)
            start, end = max(first, sympy.Integer(age)), min(last, sympy.Integer(age + 1))
            pieces.append(Piece(start, end, (Summand(rate),)))
        return pieces

    def _check(self, first: sympy.Expr, last: sympy.Expr) -> None:
        needed = range(sympy.floor(first), sympy.ceiling(last))
        missing = next((age for age in needed if age not in self._chances), None)
        name, youngest, oldest = shorten(self._name), min(self._chances), max(self._chances)
        if missing is None:
            return
        if missing > oldest:
            raise InputError(
                f"the life table {name} ends at age {oldest}, before the policy does at age "
                f"{shorten(show(last))}. Extend the table to age {needed[-1]}, or shorten the term."
            )
        if missing < youngest:
            raise InputError(
                f"the life table {name} starts at age {youngest}, after the policy does at age "
                f"{shorten(show(first))}. Extend the table, or raise the age."
            )
        raise InputError(f"the life table {name} has no row for age {missing}. Give one for each whole age.")


def _chances_by_age(table: DataTable, column: str) -> dict[int, Decimal]:
    chances: dict[int, Decimal] = {}
    for index, (text, chance) in enumerate(
        zip(table.texts(_AGE_HEADERS), table.numbers(column).exact(), strict=True)
    ):
        age = _whole_age(text)
        if age is None:
            raise table.error(
                index, _AGE_HEADERS, f"'{shorten(text)}' is not a whole age. Give one row for each age."
            )
        if age in chances:
            raise table.error(
                index, _AGE_HEADERS, f'age {age} is given twice. Choose one table, as with rows="2:101".'
            )
        if not 0 <= chance <= 1:
            raise table.error(
                index,
                column,
                f"{shorten(chance)} is not a probability. Give one-year probabilities q, from 0 to 1.",
            )
        chances[age] = chance
    return chances


def _whole_age(text: str) -> int | None:
    """40, as a spreadsheet may write it: 40, 40.0 or 40,00; the last age may be open, as in 110+."""
    whole, _, fraction = text.removesuffix("+").replace(",", ".").partition(".")
    is_whole = whole.isascii() and whole.isdigit() and len(whole) < 9 and not fraction.strip("0")
    return int(whole) if is_whole and int(whole) <= _OLDEST else None
