"""The ends of the copulas' ranges."""

import math

import pytest

import ruinsym as rs


@pytest.mark.parametrize("family", ["Clayton", "Gumbel", "Frank"])
def test_an_infinite_alpha_is_comonotone(family):
    tie = {"dependence": f"{family}(alpha=alpha)", "parameters": {"alpha": "inf"}}
    # Either every period has a claim or none has; and all claims are one amount, ruinous from 2 up.
    periods = rs.DiscreteTime(claims="Geometric(mean=2)", probability=0.3, **tie)
    claims = rs.classical(claims="Exponential(mean=1)", rate=1, premium=2, **tie)
    assert rs.solve(periods).ruin(10) == pytest.approx(0.3)
    assert rs.solve(claims).ruin(math.inf) == pytest.approx(math.exp(-2))


def test_franks_other_end_is_countermonotone():
    def model(names):
        return rs.Portfolio(
            loading=1,
            lines=dict.fromkeys(names, "Discrete(values=[0, 1], probabilities=[0.5, 0.5])"),
            sources=[{"lines": list(names), "rate": 1, "copula": rs.Frank(alpha=-math.inf)}],
        )

    # Every event costs 1, so 1 − ψ(u) = (1 − ρ) exp(ρu) up to u = 1.
    assert rs.solve(model("ab")).ruin(0.5) == pytest.approx(1 - math.exp(0.25) / 2, abs=1e-5)
    with pytest.raises(rs.InputError, match="two claims only"):
        model("abc")


@pytest.mark.parametrize(("family", "alpha"), [(rs.Clayton, -1), (rs.Clayton, "-inf"), (rs.Gumbel, 0.5)])
def test_an_alpha_below_the_range_is_refused(family, alpha):
    with pytest.raises(rs.InputError, match="out of range"):
        family(alpha=alpha)
