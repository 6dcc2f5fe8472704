import pickle

import pytest

import ruinsym as rs


def model(death=None, **changes):
    transition = {"from": "alive", "to": "dead", "intensity": 0.01, "benefit": 1, **(death or {})}
    policy = {"age": 30, "term": 20, "premium": {"alive": "net"}, "transitions": [transition]}
    top = {key: changes.pop(key) for key in ("interest", "reserves", "grid", "parameters") if key in changes}
    return rs.LifePortfolio(**{"interest": 0.05, **top}, policies=[policy | changes])


def arrows(*pairs):
    return [{"from": source, "to": target, "intensity": 0.1} for source, target in pairs]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"start": "alvie"}, "policy 1: start: unknown state 'alvie'. Did you mean 'alive'"),
        ({"annuity": {"ill": 1}}, "annuity: unknown state 'ill'"),
        ({"transitions": arrows(("alive", "disabled"), ("disabeld", "dead"))}, "transition 2: unknown state"),
        ({"transitions": arrows(("alive", "dead"), ("ghost", "dead"))}, "unknown state 'ghost'"),
        (
            {"transitions": arrows(("alive", "dead"), ("ill", "dead")), "premium": {"ill": "net"}},
            "no state pays",
        ),
        ({"death": {"intensity": -0.01}}, "transition 1: the intensity must not be negative"),
        ({"death": {"intensity": "0.04 - age/1000"}}, "must not be negative, but is -0.01 at age 50"),
        ({"death": {"intensity": "1 - 2*(age > 40)*(age < 40.00001)"}}, "must not be negative"),
        ({"death": {"intensity": "Makeham(a=-0.01, b=1e-5, c=1.1)"}}, "must not be negative.* at age 30"),
        ({"death": {"intensity": "1/(50 - age)"}}, "no finite value at age 50"),
        ({"death": {"intensity": "Makeham(0.1, 0.1, 1.1)"}}, "must be named"),
        ({"death": {"intensity": "Gompertz(b=1, c=2)"}}, "unknown intensity 'Gompertz'"),
        ({"death": {"intensity": [1]}}, "not a number"),
        ({"death": {"to": "alive"}}, "to itself"),
        ({"death": {"benefit": -1}}, "benefit must not be negative"),
        ({"death": {"intensity": 0}, "premium": {"dead": "net"}}, "no state pays the net premium"),
        ({"start": "dead"}, "no state pays the net premium"),
        ({"premium": "net"}, "names no state"),
        ({"premium": {"alive": "net**2"}}, "multiple of net"),
        ({"transitions": arrows(("alive", "dead"), ("alive", "dead"))}, "given twice"),
        ({"term": 0}, "term must be positive"),
        ({"count": 1.5}, "whole number"),
        ({"interest": -1}, "above -1"),
        ({"reserves": "no"}, "true or false"),
        ({"grid": 1e-6}, "more dates than the limit"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(rs.InputError, match=words):
        model(**changes)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([f"{age},0.01" for age in range(49)], "ends at age 48, before the policy does at age 50"),
        ([f"{age},0.01" for age in range(31, 99)], "starts at age 31"),
        ([f"{age},0.01" for age in range(0, 99, 5)], "no row for age 31"),
        (["30,0.01", "31,12.5"], "row 3, column 'q': 12.5 is not a probability"),
        (["30,0.01", "30,0.02"], "given twice"),
        (["30,0.01", "30.5,0.02"], "not a whole age"),
    ],
)
def test_bad_life_tables(rows, words, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(["age,q", *rows]))
    with pytest.raises(rs.InputError, match=words):
        model({"intensity": f"Table(file='{path}', column='q')"})


def test_age_in_an_intensity_is_the_attained_age_even_beside_a_parameter():
    swept = model({"intensity": "age*slope"}, age="age", parameters={"age": 45, "slope": 0.001})
    assert swept._bound == model({"intensity": "age/1000"}, age=45)


def test_parameters_are_checked_once_they_are_set():
    with pytest.raises(rs.InputError, match=r"with mu = -1: .*must not be negative"):
        rs.solve(model({"intensity": "mu"}, parameters={"mu": -1}))


def test_a_model_travels_and_spells_itself():
    original = model({"intensity": "Makeham(a=0, b=1e-5, c=1.1)"}, premium={"alive": "2*net"}, grid=1)
    assert pickle.loads(pickle.dumps(original)) == original
    assert "'premium': {'alive': '2*net'}" in repr(original)
