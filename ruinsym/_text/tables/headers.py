"""Finding the sheet, the separator and the header row, under whatever stands above them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from ruinsym._errors import InputError, shorten, unknown
from ruinsym._text.tables.dates import is_date
from ruinsym._text.tables.numbers import is_number
from ruinsym._text.tables.options import TableOptions
from ruinsym._text.tables.sheets import Row, Sheet, folded

# A name, alternative names, a position from 0, or None for the only column of numbers.
Column = str | tuple[str, ...] | int | None
HeaderTest = Callable[[list[str]], int]  # how like a header a row is; 0 if not at all

MISSING = frozenset({"", "-", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"})
_FAILED_VALUE = re.compile(r"^#\S*[!?]$|^=|^[-+]?(?:inf|infinity|∞)$|[0-9][.,](?!000)[0-9]", re.IGNORECASE)
_HEAD_ROWS = 100
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


@dataclass(frozen=True)
class Header:
    """A row taken as the header, with the rows above it and the first ones below. Row 0 means none."""

    sheet: Sheet
    row: int
    cells: list[str]
    above: list[Row]
    below: list[Row]

    @property
    def titles(self) -> list[Row]:
        """The rows above, but for those that their writer marked as comments."""
        return [row for row in self.above if not row[1][0].startswith("# ")]

    def name(self, position: int) -> str:
        return self.cells[position] or f"column {position + 1}"

    def matches(self, column: Column) -> list[int]:
        """Positions that a name may mean: as typed, else in any case, else without a unit in brackets."""
        if isinstance(column, int):
            return [column]
        if column is None:
            return self._numeric if len(self.cells) > 1 else [0]
        spellings: list[Callable[[str], str]] = [
            str.strip,
            folded,
            lambda name: re.sub(r"[\s_]", "", _UNIT.sub("", folded(name[:200])).lstrip("#")),
        ]
        for spell in spellings:
            for name in [column] if isinstance(column, str) else column:
                found = [i for i, cell in enumerate(self.cells) if spell(cell) == spell(name) != ""]
                # 'Loss (EUR)' may be found as 'Loss', but never as 'Loss (USD)'.
                if found and not (spell is spellings[-1] and _UNIT.search(name[:200])):
                    return found
        return []

    def position(self, column: Column) -> int:
        found = self.matches(column)
        if len(found) == 1:
            return found[0]
        names = shorten(", ".join(self.name(i) for i in found or range(len(self.cells))), 200)
        if column is None:
            raise InputError(f"it is not clear which column to read. Name one of: {names}.")
        wanted = column if isinstance(column, str) else str(column[0])  # type: ignore[index]
        if found:
            raise InputError(
                f"row {self.row}: {len(found)} columns answer to '{shorten(wanted)}' ({names}). "
                "Give each a name of its own."
            )
        if not self.row:
            raise InputError(f"no header row names the column '{shorten(wanted)}'. Add one above the data.")
        raise unknown("column", wanted, [shorten(cell) for cell in self.cells if cell])

    @cached_property
    def _numeric(self) -> list[int]:
        counts = Counter(i for _, cells in self.below for i, cell in enumerate(cells) if is_number(cell))
        return [i for i in range(len(self.cells)) if 2 * counts[i] > len(self.below)]

    @cached_property
    def fit(self) -> tuple[bool, bool, float]:
        """Whether the rows below line up with it, whether it has columns, and how much of them is values."""
        width = len(self.cells)
        rows = [cells for _, cells in self.below if any(map(is_value, cells))]
        aligned = sum(len(cells) >= width and not any(cells[width:]) for cells in rows)
        filled = [cell for _, cells in self.below for cell in cells if cell]
        share = sum(map(is_value, filled)) / max(len(filled), 1)
        return 2 * aligned > len(rows), width > 1 and self.sheet.separator != " ", share


def is_value(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and (is_number(cell) or is_date(cell))


def is_failed_value(cell: str) -> bool:
    """Such as 'n/a', 'inf', '#REF!' or 'about 1.5'."""
    return cell.lower() in MISSING or bool(_FAILED_VALUE.search(cell))


def find_header(
    sheets: Sequence[Sheet], columns: Sequence[Column], is_header: HeaderTest | None, options: TableOptions
) -> Header:
    """The header that has the columns and that the data line up with; failing that, the likeliest."""
    heads, failures = [], []
    for sheet in sheets:
        head, failure = _head(sheet)
        heads.append((sheet, head))
        failures += [failure] if failure else []
    named = [column for column in columns if column is not None]
    candidates = (_tested_header(*h, is_header) if is_header else _named_header(*h, named) for h in heads)
    found = list(filter(None, candidates)) or [_likely_header(sheet, head) for sheet, head in heads if head]
    if not found:
        raise failures[0] if failures else InputError("the file is empty. Check the export that made it.")
    usable = [
        header
        for header in found
        if header.sheet.name and header.fit[2] and all(header.matches(column) for column in columns)
    ]
    if len(usable) > 1:
        names = [shorten(header.sheet.name) for header in usable]
        raise InputError(
            f"several sheets have such a table: {shorten(', '.join(names), 200)}. "
            f"Choose one, as with {options.spell('sheet', names[0])}."
        )
    return usable[0] if usable else max(found, key=lambda header: header.fit)


def _head(sheet: Sheet) -> tuple[list[Row], InputError | None]:
    """The first rows that are not empty. A wrong separator may trip over quotation marks."""
    rows = ((number, trimmed(cells)) for number, cells in sheet.rows())
    head: list[Row] = []
    try:
        for row in islice((row for row in rows if any(row[1])), _HEAD_ROWS):
            head.append(row)
    except InputError as failure:
        return head, failure
    return head, None


def trimmed(cells: list[str]) -> list[str]:
    # strip() would turn a Stored cell into plain text.
    return [cell.strip() if type(cell) is str else cell for cell in cells]


def _tested_header(sheet: Sheet, head: list[Row], is_header: HeaderTest) -> Header | None:
    """Of the rows that reach as far right as most do, the first that is most like a header."""
    reaches = [max(position for position, cell in enumerate(cells) if cell) for _, cells in head]
    likeness = {index: rank for index, (_, cells) in enumerate(head) if (rank := is_header(cells))}
    if not likeness:
        return None
    usual = sorted(reaches)[len(reaches) // 2]
    index = max(likeness, key=lambda index: (min(reaches[index], usual), likeness[index]))
    return Header(sheet, *head[index], head[:index], head[index + 1 :])


def _named_header(sheet: Sheet, head: list[Row], named: Sequence[Column]) -> Header | None:
    if not named:
        return None
    found, best = None, (-1, False)
    for index, (number, cells) in enumerate(head):
        header = Header(sheet, number, cells, head[:index], head[index + 1 :])
        if not all(header.matches(column) for column in named):
            continue
        # A title or a line of export details may hold the same word as the header, and so may a total.
        positions = [header.matches(column)[0] for column in named]
        has_values = [
            all(is_value("".join(row[p : p + 1])) for p in positions) for _, row in header.below[:2]
        ]
        score = _name_count(cells), any(has_values)
        if score > best:
            found, best = header, score
        if has_values == [True, True]:
            break
    return found


def _name_count(cells: list[str]) -> int:
    """How many cells could be names."""
    return sum(not is_value(cell) and not is_failed_value(cell) for cell in cells)


def _likely_header(sheet: Sheet, head: list[Row]) -> Header:
    """The fullest row of words above the first row of data."""
    width = Counter(len(cells) for _, cells in head[len(head) // 2 :]).most_common(1)[0][0]
    filled = Counter(sum(map(bool, cells)) for _, cells in head[len(head) // 2 :]).most_common(1)[0][0]
    is_data = (any(map(is_value, cells)) and sum(map(bool, cells)) >= filled for _, cells in head)
    start = next((index for index, found in enumerate(is_data) if found), 1)
    if start == 0:
        return Header(sheet, 0, [""] * width, [], head)
    index = max(range(start), key=lambda index: (_name_count(head[index][1]), index))
    return Header(sheet, *head[index], head[:index], head[index + 1 :])
