import itertools

from matplotlib.figure import Figure
from sympy import Integer, oo

from ruinsym._estimate import Estimate
from ruinsym._present.plots import draw_rows, image
from ruinsym._present.report import Report, Row


def report(parameters=(1,), horizons=(oo,), capitals=(0,), error=0.0, name="alpha"):
    guarantee = "statistical" if error else "proved"
    return Report(
        [
            Row(u, horizon, Estimate(0.5 / (1 + a), error, guarantee, "any"), 15, {name: a})
            for a, horizon, u in itertools.product(
                *(map(Integer, axis) if oo not in axis else axis for axis in (parameters, horizons, capitals))
            )
        ]
    )


def drawn(**keywords):
    axes = Figure().add_subplot()
    draw_rows(axes, report(**keywords))
    return axes


def test_the_axis_is_whatever_varies_most():
    assert drawn(capitals=(0, 1, 2), parameters=(1, 2)).get_xlabel() == "initial capital $u$"
    assert drawn(horizons=(1, 2, 3), capitals=(0, 1)).get_xlabel() == "horizon $T$"
    axes = drawn(parameters=(4, 0, 1), capitals=(Integer(0), oo))
    assert axes.get_xlabel() == "alpha"
    assert [line.get_label() for line in axes.lines] == ["u = 0", "u = ∞"]
    assert axes.lines[0].get_xydata().tolist() == [[0, 0.5], [1, 0.25], [4, 0.1]]


def test_simulation_gets_error_bars_and_a_wide_range_a_logarithmic_scale():
    assert drawn(capitals=(0, 1), error=0.01).containers
    assert drawn(parameters=(0, 1)).get_yscale() == "linear"
    assert drawn(parameters=(0, 10**6)).get_yscale() == "log"


def test_a_name_is_not_read_as_mathematics():
    assert image(report(parameters=(1, 2), name=r"$\nonsense$ 车"), ".SVG").startswith(b"<?xml")
