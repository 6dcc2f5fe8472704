import datetime
from decimal import Decimal

import openpyxl
import pytest

from ruinsym._errors import InputError
from ruinsym._text.tables import DataNote, TableOptions, read_table

AMOUNTS = [1683.75, 2.5, 1500000]
DAYS = ["2024-01-03", "2024-01-31", "2024-02-15"]
CLEAN = "Date,Total\n2024-01-03,1683.75\n2024-01-31,2.5\n2024-02-15,1500000\n"


@pytest.fixture
def read(tmp_path):
    """The table in some text, bytes or workbook; `read.notes` has what the reader said."""

    def reader(content, columns=("Total",), **options):
        path = tmp_path / "claims.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        reader.notes = []
        return read_table(path, columns, TableOptions(**options), note=reader.notes.append)

    return reader


def amounts(table, column="Total"):
    return table.numbers(column).floats.tolist()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ", ").upper(),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\r\n\r\n"),
        f"```csv\n{CLEAN}```\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("Total", "Total (EUR)"),
        "Total;Date\n1.683,75 €;03.01.2024\n2,50 €;31.01.2024\n1.500.000,- €;15.02.2024\n".encode("cp1252"),
        "Date;Total\n3 janv. 2024;1\u202f683,75\n31 janv. 2024;2,5\n15 févr. 2024;1\xa0500\xa0000\n",
        'Date,Total\n1/3/2024 9:30 AM,"$1,683.75"\n1/31/2024,$2.50\n2/15/2024,"$1,500,000.00"\n',
        "Date|Total\n03-Jan-24|CHF 1'683.75\n31-Jan-24|CHF 2.5\n15-Feb-24|CHF 1’500’000\n",
        'Date,Total\n45294,1.68375E+03\n45322,２.５\n45337,"15,00,000"\n',
        'Date,Total\n20240103,1683.75\n"January 31st, 2024",2.5\n2024-02-15T23:30:00+01:00,1500000\n',
    ],
)
def test_spellings_give_the_clean_result(read, content):
    table = read(content, ["Total", "Date"])
    assert amounts(table) == AMOUNTS
    assert table.dates("Date").astype(str).tolist() == DAYS
    assert read.notes == []


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Claims of 2024\n\n" + CLEAN, "row 1 is left out (above the header)"),
        ("Total,3 claims\nExported,2024-03-01\n" + CLEAN, "rows 1, 2 are left out"),
        (CLEAN.replace("Total\n", "Total\n,EUR '000\n"), "row 2 is left out (units"),
        (CLEAN + "Total,1501686.25\n", "row 5 is the total"),
        (CLEAN + ",1501686.25\n", "row 5 is the total"),
        (CLEAN.replace("Total\n", "Total\nSum,1501686.25\n"), "row 2 is the total"),
        (CLEAN.replace("2.5\n", "2.5\nJanuary total,1686.25\n") + "Grand total,1501686.25\n", "row 4 is the"),
        (CLEAN + "\nSource: the ledger\n", "row 6 is left out (text below"),
        (CLEAN + "Total,1501686.25\nSource: the ledger\n", "row 5 is the total"),
        (CLEAN.replace("2.5\n", "2.5\nDate,Total\n"), "row 4 is left out (the header again)"),
    ],
)
@pytest.mark.parametrize("columns", [["Total"], ["Total", "Date"]])
def test_rows_that_are_no_data_are_left_out_with_a_note(read, content, note, columns):
    assert amounts(read(content, columns)) == AMOUNTS
    assert any(note in said for said in read.notes)


def test_notes_are_warnings_by_default(tmp_path):
    (tmp_path / "claims.csv").write_text("Title\n" + CLEAN)
    with pytest.warns(DataNote, match="claims.csv: row 1"):
        read_table(tmp_path / "claims.csv", ["Total"])


def test_a_total_loss_is_a_claim(read):
    table = read("Kind,Paid\nPartial,100\nPartial,200\nTotal,300\nTotal,9000\nTotal loss,5\n", ["Paid"])
    assert amounts(table, "Paid") == [100, 200, 300, 9000, 5]


def test_a_short_column_that_happens_to_add_up_is_kept(read):
    assert amounts(read("Total\n1\n2\n3\n4\n10\n")) == [1, 2, 3, 4, 10]
    assert "row 6 is the sum of those above" in read.notes[0]


NINE_AND_THEIR_SUM = "Total\n" + "".join(f"{n}\n" for n in [*range(1, 10), 45])


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("Id;Total\n1;1.234\n2;850\n", "row 2.*1.234 or 1234.*decimal=", {"decimal": "comma"}, [1234, 850]),
        ('Id,Total\n1,"1,234"\n2,850\n', 'row 2.*decimal="point"', {"decimal": "point"}, [1234, 850]),
        ("Id,Total\n1,5\n2,\n3,n/a\n", "row 3.*1 more.*blanks=", {"blanks": "skip"}, [5]),
        ("Id,Total\n1,5\n2,7\nTotal,99\n", 'row 4.*rows="2:3"', {"rows": "2:3"}, [5, 7]),
        ("Id,Total\n1,5\n2,7\nAverage,6\n", "row 4.*'Average'", {"rows": ":3"}, [5, 7]),
        ("Id,Total\n1,5\n2,about 7\n3,8\n", 'row 3.*rows="2:2,4:4"', {"rows": "2,4:"}, [5, 8]),
        (NINE_AND_THEIR_SUM, 'row 11.*rows="2:11" to keep', {"rows": "2:11"}, [*range(1, 10), 45]),
    ],
)
def test_an_ambiguous_file_names_the_row_and_the_option(read, content, message, options, expected):
    with pytest.raises(InputError, match=message):
        amounts(read(content))
    assert amounts(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Total\n1,5\n2,25\n", [1.5, 2.25]),
        ("Id,Total\n1,1.234\n2,5.678\n", [1.234, 5.678]),
        ("Share;Total\n0,5;1.234\n0,25;850\n", [1234, 850]),
        ("Id;Total\n1;1.234\n2;1.234.567\n", [1234, 1234567]),
        ("Id;Total\n1;1,234\n2;0,567\n", [1.234, 0.567]),
        ("Id,Total\n1,(12.5)\n2,−3\n3,5%\n", [-12.5, -3, 0.05]),
        ('Note,Total\n"two\nlines, with a comma",1\n5" pipe,2\n', [1, 2]),
    ],
)
def test_the_decimal_mark_follows_the_evidence(read, content, expected):
    assert amounts(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("Date,Total\n", "no rows of data"),
        ("Date,Totl\n2024-01-01,1\n", "unknown column 'Total'. Did you mean 'Totl'"),
        ("total,TOTAL\n1,2\n", "2 columns answer"),
        ("Id,Total\n1,1,234.5\n2,7\n", "row 2 has 3 cells"),
        ("Id,Total,Note\n1,1,234.5,\n2,7,\n", "row 2 has 4 cells"),
        ('Note,Total\nfire,1\n"flood,2\nhail,3\n', "row 3: a quotation mark"),
        ('Id,Note,Total\n1,fire,1\n2,",2\n3,",3\n', "row 3: a quotation mark"),
        ("Id;Total\n1;1,5\n2;2.5\n", "row 3.*decimal comma"),
        ("Id,Total\n1,$5\n2,€6\n", "row 3.*one currency"),
        ("Id,Total\n1,5\n2,1.5m\n", "row 3.*not a number"),
        ("Id,Total\n1,5\n2,1e999\n", "row 3.*too large"),
        ("Id,Total\n1,5\n2,1e-999\n", "row 3.*too small"),
        ("Id,Total\n1,5\n2,1_000\n", "row 3.*not a number"),
        (b"\xd0\xcf\x11\xe0\xa1", "old .xls"),
        (b"PK\x03\x04broken", "not an xlsx workbook"),
    ],
)
def test_bad_files(read, content, message):
    with pytest.raises(InputError, match=f"claims.csv: .*{message}"):
        amounts(read(content))


def test_numbers_are_exact_and_rows_are_the_files(read):
    table = read("Title\n\nTotal\n0.1000000000000000000001\n\n0.50\n")
    assert table.numbers("Total").exact() == [Decimal("0.1000000000000000000001"), Decimal("0.5")]
    assert table.rows == [4, 6]


def test_the_only_column_of_numbers_needs_no_name(read):
    assert amounts(read(CLEAN, [None]), None) == AMOUNTS
    assert amounts(read("1.5\n7\n", [None]), None) == [1.5, 7]
    assert amounts(read("Loss\n1,5\n7,25\n", [None]), None) == [1.5, 7.25]
    with pytest.raises(InputError, match="Name one of: a, b"):
        read("a,b\n1,2\n", [None])


@pytest.mark.parametrize(("name", "page"), [("Убыток", "cp1251"), ("Wartość", "cp1250"), ("損害額", "cp932")])
def test_the_code_page_is_the_one_that_spells_the_column(read, name, page):
    assert amounts(read(f"Id;{name}\n1;2,5\n".encode(page), [name]), name) == [2.5]


def test_the_order_of_day_and_month(read):
    content = "Date\n01/02/2024\n03/04/2024\n"
    with pytest.raises(InputError, match=r"row 2.*2024-02-01 or 2024-01-02.*date_order="):
        read(content, ["Date"]).dates("Date")
    assert str(read(content, ["Date"], date_order="month-first").dates("Date")[0]) == "2024-01-02"
    assert str(read(content + "13/04/2024\n", ["Date"]).dates("Date")[0]) == "2024-02-01"
    with pytest.raises(InputError, match=r"row 5.*not a day-first date"):
        read(content + "13/04/2024\n04/13/2024\n", ["Date"]).dates("Date")


def test_workbooks(read):
    rows = [["Date", "Total"], *zip(map(datetime.date.fromisoformat, DAYS), AMOUNTS, strict=True)]
    table = read(workbook(Notes=[["Total", "is gross"]], Claims=[["Title"], [], *rows]), ["Total", "Date"])
    assert (amounts(table), table.rows) == (AMOUNTS, [4, 5, 6])
    assert table.dates("Date").astype(str).tolist() == DAYS
    with pytest.raises(InputError, match=r'several sheets.*sheet="A"'):
        read(workbook(A=rows, B=rows[:2]))
    assert amounts(read(workbook(A=rows, B=rows[:2]), sheet="b")) == AMOUNTS[:1]


def test_a_workbooks_own_numbers_ignore_the_decimal_mark(read):
    assert amounts(read(workbook(A=[["Total"], [1.234], ["1.234,5"]]))) == [1.234, 1234.5]


def test_a_formula_without_a_value_is_not_an_empty_row(read):
    with pytest.raises(InputError, match=r"row 3.*no saved value"):
        amounts(read(workbook(A=[["Total"], [1], ["=A2*2"], [5]])))


def test_a_bare_number_at_the_foot_is_pointed_out(read):
    assert amounts(read(CLEAN + ",500000\n")) == [*AMOUNTS, 500000]
    assert "row 5 holds nothing but a value" in read.notes[0]


def test_special_rows_are_seen_deep_in_a_long_file(read):
    rows = [f"2024-01-01,,{index}" for index in range(1, 2001)]
    rows[700:700] = ["Date,Note,Total"]
    rows[1200:1200] = ["# checked,,5"]
    assert amounts(read("\n".join(["Date,Note,Total", *rows, ",,2001000"]))) == list(range(1, 2001))
    assert [note.split()[2] for note in read.notes] == ["702", "1202", "2004"]
