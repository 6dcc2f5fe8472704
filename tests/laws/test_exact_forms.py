"""Transforms, densities, tails, moments and phases, against hand derivations."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy
from sympy import Rational, exp

import ruinsym as rs
from ruinsym._algebra.symbols import s, x
from ruinsym._laws import as_law


def is_same(one, other):
    return sympy.simplify(one - other) == 0


def common_shock_claims(rates, intensities):
    first, second, third = (rs.Exponential(rate=rate) for rate in rates)
    laws = [first, second, third, rs.Sum(laws=[first, second]), rs.Sum(laws=[second, third])]
    return rs.Mixture(weights=[intensity / sum(intensities) for intensity in intensities], laws=laws)


def test_iwanickas_density_comes_out_with_symbolic_rates():
    b1, b2, b3 = rates = sympy.symbols("b1:4")
    l1, l2, l3, l4, l5 = intensities = sympy.symbols("l1:6")
    expected = (
        (l1 + l4 * b2 / (b2 - b1)) * b1 * exp(-b1 * x)
        + (l2 + l4 * b1 / (b1 - b2) + l5 * b3 / (b3 - b2)) * b2 * exp(-b2 * x)
        + (l3 + l5 * b2 / (b2 - b3)) * b3 * exp(-b3 * x)
    ) / sum(intensities)
    difference = common_shock_claims(rates, intensities).density - expected
    assert sympy.cancel(difference.xreplace({exp(-rate * x): sympy.Dummy() for rate in rates})) == 0


def test_equal_rates_give_powers_of_x():
    b = sympy.Symbol("b")
    law = common_shock_claims([b] * 3, [Rational(1)] * 5)
    assert is_same(law.density, (3 * b + 2 * b**2 * x) * exp(-b * x) / 5)


@pytest.mark.parametrize(
    "spelling",
    [
        "gamma(shape=2, scale=1/3)",
        "Hypoexponential(rates=[3, 3])",
        "PhaseType(initial=[1, 0], generator=[[-3, 3], [0, -3]])",
        "Sum(laws=[Exponential(rate=3), Weibull(shape=1, scale=1/3), Constant(value=0)])",
        "Mixture(weights=[1, 0], laws=[Erlang(shape=2, rate=3), Lomax(shape=0.5, scale=1)])",
        "Transform(expression='9*(s + 1)/((s + 1)*(s**2 + 6*s + 9))')",
        "Density(expression='9*x*exp(-3*x)*(x > 0)')",
        "Scaled(law=Erlang(shape=2, rate=1), factor=1/3)",
        "Layer(law=Erlang(shape=2, rate=3))",
    ],
)
def test_every_spelling_of_one_law_agrees(spelling):
    law = pickle.loads(pickle.dumps(as_law(spelling)))
    assert law._is_rational
    assert is_same(law.transform, 9 / (s + 3) ** 2)
    assert is_same(law.tail, (1 + 3 * x) * exp(-3 * x))
    assert is_same(law._stop_loss, (Rational(2, 3) + x) * exp(-3 * x))
    assert [law.moment(order) for order in range(4)] == [1, Rational(2, 3), Rational(2, 3), Rational(8, 9)]
    assert law._abscissa == 3
    assert law._generating(1.0, 1) == pytest.approx(18 / 8, rel=1e-14)


def test_phases_give_the_transform():
    coxian = rs.PhaseType(initial=[0.25, 0.75], generator=[["-a", 1], [2, -5]])
    mixture = rs.Mixture(
        weights=[0.5, 0.5], laws=[coxian, rs.Scaled(law="Erlang(shape=2, rate=1)", factor=2)]
    )
    law = rs.Sum(laws=[rs.Hypoexponential(rates=[7, 3]), mixture, coxian])
    initial, generator = map(sympy.Matrix, law._phases)
    assert list(generator.diagonal())[:2] == [-7, -3]
    point = {s: Rational(2, 7), sympy.Symbol("a"): 4}
    generator = generator.subs(point)
    from_phases = initial.T * (point[s] * sympy.eye(8) - generator).solve(-generator * sympy.ones(8, 1))
    assert from_phases[0] == law.transform.subs(point)


def test_a_signed_mixture_has_no_phases_and_its_true_tail():
    laws = ["Hypoexponential(rates=[1, 2])", "Exponential(rate=1)", "Exponential(rate=2)"]
    law = rs.Mixture(weights=[-1, 2, 0], laws=laws)  # 2·Exp(1) less (2·Exp(1) − Exp(2))
    assert law._phases is None
    assert law._abscissa == 2
    assert law._tail_at(np.array([100.0]))[0] == pytest.approx(np.exp(-200), rel=1e-12, abs=0)


def test_erlang_laws_of_one_rate_share_their_degree():
    law = rs.Mixture(weights=["1/40"] * 40, laws=[rs.Erlang(shape=k, rate=2) for k in range(1, 41)])
    assert law.mean == Rational(41, 4)


@pytest.mark.parametrize("name", ["s", "x"])
def test_a_parameter_is_not_the_variable(name):
    law = rs.Hypoexponential(rates=[name, 5])
    (parameter,) = law._symbols
    assert is_same(law.transform.subs(parameter, 2), 10 / ((s + 2) * (s + 5)))
    assert is_same(law.tail.subs(parameter, 2), (5 * exp(-2 * x) - 2 * exp(-5 * x)) / 3)
    assert law._substitute({name: Rational(2)}) == rs.Hypoexponential(rates=[2, 5])


def test_expressions_take_the_other_variable_and_pi_as_parameters():
    assert rs.Density(expression="s*exp(-s*x)")._substitute({"s": Rational(4)}).mean == Rational(1, 4)
    assert rs.Transform(expression="x/(x + s)")._substitute({"x": Rational(4)}).mean == Rational(1, 4)
    model = rs.classical(claims=rs.Density(expression="sqrt(2/pi)*exp(-x^2/2)"), rate=1, loading=1)
    assert is_same(model._bound._outflow, sympy.sqrt(2 / sympy.pi))


@pytest.mark.parametrize(
    "spelling",
    [
        "Erlang(shape=k, rate=1)",
        "Transform(expression='(1 + s)**-k')",
        "Density(expression='x**(k-1)*exp(-x)/gamma(k)')",
    ],
)
def test_a_symbolic_shape_is_rational_once_it_is_set(spelling):
    law = as_law(spelling)
    assert not law._is_rational
    assert is_same(law.mean, sympy.Symbol("k"))
    assert law._substitute({"k": Rational(3)})._is_rational


def test_a_deductible_leaves_an_atom_at_zero():
    law = rs.Layer(law="Exponential(rate=2)", deductible=1)
    assert is_same(law.transform, 1 - exp(-2) + exp(-2) * 2 / (2 + s))
    assert (law._has_rational_transform, law._is_rational, law.density) == (True, False, None)
    assert law._masses[1] == pytest.approx([1 - np.exp(-2)])


@pytest.mark.parametrize(
    ("spelling", "order", "moment"),
    [
        ("Lomax(shape=1, scale=1)", 1, sympy.oo),
        ("Pareto(shape=3, minimum=2)", 2, 12),
        ("Geometric(mean=2)", 3, 26),
        ("Sum(laws=[Constant(value=0), Lomax(shape=2, scale=1)])", 3, sympy.oo),
        ("Layer(law=Pareto(shape=1, minimum=1), limit=10)", 1, 1 + sympy.log(10)),
        ("Layer(law=Geometric(mean=2), deductible=1, limit=2)", 1, Rational(3, 4)),
        ("Density(expression='1/(1 + x)**2')", 1, sympy.oo),
        ("Density(expression='2*x/(1 + x**2)**2')", 2, sympy.oo),
        ("Density(expression='max(0, 1 - abs(x - 1))')", 2, Rational(7, 6)),
        ("Density(expression='exp(-sqrt(x))/2')", 2, 120),
    ],
)
def test_moments(spelling, order, moment):
    found = as_law(spelling).moment(order)
    assert found == moment or is_same(found, moment)


@pytest.mark.parametrize(
    ("spelling", "span"),
    [
        ("Discrete(values=[0, 0.6, 1.5], probabilities=[0.2, 0.3, 0.5])", Rational(3, 10)),
        ("Discrete(values=[1, sqrt(2)], probabilities=[0.5, 0.5])", None),
        ("Mixture(weights=[0.5, 0.5], laws=[Constant(value=0), Scaled(law=Geometric(mean=2), factor=3)])", 3),
        ("Sum(laws=[Constant(value=0.5), Discrete(values=[0.5, 1.5], probabilities=[0.5, 0.5])])", 1),
        ("Sum(laws=[Constant(value=1), Exponential(rate=1)])", None),
    ],
)
def test_spans(spelling, span):
    assert as_law(spelling)._span == span


def test_rational_laws_do_not_import_scipy():
    code = (
        "import sys, ruinsym as rs;"
        "rs.Density(expression='exp(-x)*(1 + cos(x))*2/3').tail;"
        "print('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
