import pickle
from fractions import Fraction

import numpy as np
import pytest
from sympy import Rational

import ruinsym as rs


@pytest.mark.parametrize("places", [0, 2, 30])
@pytest.mark.parametrize("kind", [list, np.array])
def test_the_mean_is_exact_in_the_decimals_that_the_values_print_as(kind, places):
    values = np.round(np.random.default_rng(1).lognormal(0, 4, 1000), places).tolist()
    law = rs.Empirical(values=kind(values))
    assert law.mean == sum(Fraction(repr(value)) for value in values) / 1000
    assert law._tail_at([values[0]]) == pytest.approx(np.mean(np.array(values) > values[0]))


def test_a_file_is_read_with_its_options_and_travels_with_the_law(tmp_path):
    path = tmp_path / "claims.csv"
    path.write_text("Id;Total\n1;1,500\n2;0,250\n3;1,500\n")
    sent = pickle.dumps(rs.Empirical(file=path, column="total", decimal="comma"))
    path.unlink()
    law = pickle.loads(sent)
    assert list(law._atoms) == [(Rational(1, 4), Rational(1, 3)), (Rational(3, 2), Rational(2, 3))]
    assert law._span == Rational(1, 4)


def test_digits_beyond_doubles_are_kept(tmp_path):
    (tmp_path / "claims.csv").write_text("Total\n1.00000000000000000002\n1\n")
    assert rs.Empirical(file=tmp_path / "claims.csv").mean == 1 + Rational(1, 10**20)


def test_a_negative_claim_is_named_by_its_row(tmp_path):
    (tmp_path / "claims.csv").write_text("Total\n1\n-2\n3\n")
    with pytest.raises(rs.InputError, match="row 3, column 'Total': -2 is negative"):
        rs.Empirical(file=tmp_path / "claims.csv")
    with pytest.raises(rs.InputError, match="item 301 of values"):
        rs.Empirical(values=[1.0] * 300 + [float("nan")])


def test_a_layer_of_a_sample_is_exact():
    law = rs.Layer(law=rs.Empirical(values=np.arange(1000)), deductible="1/3", limit=2)
    assert law.mean == (Rational(2, 3) + Rational(5, 3) + 997 * 2) / 1000
