import mpmath
import pytest
import sympy

import ruinsym as rs
from ruinsym import u
from tests.portfolios import EXPONENTIAL, covers

a, c = sympy.symbols("a c")
FROZEN = {"generator": [[0, 0], [0, 0]], "initial": [0.5, 0.5]}


def exponential_ruin(rate, premium):
    return rate / premium * sympy.exp((rate / premium - 1) * u)


def test_a_losing_regime_stays_certain_beside_one_in_symbols():
    model = rs.classical(claims=EXPONENTIAL, rate=[a, 5], premium=2, environment=FROZEN)
    assert sympy.expand(rs.solve(model).formula - (exponential_ruin(a, 2) + 1) / 2) == 0


def test_a_formula_in_symbols_asks_for_a_profit_in_every_regime():
    model = rs.classical(claims=EXPONENTIAL, rate=[1, 5], premium=c, environment=FROZEN)
    condition = rs.solve(model)._formula.condition
    assert [bool(condition.subs(c, premium)) for premium in (4, 6)] == [False, True]


def test_claims_in_a_state_that_is_never_reached_do_not_count():
    environment = {"generator": [[0, 0], [1, -1]], "initial": [1, 0]}
    solution = rs.solve(rs.classical(claims=EXPONENTIAL, rate=[0, 1], premium=2, environment=environment))
    assert (solution.formula, solution.adjustment_coefficient) == (0, None)


def test_a_loading_of_thousands_of_digits():
    # Φ(0) = θ/(1 + θ), whatever the claims.
    model = rs.classical(claims="Erlang(shape=3, rate=1)", rate=1, loading="1e-6000")
    estimate = rs.solve(model, method="closed-form").estimate(0)
    with mpmath.workdps(6100):
        assert abs((1 - estimate.value) * mpmath.mpf(10) ** 6000 - 1) < 1e-15


def test_a_value_that_cancels_is_not_taken_for_zero():
    # From u = 0 the deficit has the mean E X²/(2 E X) = 2, and ψ is 1 to 500 digits.
    model = rs.classical(claims="Erlang(shape=3, rate=1)", rate=1, loading="1e-500")
    assert covers(rs.penalty(model, penalty="y").estimate(0), 2, 15)


def test_roots_that_share_hundreds_of_digits():
    laws = [rs.Exponential(rate=f"1 + {k}e-200") for k in range(4)]
    model = rs.classical(claims=rs.Mixture(weights=[0.25] * 4, laws=laws), rate=1, loading=1)
    assert covers(rs.solve(model, method="closed-form").estimate(2), sympy.exp(-1) / 2, 15)


@pytest.mark.parametrize(
    ("hidden", "plain"),
    [
        ('Transform(expression="2/(s**2 + 2*sqrt(2)*s + 2)")', "Erlang(shape=2, rate=sqrt(2))"),
        (
            "Mixture(weights=[0.5, 0.5], laws=[Exponential(rate=1+sqrt(2)), Exponential(mean=sqrt(2)-1)])",
            "Exponential(rate=1 + sqrt(2))",
        ),
    ],
)
@pytest.mark.parametrize("horizon", [None, 1])
def test_square_roots_may_hide_a_repeated_pole(hidden, plain, horizon):
    first, second = (
        rs.solve(rs.classical(claims=claims, rate=1, loading=0.1), horizon=horizon).ruin(1)
        for claims in (hidden, plain)
    )
    assert first == pytest.approx(second, rel=1e-12)


def test_too_many_digits_up_to_a_horizon_are_refused():
    model = rs.classical(claims=EXPONENTIAL, rate=1, loading=0.1)
    with pytest.raises(rs.InputError, match="fewer digits"):
        rs.solve(model, horizon=1, digits=10_000, method="inversion").estimate(1)


@pytest.mark.parametrize("rate", [sympy.Function("f")(a), sympy.IndexedBase("rate")[1]])
def test_only_plain_symbols_are_parameters(rate):
    with pytest.raises(rs.InputError, match=r"plain sympy\.Symbol"):
        rs.classical(claims=EXPONENTIAL, rate=rate, premium=2)
