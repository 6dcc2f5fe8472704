import json
from dataclasses import replace

import pytest
import sympy

import ruinsym as rs
from ruinsym._analysis import verify as verifying
from ruinsym._analysis.verdict import judged
from ruinsym._cli import run
from ruinsym._estimate import Estimate
from ruinsym._present.report import Row

MODEL = rs.classical(claims=rs.Exponential(rate=1), rate=1, loading=0.25)


def point(*estimates, **extras):
    return [
        Row(sympy.S.One, sympy.oo, Estimate(*estimate, "any"), 15, extras=extras) for estimate in estimates
    ]


def put_off_by_one_percent(monkeypatch, horizon):
    """Leaves the best solver, made wrong, with nothing but the simulation to check it."""
    solver = type(rs.solve(MODEL, horizon=horizon)._method)
    right, all_methods = solver.estimates, verifying.methods_for

    def wrong(*arguments):
        return [[replace(e, value=e.value * 1.01) for e in row] for row in right(*arguments)]

    def two_methods(*arguments):
        return [m for m in all_methods(*arguments) if isinstance(m, solver) or m.role == "simulation"]

    monkeypatch.setattr(solver, "estimates", wrong)
    monkeypatch.setattr(verifying, "methods_for", two_methods)


def test_right_methods_agree():
    result = rs.verify(MODEL, u=[0, 5], horizon=["inf", 2], paths=20_000)
    assert result
    assert {"closed-form", "inversion", "simulation", "lundberg-bound"} <= {
        e.method for e in result.estimates
    }
    assert "verdict: agrees" in str(result)


def test_the_default_paths_catch_a_solver_that_is_off_by_one_percent(monkeypatch):
    put_off_by_one_percent(monkeypatch, 2)
    result = rs.verify(MODEL, u=1, horizon=2)
    assert not result
    assert result.verdict == "disagrees"
    assert "inversion differs from simulation" in str(result)


def test_the_command_exits_with_one_and_keeps_the_shape_of_json(monkeypatch, capsys):
    put_off_by_one_percent(monkeypatch, None)
    model = ["--claims", "Exponential(rate=1)", "--rate", "1", "--loading", "0.25"]
    assert run(["verify", *model, "-u", "5", "--paths", "2e4", "--format", "json"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert (result["verdict"], result["formula"]) == ("disagrees", None)
    assert [row["method"] for row in result["values"]] == ["closed-form", "simulation"]
    assert {"u", "horizon", "ruin", "error", "seconds", "residual"} <= set(result["values"][0])


def test_one_method_alone_checks_nothing():
    verdict, reason, _ = judged([point((0.5, 0.01, "statistical"), (0.9, None, "approximation"))])
    assert verdict == "undecided"
    assert "nothing was checked" in reason


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        ((0.5019, 0.001, "estimated"), "agrees"),
        ((0.5021, 0.001, "estimated"), "disagrees"),
        ((0.9, None, "upper-bound"), "undecided"),
        ((0.49, None, "upper-bound"), "disagrees"),
        ((0.1, None, "lower-bound"), "undecided"),
        ((0.51, None, "lower-bound"), "disagrees"),
    ],
)
def test_errors_add_and_bounds_can_only_refute(other, verdict):
    assert judged([point((0.5, 0.001, "proved"), other)])[0] == verdict


def test_a_point_that_nothing_checked_is_not_covered_by_the_others():
    checked = point((0.5, 0, "proved"), (0.5, 0.01, "statistical"), (0.9, None, "upper-bound"))
    assert judged([checked])[0] == "agrees"
    verdict, reason, rows = judged([checked, point((0.5, 0.01, "statistical"))])
    assert verdict == "undecided"
    assert "At 1 of 2 points" in reason
    assert [row.extras["verdict"] for row in rows] == ["agrees"] * 3 + ["undecided"]


def test_the_verdict_allows_for_the_number_of_comparisons():
    # 1.5 half-widths are 3.9 standard deviations: rare in one comparison (1e-4), but not in a thousand.
    outlier = point((0.5, 0, "proved"), (0.515, 0.01, "statistical"))
    others = [point((0.5, 0, "proved"), (0.5, 0.01, "statistical")) for _ in range(999)]
    assert judged([outlier])[0] == "disagrees"
    assert judged([outlier, *others])[0] == "agrees"


def test_a_residual_that_excludes_zero_is_a_disagreement():
    verdict, reason, _ = judged([point((0.5, 0, "proved"), residual=Estimate(1e-9, 1e-20, "proved", "any"))])
    assert verdict == "disagrees"
    assert "defining equations" in reason


@pytest.mark.parametrize(
    ("name", "compared"),
    [("recursion", ["closed-form", "recursion"]), ("closed-form", ["inversion", "closed-form"])],
)
def test_a_named_method_is_compared_with_the_best_other(name, compared):
    result = rs.verify(MODEL, u=1, method=name)
    assert result
    assert [estimate.method for estimate in result.estimates] == compared
