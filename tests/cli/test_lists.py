import pytest
from sympy import Rational, oo, sqrt

import ruinsym as rs
from ruinsym._cli.lists import numbers, read_capitals


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0:0.3:0.1", [Rational(n, 10) for n in range(4)]),
        ("0:10:4", [0, 4, 8]),
        ("3:1:-1", [3, 2, 1]),
        ("1:3", [1, 2, 3]),
        ("[5, min(1, 2), ∞]", [5, 1, oo]),
        ("0:2:sqrt(2)", [0, sqrt(2)]),
        ("1:20000", list(range(1, 20_001))),
    ],
)
def test_lists_and_inclusive_ranges_are_exact(text, expected):
    assert list(numbers(text)) == expected


@pytest.mark.parametrize("text", ["1:0", "0:1:0", "0:inf", "0:1:1:1", "0:", "0:x", "1,,2", "1,000"])
def test_what_is_no_list_is_refused(text):
    with pytest.raises(rs.InputError):
        numbers(text)


def test_separate_lines_take_tuples_and_grids():
    lines = {name: {"claims": "Exponential(rate=1)", "premium": 2} for name in "ab"}
    model = rs.Portfolio(ruin="any", lines=lines, sources=[{"lines": ["a", "b"], "rate": 1}])
    assert list(read_capitals(["(5,0), (0:1,7)"], model)) == [(5, 0), (0, 7), (1, 7)]
    with pytest.raises(rs.InputError, match="2 separate surpluses, but a point has 1 capital"):
        read_capitals(["5,0"], model)
