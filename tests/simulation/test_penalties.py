import math

import pytest
import sympy
from scipy import integrate, stats
from sympy import oo

import ruinsym as rs
from ruinsym._options import Options
from ruinsym._simulation.pooled.penalty import simulate_penalty

CLASSICAL = rs.classical(claims="Exponential(rate=1)", rate=1, premium=2)
LOMAX = rs.classical(claims="Lomax(shape=5, scale=4)", rate=1, premium=2)


def check(truth, precision, model, u, penalty=1, discount=0, horizon=oo, **keywords):
    exact = [sympy.nsimplify(number) for number in (u, horizon, discount)]
    options = Options(paths=30_000, workers=1)
    ((found,),) = simulate_penalty(
        model, exact[:1], exact[1:2], exact[2], sympy.S(penalty), options, **keywords
    )
    assert abs(found.value - truth) <= 1.5 * found.error
    assert 0 < found.error < precision * abs(truth)


def test_exponential_claims_leave_an_exponential_deficit():
    ruin = math.exp(-45) / 2
    check(2 * ruin, 0.02, CLASSICAL, 90, rs.y**2)
    check(-2 * ruin, 0.03, CLASSICAL, 90, rs.y - 3)


def test_the_mean_time_of_ruin():
    # E[τ | ruin] = (c + λu)/(c(c − λ)) for claims of mean 1.
    check(math.exp(-2) / 2 * 3, 0.03, CLASSICAL, 4, time_power=1)


def test_discounting_with_a_common_shock():
    sources = [
        {"lines": "a", "rate": 0.25},
        {"lines": "b", "rate": 0.75},
        {"lines": ["a", "b"], "wait": "Hypoexponential(rates=[0.5, 1.5])"},
    ]
    lines = {"a": rs.Exponential(rate=1), "b": rs.Exponential(rate=0.5)}
    model = rs.Portfolio(premium=4, lines=lines, sources=sources)
    check(0.2469530937, 0.02, model, 5, discount=0.05)
    check(0.2616651365, 0.03, model, 5, horizon=10)


def test_heavy_tails_from_no_capital():
    # From u = 0, (x, y) has the density λ/c · exp(−ρx) f(x + y), where cρ = λ + δ − λ E exp(−ρX).
    claims, rho = stats.lomax(5, scale=4), 0.1
    check(claims.moment(2) / 4, 0.06, LOMAX, 0, rs.x)
    discount = 2 * rho - 1 + claims.expect(lambda x: math.exp(-rho * x))
    truth = integrate.quad(lambda x: math.exp(-rho * x) * claims.sf(x) / 2, 0, math.inf)[0]
    check(truth, 0.02, LOMAX, 0, discount=discount)


def test_the_time_at_which_noise_ruins_is_exact():
    # Claims of 0 only cut the path into bridges. The hitting time of a Brownian motion is inverse Gaussian.
    model = rs.classical(claims="Constant(value=0)", rate=0.3, premium=1, volatility=2)
    check(math.exp(-3 * (1 + math.sqrt(1 + 8 * 0.5)) / 4), 0.04, model, 3, discount=0.5, horizon=100)
    check(3 * math.exp(-1.5), 0.04, model, 3, 1 + rs.x + rs.y, time_power=1)


def test_ruin_by_oscillation():
    # Dufresne and Gerber: ψ_d = −σ²ψ′/(2 · drift), and ψ is two exponentials with roots (3 ± √5)/2 here.
    model = rs.classical(claims="Exponential(rate=1)", rate=1, premium=2, volatility=math.sqrt(2))
    slow, fast = (3 - math.sqrt(5)) / 2, (3 + math.sqrt(5)) / 2
    share = (fast - 1) / (fast - slow)
    terms = share * math.exp(-2 * slow), (1 - share) * math.exp(-2 * fast)
    by_noise = slow * terms[0] + fast * terms[1]
    check(by_noise, 0.03, model, 2, cause="oscillation")
    check(sum(terms) - by_noise, 0.03, model, 2, cause="claim")


def test_certain_ruin_has_a_deficit():
    check(1, 0.03, rs.classical(claims="Exponential(rate=1)", rate=1, loading=-0.5), 5, rs.y)


def test_claims_at_one_instant_make_one_deficit():
    lines = {"a": rs.Constant(value=2), "b": rs.Constant(value=3)}
    sources = [{"lines": "a", "wait": "Constant(value=1)"}, {"lines": "b", "wait": "Constant(value=1)"}]
    check(
        10 * 1.5 + 3.5,
        0.01,
        rs.Portfolio(premium=1, lines=lines, sources=sources),
        0.5,
        10 * rs.x + rs.y,
        horizon=1,
    )


def test_an_infinite_expectation_is_refused():
    with pytest.raises(rs.InputError, match="may be infinite"):
        check(1, 1, LOMAX, 0, rs.x**4)
