"""Rows that sum up the others, which must not pass for data."""

import re
import string
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ruinsym._errors import InputError, shorten
from ruinsym._text.tables.headers import is_value
from ruinsym._text.tables.table import DataTable

_WORDS = (
    "(?:sub|grand)?tota(?:l|ls|le|les|al|lt|ux)|(?:zwischen|gesamt)?summe|sum|sums|summa|suma|somme|somma"
    "|soma|gesamt|gesamtergebnis|insgesamt|i?alt|razem|ogółem|celkem|összesen|yhteensä|toplam|итого|всего"
    "|合計|合计|总计|総計|小計|小计|합계|average|mean|median|count|maximum|minimum|mittelwert|moyenne"
)
_SUMMARY_WORD = re.compile(rf"\b(?:{_WORDS})\b")
_NOT_LETTERS = str.maketrans(dict.fromkeys(string.digits + string.punctuation, " "))
# A last value that merely equals the sum of fewer than this many others (1, 2, 3, 4, 10) may well be chance.
_CHANCE_ROWS = 8


@dataclass(frozen=True)
class Shapes:
    """What the reader saw of the columns that it did not keep."""

    labelled: dict[int, list[str]]  # by row number, the rows with a word such as "total"
    filled: dict[int, int]  # by row number, how many cells are filled, in rows with an empty one


def has_summary_word(text: str) -> bool:
    """Long texts are mostly digits and repeats, so only their distinct words are searched."""
    words = dict.fromkeys(text.translate(_NOT_LETTERS).lower().split())
    return bool(_SUMMARY_WORD.search(" ".join(words)))


def without_totals(table: DataTable, shapes: Shapes, amounts: list[int]) -> DataTable:
    """Leave out, with a note, rows that look like totals and add up; refuse those that are in doubt."""
    try:
        columns = [table.numbers(position).floats for position in amounts]
    except InputError:
        return _without_labels_for_numbers(table, shapes, amounts)
    if not columns or len(table.rows) < 2:
        return table
    usual, last = _usual_row(table), len(table.rows) - 1
    labelled = [index for index, row in enumerate(table.rows) if row in shapes.labelled]
    candidates = sorted({*labelled, last})
    rounding = np.array([_half_unit(table.numbers(position).texts) for position in amounts])
    sums = _rows_that_add_up(np.column_stack(columns), candidates, rounding)
    all_add_up = all(index in sums for index in labelled)
    kept = [True] * len(table.rows)
    for index in candidates:
        row = table.rows[index]
        cells = shapes.labelled.get(row, [])
        is_odd = shapes.filled.get(row, len(usual)) < sum(map(bool, usual)) or _has_word_for_value(
            cells, usual
        )
        if index in sums and (is_odd or (cells and all_add_up)):
            kept[index] = False
            table.note(f"row {row} is the total of other rows, and is left out.")
        elif (label := _label(cells)) and (is_odd or labelled == [last] == [index]):
            raise _doubt(table, index, amounts[0], f"the row is marked '{label}', but is no sum of others")
        elif index == last:
            _check_last_row(
                table, amounts, sums.get(last, False), is_odd and shapes.filled.get(row) == len(amounts)
            )
    return table if all(kept) else table.keeping(kept)


def _check_last_row(table: DataTable, amounts: list[int], adds_up: bool, is_bare: bool) -> None:
    last = len(table.rows) - 1
    if adds_up and last >= _CHANCE_ROWS:
        raise _doubt(table, last, amounts[0], "the value is the sum of those above, so may be a total")
    if is_bare or (adds_up and last > 2):
        sign = "holds nothing but a value" if is_bare else "is the sum of those above"
        remedy = f"If it is a total, give {table.rows_without(last)}."
        table.note(f"row {table.rows[last]} {sign}, and is read as data. {remedy}")


def _without_labels_for_numbers(table: DataTable, shapes: Shapes, amounts: list[int]) -> DataTable:
    """The word "Total" may stand in one of the columns read. Any other fault is met again by the caller."""
    last = table.rows[-1]
    if last in shapes.labelled and any(_label([table.cells[position][-1]]) for position in amounts):
        table.note(f"row {last} sums up the other rows, and is left out.")
        return table.keeping([row != last for row in table.rows])
    return table


def _usual_row(table: DataTable) -> list[str]:
    """A row of data with as many cells filled as most have."""
    rows = sorted((cells for _, cells in table.header.below), key=lambda cells: sum(map(bool, cells)))
    return rows[len(rows) // 2]


def _label(cells: list[str]) -> str | None:
    """A cell that says "Total" or "Total 1990" and little else; "total loss of a car" is a claim."""
    for cell in cells:
        rest = _SUMMARY_WORD.sub("", cell.lower())
        if (
            rest != cell.lower()
            and len(re.findall(r"(?!grand)\b[^\W\d]+", rest)) <= 1
            and "loss" not in rest.split()
        ):
            return shorten(cell)
    return None


def _has_word_for_value(cells: list[str], usual: list[str]) -> bool:
    pairs = zip(cells, usual, strict=False)
    return any(has_summary_word(cell) and is_value(other) for cell, other in pairs)


def _half_unit(texts: list[str]) -> float:
    """How far rounding may have moved a value: a sheet adds up digits that it does not show."""
    places = max(len(text.lower().partition("e")[0].partition(".")[2]) for text in texts[:100])
    return 0.5 * 10.0 ** -min(places, 300)


def _rows_that_add_up(
    values: NDArray[np.float64], candidates: list[int], rounding: NDArray[np.float64]
) -> dict[int, bool]:
    """Candidates equal to the sum of the rows since the last such one, of all above, or of all below.

    Each says whether it is so in every column.
    """
    running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    found: dict[int, bool] = {}
    start, subtotals = 0, np.zeros(values.shape[1])
    for index in candidates:
        sums = [(running[index] - running[start], index - start), (running[index] - subtotals, index)]
        if index == 0:
            sums = [(running[-1] - values[0], len(values) - 1)]
        for total, count in sums:
            # Rounding errors add like a random walk; a spreadsheet's General format shows some six digits.
            slack = np.minimum(2 * np.sqrt(count) * rounding, 1e-3 * abs(total)) + 1e-6 * abs(total)
            is_sum = (abs(values[index] - total) <= slack) & (total != 0)
            if count and is_sum.any():
                found[index] = bool(is_sum.all())
                start, subtotals = index + 1, subtotals + values[index]
                break
    return found


def _doubt(table: DataTable, index: int, position: int, cause: str) -> InputError:
    everything = table.options.spell("rows", f"{table.rows[0]}:{table.rows[-1]}")
    return table.error(
        index,
        position,
        f"{cause}. Give {table.rows_without(index)} to leave it out, or {everything} to keep it.",
    )
