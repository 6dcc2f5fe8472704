"""Tails, stop-losses, quantiles and exponential moments in doubles, against mpmath and hand derivations."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy
from scipy import stats

import ruinsym as rs
from ruinsym._algebra.symbols import s, x
from ruinsym._laws import as_law


def near(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def gamma_tail(shape, point):
    return mp.gammainc(shape, point, regularized=True)


def close_rates_tail(t):
    with mp.workdps(50):
        rate = 1 + mp.mpf(10) ** -9
        return (rate * mp.exp(-t) - mp.exp(-rate * t)) / (rate - 1)


# A law, its tail, and a point far out.
TAILS = [
    ("Gamma(shape=0.5, rate=1)", lambda t: gamma_tail(0.5, t), 600),
    ("Hypoexponential(rates=[1, 1.000000001])", close_rates_tail, 500),
    ("Lognormal(mu=0, sigma=0.25)", lambda t: mp.ncdf(-4 * mp.log(t)), 900),
    ("Weibull(shape=0.8, scale=2)", lambda t: mp.exp(-((t / 2) ** mp.mpf("0.8"))), 3000),
    ("Lomax(shape=3, scale=2)", lambda t: (2 / (t + 2)) ** 3, 1e12),
    ("Density(expression='2*exp(x)/(1 + exp(x))**2')", lambda t: 2 / (1 + mp.exp(t)), 500),
    ("Density(expression='2*x/(1 + x**2)**2')", lambda t: 1 / (1 + t**2), 1e30),
    ("Layer(law=Lomax(shape=3, scale=1), deductible=1)", lambda t: (t + 2) ** -3, 1e9),
    # A Scaled law hides that the rates are equal, so this sum is found by quadrature.
    (
        "Sum(laws=[Gamma(shape=0.1, rate=1), Scaled(law=Gamma(shape=1.2, rate=2), factor=2)])",
        lambda t: gamma_tail(mp.mpf("1.3"), t),
        400,
    ),
    (stats.fisk(3), lambda t: 1 / (1 + t**3), 1e20),
    (stats.halfnorm(), lambda t: mp.erfc(t / mp.sqrt(2)), 30),
]


@pytest.mark.parametrize(("spelling", "tail", "far"), TAILS)
def test_tail_stop_loss_and_quantile_keep_their_digits_far_out(spelling, tail, far):
    law, points = as_law(spelling), np.array([0.75, 2, far])
    with mp.workdps(17):
        tails = [float(tail(mp.mpf(point))) for point in points]
        ladder = [0, 0.25, 1, 4, 16, 64, 256, mp.inf]
        units = points if far > 1e4 else [1] * 3  # a heavy tail falls on the scale of the point itself
        stop_losses = [
            height * unit * float(mp.quad(lambda t, p=point, h=height, a=unit: tail(p + a * t) / h, ladder))
            for point, height, unit in zip(points, tails, units, strict=True)
        ]
    assert law._tail_at(points) == near(tails)
    assert law._tail_at(np.tile(points, (300, 1)))[7] == near(tails)  # large arrays go through tables
    assert law._stop_loss_at(points) == near(stop_losses)
    assert law._tail_quantile(np.array(tails)) == near(points, rel=1e-10)
    assert law._tail_at(np.array([-1, np.inf])).tolist() == [1, 0]


@pytest.mark.parametrize(
    "spelling",
    [
        "Gamma(shape=2.5, scale=2)",
        "Pareto(shape=1.5, minimum=2)",
        "Lomax(shape=2.5, scale=3)",
        "Geometric(mean=2.5)",
        "Discrete(values=[3, 0, 1, 3], probabilities=[0.1, 0.2, 0.3, 0.4])",
        "Density(expression='x/2*(x < 2)')",
        "Layer(law=Erlang(shape=2, rate=1), deductible=1, limit=2)",
        "Transform(expression='(1 + s/2)/(1 + s)')",
        "Sum(laws=[Constant(value=1), Gamma(shape=0.5, rate=1)])",
        "Mixture(weights=[0.5, 0.5], laws=[Constant(value=1), Pareto(shape=3, minimum=0.5)])",
    ],
)
def test_formulas_agree_with_doubles_and_with_a_sample_of_quantiles(spelling):
    law, points = as_law(spelling), [0.5, 1.5, 2.75]
    assert law._tail_at(points) == near([float(law.tail.subs(x, point)) for point in points])
    assert law._stop_loss_at(points) == near([float(law._stop_loss.subs(x, point)) for point in points])
    sample = law._tail_quantile((np.arange(10_000) + 0.5) / 10_000)
    assert float(law.transform.subs(s, sympy.Rational(1, 3))) == near(np.exp(-sample / 3).mean(), rel=1e-4)


def test_a_thin_layer_of_an_infinite_mean_does_not_cancel():
    law = rs.Layer(law="Lomax(shape=1, scale=1)", deductible=10**6, limit="1/1024")
    expected = [math.log1p((1 / 1024 - point) / (1 + 10**6 + point)) for point in (0, 1 / 2048)]
    assert law._stop_loss_at([0, 1 / 2048]) == near(expected)
    assert law._tail_quantile([0.5, 1e-9]).tolist() == [0, 1 / 1024]


@pytest.mark.parametrize(
    "spelling",
    [
        "Layer(law=Lognormal(mu=0, sigma=1), limit=3)",
        "Layer(law=Sum(laws=[Constant(value=1), Lognormal(mu=0, sigma=1)]), deductible=1, limit=3)",
    ],
)
def test_a_layer_may_start_where_its_law_does(spelling):
    assert float(as_law(spelling).mean) == near(float(mp.quad(lambda t: mp.ncdf(-mp.log(t)), [0, 0.1, 1, 3])))


def test_atoms_are_passed_in_spite_of_rounding():
    assert rs.Scaled(law="Geometric(mean=2)", factor=0.1)._tail_at([0.3]) == near([1 / 8])
    assert rs.Sum(laws=["Geometric(mean=2)", "Constant(value=0.1)"])._tail_at([4.1]) == near([1 / 16])
    mixed = rs.Mixture(weights=[0.5, 0.5], laws=["Constant(value=1)", "Exponential(rate=1)"])
    assert mixed._tail_quantile([0.9, 0.6, 0.2, 0.1]) == near([-math.log(0.8), 1, 1, math.log(5)])


def test_a_density_may_be_infinite_at_both_ends():
    law = rs.Density(expression="(x < 1)/sqrt(x*(1 - x))/pi")._substitute({"pi": sympy.pi})
    points = np.array([1e-9, 0.3, 1 - 2.0**-40])
    assert law._tail_at(points) == near(2 / np.pi * np.arctan(np.sqrt((1 - points) / points)))
    assert float(law.mean) == near(0.5)


@pytest.mark.parametrize(
    ("spelling", "abscissa"),
    [
        ("Density(expression='exp(-sqrt(x))/2')", 0),
        ("Density(expression='2*x*exp(-x**2)')", math.inf),
        ("Density(expression='2*exp(x)/(1 + exp(x))**2')", 1),
        ("Density(expression='0.99*x**-0.01*exp(-x**0.99)')", 0),
        ("Layer(law=Lognormal(mu=0, sigma=1), limit=5)", math.inf),
        (stats.invgauss(0.5), 2),
        (stats.exponweib(2, 0.8), 0),
        (stats.invgamma(30), 0),
        (stats.halfnorm(), math.inf),
    ],
)
def test_heavy_tails_are_told_from_light_ones(spelling, abscissa):
    assert as_law(spelling)._abscissa == near(abscissa, rel=1e-6)


def test_exponential_moments():
    rayleigh = 1 + 3 * math.sqrt(math.pi) * math.exp(9) * math.erfc(-3)
    assert rs.Weibull(shape=2, scale=1)._generating(6.0) == near(rayleigh)
    assert rs.Layer(law="Exponential(rate=1)", limit=2)._generating(1.0, 1) == near(4)
    assert rs.Geometric(mean=2)._generating(math.log(1.5), 1) == near(12)
    assert rs.Lomax(shape=1, scale=1)._generating(-1.0) == near(float(mp.e * mp.expint(2, 1)))
    assert rs.Lognormal(mu=0, sigma=1)._generating(1e-9) == math.inf


def test_scipy_namesakes_become_exact():
    assert as_law(stats.gamma(2, scale=0.5)).transform == 4 / (s + 2) ** 2
    assert as_law(stats.uniform(loc=1, scale=2)).mean == 2
    assert as_law(stats.invgamma(2)).moment(2) is sympy.oo
