"""The one reader for tables of data, CSV or xlsx, as people save them.

    table = read_table(path, ["Total", "Date"], TableOptions(decimal="comma"))
    claims = table.numbers("Total")      # .floats (array), .exact() (Decimals as typed), .texts
    days = table.dates("Date")           # a numpy.datetime64 array
    table.texts("Date")                  # the cells as they stand
    table.rows                           # the file's row number of each value; all columns line up
    table.error(index, "Total", "...")   # an InputError that names the file, the row and the column

Columns are found by header, in any letter case; a column may be a tuple of alternative names, and None
stands for the file's only column of numbers. `TableOptions` holds what settles an ambiguous file, and a
law that reads one takes its `OPTION_NAMES` as keywords. Every error begins with the file's name.

A row that is not data (a title, units, a total) is never left out in silence: `note` is called with a
sentence, and by default issues it as a `DataNote` warning.
"""

from ruinsym._text.tables.numbers import Numbers
from ruinsym._text.tables.options import OPTION_NAMES, DataNote, TableOptions
from ruinsym._text.tables.reading import read_table
from ruinsym._text.tables.table import DataTable

__all__ = ["OPTION_NAMES", "DataNote", "DataTable", "Numbers", "TableOptions", "read_table"]
