"""The one pass over a file, which keeps only the columns wanted."""

from collections.abc import Sequence
from itertools import islice

from ruinsym._errors import InputError, shorten
from ruinsym._text.tables.headers import trimmed
from ruinsym._text.tables.sheets import Row
from ruinsym._text.tables.table import DataTable
from ruinsym._text.tables.totals import Shapes, has_summary_word

_BLOCK_ROWS = 500
_COMMENT = "# "


def fill(table: DataTable) -> Shapes:
    """Put the rows below the header into an empty table."""
    filler = _Filler(table)
    rows = (row for row in table.header.sheet.rows() if row[0] > table.header.row)
    if ranges := table.options.row_ranges():
        rows = (row for row in rows if any(row[0] in chosen for chosen in ranges))
    while block := list(islice(rows, _BLOCK_ROWS)):
        if not filler.add_plain_block(block):
            for row in block:
                filler.add_row(*row)
    table.note_left_out(filler.repeats, "the header again")
    table.note_left_out(filler.comments, "a comment")
    return filler.shapes


class _Filler:
    def __init__(self, table: DataTable) -> None:
        self.table, self.header, self.width = table, table.header, len(table.header.cells)
        self.is_text = table.header.sheet.separator is not None
        self.shapes = Shapes({}, {})
        self.repeats: list[int] = []
        self.comments: list[int] = []

    def add_plain_block(self, block: Sequence[Row]) -> bool:
        """Take the rows a column at a time, which is several times as fast, if none of them is special."""
        numbers, rows = zip(*block, strict=True)
        if not self.is_text or set(map(len, rows)) != {self.width}:
            return False
        columns = [list(map(str.strip, column)) for column in zip(*rows, strict=True)]
        gappy = [column for column in columns if "" in column]
        if (
            len(gappy) == self.width
            or _COMMENT in "".join(columns[0])
            or all(name in column for name, column in zip(self.header.cells, columns, strict=True))
            or has_summary_word(" ".join(map(" ".join, columns)))
        ):
            return False
        for number, *cells in zip(numbers, *gappy, strict=True) if gappy else ():
            if "" in cells:
                self.shapes.filled[number] = self.width - cells.count("")
        self.table.rows.extend(numbers)
        for position, kept in self.table.cells.items():
            kept.extend(columns[position])
        return True

    def add_row(self, number: int, cells: list[str]) -> None:
        cells = trimmed(cells)
        if not any(cells):
            return
        if self.is_text and cells[0].startswith(_COMMENT):
            self.comments.append(number)
            return
        if self.is_text and len(cells) > self.width:
            self._check_overflow(number, cells)
        cells = (cells + [""] * self.width)[: self.width]
        if cells == self.header.cells:
            self.repeats.append(number)
            return
        if "" in cells:
            self.shapes.filled[number] = self.width - cells.count("")
        if has_summary_word(" ".join(cells)):
            self.shapes.labelled[number] = cells
        self.table.rows.append(number)
        for position, kept in self.table.cells.items():
            kept.append(cells[position])

    def _check_overflow(self, number: int, cells: list[str]) -> None:
        """A row longer than the header has shifted, unless it merely ends in separators."""
        others = [row for other, row in self.header.below[:10] if other != number]
        last = slice(self.width - 1, self.width)
        if any(cells[self.width :]) or not all(len(row) == len(cells) or any(row[last]) for row in others):
            raise InputError(
                f"row {number} has {len(cells)} cells, but the header has {self.width}. "
                f"Put quotation marks around any value that holds a '{shorten(self.header.sheet.separator)}'."
            )
