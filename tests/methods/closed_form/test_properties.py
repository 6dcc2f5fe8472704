"""What must hold for every model, tried on seeded random ones."""

from fractions import Fraction

import mpmath
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinsym as rs

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
rates = st.fractions(Fraction(1, 5), 5, max_denominator=10)
shapes = st.lists(st.lists(rates, min_size=1, max_size=3), min_size=1, max_size=2)
starts = st.sampled_from(["fresh", "stationary", {"phase": 1}, {"elapsed": Fraction(1, 2)}])
sources = st.tuples(st.sampled_from(["a", "b", "ab"]), st.lists(rates, min_size=1, max_size=2), starts)
specs = st.tuples(
    shapes,
    shapes,
    st.lists(sources, min_size=1, max_size=3),
    st.fractions(Fraction(1, 50), 2, max_denominator=50),
    st.sampled_from([0, 0, 1]),
)


def build(spec, money=1, time=1, poisson=False):
    first, second, streams, loading, volatility = spec

    def law(shape):
        parts = [rs.Hypoexponential(rates=[rate / money for rate in row]) for row in shape]
        return rs.Mixture(weights=[Fraction(1, len(parts))] * len(parts), laws=parts)

    def arrivals(waits, start):
        if poisson or len(waits) == 1:
            return {"rate": waits[0] / time**2}
        start = {"elapsed": start["elapsed"] * time**2} if "elapsed" in start else start
        return {"wait": rs.Hypoexponential(rates=[rate / time**2 for rate in waits]), "start": start}

    return rs.Portfolio(
        lines={"a": law(first), "b": law(second)},
        sources=[{"lines": list(hit), **arrivals(waits, start)} for hit, waits, start in streams],
        loading=loading,
        volatility=Fraction(volatility * money, time),
    )


@quick
@given(specs)
def test_ruin_falls_with_the_capital_and_the_loading(spec):
    capitals = np.linspace(0.1, 30, 40)
    ruin = rs.solve(build(spec)).ruin(capitals)
    dearer = rs.solve(build((*spec[:3], spec[3] * 2, spec[4]))).ruin(capitals)
    assert (np.diff(ruin) < 0).all()
    assert ((dearer > 0) & (dearer < ruin) & (ruin < 1)).all()


@quick
@given(specs)
def test_lundbergs_bound(spec):
    model = build(spec, poisson=True)
    solution = rs.solve(model)
    rate = float(solution.adjustment_coefficient)
    growth = sum(
        float(source.rate)
        * (np.prod([float(line.claims.transform.subs(rs.s, -rate)) for line in source.lines]) - 1)
        for source in model._sources
    )
    assert abs((growth + spec[4] ** 2 * rate**2 / 2) / (float(model._premium) * rate) - 1) < 1e-8
    capitals = np.linspace(0.1, 50, 20)
    assert (solution.ruin(capitals) < np.exp(-rate * capitals)).all()


@quick
@given(specs, st.sampled_from([Fraction(10**9), Fraction(1, 1000)]), st.sampled_from([19, Fraction(1, 7)]))
def test_units_of_money_and_time_change_nothing(spec, money, time):
    plain = rs.solve(build(spec)).estimate(2, digits=25)
    scaled = rs.solve(build(spec, money, time)).estimate(2 * money, digits=25)
    with mpmath.workdps(200):
        assert abs(plain.value - scaled.value) <= plain.error + scaled.error < 1e-25 * plain.value


@quick
@given(specs, st.sampled_from([Fraction(1, 10), 3, 400]))
def test_the_error_at_15_digits_covers_the_answer_at_100(spec, capital):
    short, long = (rs.solve(build(spec), digits=digits).estimate(capital) for digits in (15, 100))
    with mpmath.workdps(300):
        assert abs(short.value - long.value) <= short.error + long.error
        assert short.error < 1e-15 * long.value
        assert long.error < mpmath.mpf("1e-100") * long.value
    assert abs(rs.solve(build(spec)).ruin(float(capital)) - float(long)) <= 1e-12 * float(long)
