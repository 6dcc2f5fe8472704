from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs
from ruinsym._estimate import Estimate
from ruinsym._present.rounding import complement, exact_decimal, rounded, rounded_probability


def estimate(value, error, guarantee="proved", digits=60):
    with mpmath.workdps(digits):
        return Estimate(mpmath.mpf(value), None if error is None else mpmath.mpf(error), guarantee, "any")


def fraction(text):
    return Fraction(Decimal(str(text)))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    value=st.floats(0, 1),
    error=st.floats(0, 1) | st.integers(0, 40).map(lambda places: 3.7 * 10.0**-places),
    digits=st.integers(1, 30),
    guarantee=st.sampled_from(["proved", "statistical"]),
)
def test_the_printed_error_covers_the_rounding_and_the_error(value, error, digits, guarantee):
    ruin = rounded_probability(Estimate(value, error, guarantee, "any"), digits)
    assert abs(fraction(ruin) - Fraction(value)) + Fraction(error) <= fraction(ruin.error)
    assert fraction(ruin) + fraction(complement(ruin)) == 1
    assert 0 <= fraction(ruin) <= 1


@pytest.mark.parametrize(
    ("value", "error", "guarantee", "shown", "settled"),
    [
        ("0.1573963356979681922", "1e-25", "proved", ("0.157396335697968", "5e-16"), 15),
        ("0.1573963356979681922", "2e-6", "estimated", ("0.157396", "2.4e-6"), 5),
        ("0.1573963356979681922", "1.1e-3", "statistical", ("0.1574", "1.2e-3"), 2),
        ("3.284737523102171e-493", "1e-520", "proved", ("3.28473752310217e-493", "5e-508"), 15),
        ("1.25e-100000000", "1e-100000030", "proved", ("1.25000000000000e-100000000", "5e-100000015"), 15),
        ("1", "0", "proved", ("1", "0"), 15),
        ("0", "0", "proved", ("0", "0"), 15),
        ("0.5", "0", "proved", ("0.5", "0"), 15),
        ("0", "6.55e-6", "statistical", ("0", "6.6e-6"), 0),
        ("-1e-12", "1.05e-9", "estimated", ("0", "1.1e-9"), 0),
    ],
)
def test_probabilities_show_the_digits_that_they_have(value, error, guarantee, shown, settled):
    number = rounded_probability(estimate(value, error, guarantee), 15)
    assert (str(number), number.error) == shown
    assert number.digits == settled


def test_a_survival_probability_near_zero_has_its_digits_too():
    ruin = rounded_probability(estimate("0.999999999000000000999999999", "1e-40"), 15)
    assert str(complement(ruin)) == "9.99999999000000e-10"


def test_bounds_are_rounded_outwards():
    assert str(rounded(estimate("0.12341", None, "upper-bound"), 4)) == "0.1235"
    assert str(rounded(estimate("0.12349", None, "lower-bound"), 4)) == "0.1234"


def test_an_approximation_in_doubles_does_not_print_fifty_digits():
    number = rounded(Estimate(2 / 3, None, "approximation", "any"), 50)
    assert (str(number), number.digits) == ("0.666666666666667", 15)


def test_ten_thousand_digits():
    with mpmath.workdps(10_020):
        third = Estimate(mpmath.mpf(1) / 3, mpmath.mpf(10) ** -10_015, "proved", "any")
    ruin = rounded_probability(third, 10_000)
    assert str(ruin) == "0." + "3" * 10_000
    assert str(complement(ruin)) == "0." + "6" * 9_999 + "7"


def test_a_complement_too_long_to_print_is_rounded_with_an_error_that_covers_it():
    for exponent in (1_103, 1_200, 100_000_000):
        ruin = rounded_probability(estimate(f"9.9e-{exponent}", f"1e-{exponent + 30}"), 15)
        survival = complement(ruin)
        assert str(survival) == "1"
        assert mpmath.mpf(survival.error) >= mpmath.mpf(f"9.9e-{exponent}")


def test_an_infinite_value_has_an_error_in_text():
    number = rounded(estimate("inf", "0"), 15)
    assert (str(number), number.error) == ("inf", "0")


def test_given_numbers_are_echoed_as_decimals():
    assert exact_decimal(sympy.Rational(5, 2), 15) == "2.5"
    assert exact_decimal(sympy.Rational(1, 3), 15) == "0.33333333333333333333"
    assert exact_decimal(sympy.oo, 15) == "inf"


def test_an_approximation_from_quadrature_is_not_padded_with_zeros():
    claims = rs.Density(expression="2*exp(x)/(1 + exp(x))**2")
    solution = rs.solve(rs.classical(claims=claims, rate=1, loading=0.5), method="diffusion")
    # E X = 2 log 2 and E X² = π²/3.
    truth = mpmath.exp(-6 * mpmath.log(2) / mpmath.pi**2)
    assert str(rounded(solution.estimate(1, 30), 30)) == mpmath.nstr(truth, 10)
