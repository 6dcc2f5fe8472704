import numpy as np
import pytest
import sympy
from scipy.linalg import expm

import ruinsym as rs
from tests.methods.life.reference import PlainPolicy, facts, life, move, portfolio, schedules, spelt

t = sympy.Symbol("t")


def disability(sickness, recovery, death, **keys):
    moves = [
        move("active", "disabled", sickness),
        move("disabled", "active", recovery),
        move("active", "dead", death),
        move("disabled", "dead", death),
    ]
    keys.setdefault("premium", {"active": "net"})
    return {"age": 40, "term": 10, "annuity": {"disabled": 1}, "transitions": moves, **keys}


def by_hand(sickness, recovery, death, force, left):
    """Annuities while disabled, from each state, and the life annuity: death does not depend on the state."""
    both = sickness + recovery
    slow, fast = ((1 - np.exp(-rate * left)) / rate for rate in (force + death, force + death + both))
    return sickness / both * (slow - fast), (sickness * slow + recovery * fast) / both, slow


def assert_within_errors(column, expected, most=1e-10):
    for estimate, value in zip(column, expected, strict=True):
        assert abs(estimate.value - value) <= estimate.error + 1e-15 * (1 + abs(value))
        assert estimate.error < most


@pytest.mark.parametrize("rates", [(0.05, 0.3, 0.01), (2, 52, 0.01)])
def test_recovery_against_formulas_by_hand(rates):
    model, times, force = portfolio(disability(*rates)), np.arange(11.0), np.log(1.05)
    sickness, recovery, death = rates
    active, disabled, alive = by_hand(*rates, force, 10 - times)
    premium = active[0] / (alive[0] - active[0])
    chances = (
        np.exp(-death * times) * sickness / (sickness + recovery) * -np.expm1(-(sickness + recovery) * times)
    )
    reserves = disabled - premium * (alive - disabled)
    found, tables = facts(model), schedules(model)
    assert_within_errors([found["net premium"]], [premium])
    assert_within_errors(tables["transition probabilities"].columns["disabled"], chances)
    assert_within_errors(tables["reserves"].columns["disabled"], reserves)
    assert_within_errors(tables["reserves"].columns["active"], active - premium * (alive - active))
    assert float(found["probability in disabled"].subs(t, 3)) == pytest.approx(chances[3], rel=1e-12)
    assert float(found["reserve in disabled"].subs(t, 3)) == pytest.approx(reserves[3], rel=1e-11)


def test_recovery_in_symbols():
    found = facts(portfolio(disability("sigma", "rho", "mu"), interest="i"))
    sigma, rho, mu = sympy.symbols("sigma rho mu")
    chance = sympy.exp(-mu * t) * sigma / (sigma + rho) * (1 - sympy.exp(-(sigma + rho) * t))
    assert sympy.simplify(found["probability in disabled"] - chance) == 0
    values = {"sigma": 0.05, "rho": 0.3, "mu": 0.01, "i": 0.04, "t": 3, "net": 0.2}
    active, _, alive = by_hand(0.05, 0.3, 0.01, np.log(1.04), np.array([10, 7]))
    assert float(found["net premium"].subs(values)) == pytest.approx(active[0] / (alive[0] - active[0]))
    assert float(found["reserve in active"].subs(values)) == pytest.approx(
        active[1] - 0.2 * (alive[1] - active[1])
    )


def test_long_eigenvalues_are_named():
    moves = [move("a", "b", "sigma"), move("b", "a", 0.3), move("b", "c", "mu")]
    found = facts(portfolio({"age": 0, "term": 10, "transitions": moves}))
    roots = {sympy.Symbol(f"λ_{k}"): found[f"eigenvalue λ_{k}"] for k in (1, 2)}
    chance = found["probability in b"].subs(roots)
    generator = np.array([[-0.1, 0.1], [0.3, -0.5]])
    assert float(chance.subs({"sigma": 0.1, "mu": 0.2, "t": 4})) == pytest.approx(expm(4 * generator)[0, 1])


def test_a_constant_intensity_needs_no_reserve():
    found = facts(portfolio(life("mu", "b", premium={"alive": "net"}), interest="i"))
    assert found["net premium"] == sympy.Symbol("mu") * sympy.Symbol("b")
    assert found["reserve in alive"] == 0


def test_equal_rates_without_interest():
    moves = [move("a", "b", 0.1), move("b", "c", 0.1, benefit=1)]
    found = facts(portfolio({"age": 0, "term": 10, "transitions": moves}, interest=0), symbolic=True)
    assert found["probability in b"] == t * sympy.exp(-t / 10) / 10
    assert sympy.simplify(found["reserve in a"].subs(t, 0) - (1 - 2 / sympy.E)) == 0


def test_three_states_that_lead_to_each_other():
    moves = [move("a", "b", 0.1), move("b", "c", 0.2), move("c", "a", 0.3), move("c", "d", 0.07)]
    generator = np.array([[-0.1, 0.1, 0, 0], [0, -0.2, 0.2, 0], [0.3, 0, -0.37, 0.07], [0, 0, 0, 0]])
    found = facts(portfolio({"age": 0, "term": 10, "transitions": moves}))
    assert complex(found["probability in c"].subs(t, 4).evalf()) == pytest.approx(expm(4 * generator)[0, 2])


def test_many_symbols_against_the_numerical_solution():
    def model(rate):
        arrows = enumerate(["ab", "ba", "bc", "cb", "ad", "bd", "cd"])
        moves = [move(source, target, rate(k), k % 2) for k, (source, target) in arrows]
        return portfolio({"age": 1, "term": 10, "premium": {"a": "net"}, "transitions": moves})

    premium = facts(model(lambda k: f"m{k}"))["net premium"]
    value = premium.subs({f"m{k}": sympy.Rational(k + 1, 20) for k in range(7)}).evalf()
    assert complex(value) == pytest.approx(float(facts(model(lambda k: (k + 1) / 20))["net premium"]))


def test_rising_intensities_against_runge_kutta():
    policy = disability((0.01, 0.002), (0.3, 0), (0, 0.001), premium={"active": 0.2}, endowment={"active": 3})
    policy["transitions"][0]["benefit"] = 0.5
    columns = schedules(portfolio(spelt(policy)))["reserves"].columns
    expected = PlainPolicy(policy, 0.05).reserves(np.arange(11.0))
    assert np.array([*columns.values()], dtype=float) == pytest.approx(expected[:2], abs=1e-9)


def test_a_policy_may_start_after_its_first_state():
    solution = rs.solve(portfolio(disability(0.05, 0, 0.01, start="disabled", premium={})))
    assert solution.estimate(9).method == "closed-form"
    assert "can never be in the state 'active'" in solution._method.notes(sympy.oo)[0]


def test_a_fixed_premium_lowers_the_net_one():
    model = portfolio(disability(0.05, 0.3, 0.01, premium={"active": "1.5*net + 1", "disabled": 0.25}))
    active, _, alive = by_hand(0.05, 0.3, 0.01, np.log(1.05), 10)
    net, found = 0.75 * active / (alive - active), facts(model)
    assert float(found["net premium"]) == pytest.approx(net)
    assert float(found["mean loss"]) == pytest.approx(-(0.5 * net + 1) * (alive - active))


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (disability(0.05, 0.3, 0.01, premium={"active": "net", "disabled": 2}), "would be negative"),
        (disability("0.05*(age > 90)", 0.3, 0.01, premium={"disabled": "net"}), "no state pays"),
        (life(1e9, 1), "too high"),
        (life("1/(age - 40.0001)**2", 1), "too high|no finite value"),
    ],
)
def test_what_only_the_valuation_can_refuse(policy, words):
    with pytest.raises(rs.InputError, match=f"policy 1: .*({words})"):
        rs.solve(portfolio(policy)).ruin(1)
