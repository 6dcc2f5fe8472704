import mpmath
import pytest
import sympy

import ruinsym as rs
from tests.portfolios import two_class

RENEWAL = rs.Portfolio(
    claims="Hypoexponential(rates=[b, 2])",
    wait="Erlang(shape=2, rate=w)",
    start={"elapsed": "t"},
    premium="c",
    volatility="sigma",
    parameters={"b": 2, "w": "4*sqrt(k)", "k": 0.25, "c": 1.2, "t": 0.5, "sigma": 0.3},
)
REGIMES = rs.classical(
    claims="Exponential(rate=1)",
    rate=["a", 1],
    loading=0.2,
    environment={"generator": [["-q", "q"], [1, -1]]},
    parameters={"a": 1, "q": 2},
)
SHOCKED = two_class(first="Exponential(rate=b)", parameters={"b": 0.5}, premium=5)


def difference(model, name, horizon):
    step = sympy.Rational(1, 10**12)
    ends = [model._with({name: model._value_of(name) + side * step}) for side in (1, -1)]
    above, below = (rs.solve(end, horizon=horizon).estimate(3, digits=32).value for end in ends)
    with mpmath.workdps(60):
        return (above - below) * 10**12 / 2


@pytest.mark.parametrize(
    ("model", "name", "horizon"),
    [
        *((RENEWAL, name, None) for name in ("b", "k", "c", "t", "sigma")),
        (RENEWAL, "c", 5),
        (REGIMES._with({"a": 2}), "a", None),
        (REGIMES._with({"a": 2}), "q", None),
        (SHOCKED, "b", None),
    ],
)
def test_derivatives_match_high_precision_differences(model, name, horizon):
    estimate = rs.sensitivity(model, name, horizon=horizon).estimate(3)
    with mpmath.workdps(60):
        assert abs(estimate.value - difference(model, name, horizon)) <= estimate.error + 1e-19
        assert estimate.error < 1e-15 * abs(estimate.value)
    assert estimate.guarantee == ("proved" if horizon is None else "estimated")


def test_a_parameter_that_changes_nothing_has_the_derivative_zero():
    assert rs.sensitivity(REGIMES, "q").value(3) == 0


def test_the_formula_is_the_derivative_of_the_formula():
    theta = sympy.Symbol("theta")
    model = rs.classical(claims="Exponential(rate=1)", rate=1, loading=theta, parameters={"theta": 0.25})
    slope = (
        (sympy.exp(-theta * rs.u / (1 + theta)) / (1 + theta)).diff(theta).subs(theta, sympy.Rational(1, 4))
    )
    assert sympy.expand(rs.sensitivity(model, theta).formula - slope) == 0


def test_an_unknown_parameter_is_named():
    with pytest.raises(rs.InputError, match="Did you mean 'sigma'"):
        rs.sensitivity(RENEWAL, "sigm")


@pytest.mark.parametrize("horizon", [None, 10])
def test_the_capitals_derivative_matches_differences_of_capitals(horizon):
    def model(c):
        return rs.classical(claims="Erlang(shape=2, rate=2)", rate=1, premium="c", parameters={"c": c})

    above, below = (
        rs.capital(model(c), target=0.01, horizon=horizon, digits=18) for c in ("1.2000001", "1.1999999")
    )
    slope = rs.capital_sensitivity(model(1.2), "c", target=0.01, horizon=horizon, digits=10)
    assert float(slope) == pytest.approx(float((above.value - below.value) / 2e-7), rel=1e-10)
    assert slope.error < 1e-10 * abs(slope.value)
