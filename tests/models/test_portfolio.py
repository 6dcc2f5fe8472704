import pickle

import pytest
import sympy

import ruinsym as rs
from tests.portfolios import EXPONENTIAL, two_class

ONE = {"claims": EXPONENTIAL, "rate": 1, "loading": 0.2}
TWO = {"lines": {"motor": {"claims": EXPONENTIAL}, "home": {"claims": EXPONENTIAL}}, "loading": 0.2}
BOTH = [{"lines": ["motor", "home"], "rate": 1}]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ONE | {"premium": 2}, "both premium and loading"),
        (ONE | {"loading": None}, "nothing sets the premium"),
        (ONE | {"rate": -1}, "rate must not be negative"),
        (ONE | {"wait": EXPONENTIAL}, "both rate and wait"),
        (ONE | {"lodaing": 1}, "Did you mean 'loading'"),
        (ONE | {"claims": "Exponentail(rate=1)"}, "claims: unknown law .* Did you mean 'Exponential'"),
        (ONE | {"claims": "Exponential(rate=0,5)"}, "decimal comma"),
        (ONE | {"claims": "Lomax(shape=1, scale=1)"}, "infinite mean"),
        (ONE | {"start": "stationary"}, "start belongs beside wait"),
        (ONE | {"rate": None, "wait": EXPONENTIAL, "start": {"phase": 2}}, "no phase 2"),
        (ONE | {"rate": None, "wait": "Constant(value=1)", "start": {"elapsed": 2}}, "no wait lasts longer"),
        (ONE | {"rate": [1, 2]}, "environment has 1 state"),
        (ONE | {"environment": {"generator": [[-1, 2], [1, -1]]}}, "no generator: row 1 sums to 1"),
        (ONE | {"environment": {"generator": [[1, -1], [1, -1]]}}, "no generator: row 1 has a negative"),
        (ONE | {"environment": {"generator": [[0, 0], [0, 0]]}}, "Give initial"),
        (TWO | {"sources": [{"lines": [], "rate": 1}]}, "source 1: the source names no line"),
        (TWO | {"sources": [{"lines": ["moto"], "rate": 1}]}, "Did you mean 'motor'"),
        (TWO | {"sources": BOTH, "dependence": "Clayton(alpha=1)"}, "one line"),
        (TWO | {"sources": BOTH, "ruin": "any", "loading": None, "premium": 3}, "Move premium to the lines"),
    ],
)
def test_bad_models_are_refused_with_the_cause(keys, message):
    with pytest.raises(rs.InputError, match=message):
        rs.Portfolio(**keys)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "'a' has no value"),
        ({"a": -1}, "with a = -1: .*not be negative"),
        ({"a": "b", "b": "a"}, "through itself"),
    ],
)
def test_parameters_are_checked_when_they_are_set(parameters, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(rs.Portfolio(**ONE | {"rate": "a", "parameters": parameters})).ruin(0)


def test_parameters_may_be_written_through_each_other_and_pi_may_be_one():
    assert rs.Portfolio(**ONE | {"rate": "a", "parameters": {"a": "2*pi", "pi": 3}})._bound._outflow == 6
    assert rs.Portfolio(**ONE | {"rate": "pi"})._bound._outflow == sympy.pi


def test_the_loading_counts_every_source():
    # 1/4 + 3/4·2 + 3/(2 + 2/3) of claims per unit of time.
    assert two_class()._loading == 4 / sympy.Rational(23, 8) - 1


def test_a_model_is_frozen_and_travels():
    model = two_class({"elapsed": 0.7})
    assert pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(AttributeError, match="cannot be changed"):
        model.premium = 5
