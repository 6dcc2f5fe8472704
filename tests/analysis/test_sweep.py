import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from sympy import Integer, Rational

import ruinsym as rs
from ruinsym._analysis import parallel
from ruinsym._analysis.sweep import sweep
from ruinsym._options import Options
from ruinsym._simulation.tally import Tally

MODEL = rs.classical(claims=rs.Exponential(rate=1), rate="rate", loading="theta", parameters={"rate": 1})
LOADINGS = {"theta": [Rational(1, 4), Integer(1), Integer(3), Integer(4)]}
ZERO = [Integer(0)]


def test_an_executor_takes_the_cases_and_changes_nothing():
    alone = sweep(MODEL, LOADINGS, ZERO, None, None, Options(workers=1))
    assert [float(row.estimate) for row in alone.rows] == [0.8, 0.5, 0.25, 0.2]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert sweep(MODEL, LOADINGS, ZERO, None, None, Options(executor=executor)).rows == alone.rows
        assert executor._queue_count == 4


def test_slow_cases_move_to_processes(monkeypatch):
    monkeypatch.setattr(parallel, "_WORTHWHILE_SECONDS", 0)
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    owners = list(parallel.results((os.getpid for _ in range(4)), 4, Options()))
    assert owners[:2] == [os.getpid()] * 2
    assert os.getpid() not in owners[2:]


def test_a_simulated_sweep_does_not_depend_on_who_runs_it():
    options = Options(paths=2_000, seed=3, workers=1)
    alone = sweep(MODEL, LOADINGS, ZERO, [Integer(2)], "simulation", options)
    with ThreadPoolExecutor(1) as executor:
        shared = sweep(MODEL, LOADINGS, ZERO, [Integer(2)], "simulation", replace(options, executor=executor))
    assert shared.rows == alone.rows


def test_horizons_go_to_their_method_in_one_call(monkeypatch):
    model = MODEL._with({"theta": 1})
    method, calls = type(rs.solve(model, horizon=1)._method), []
    estimates = method.estimates
    monkeypatch.setattr(method, "estimates", lambda *given: calls.append(given[2]) or estimates(*given))
    report = sweep(model, {}, ZERO, [Integer(2), Integer(1), Integer(2)], None, Options(digits=3))
    assert calls == [[2, 1]]
    assert [row.horizon for row in report.rows] == [2, 1, 2]


def test_a_formula_is_given_only_if_it_holds_for_every_row():
    assert sweep(MODEL, LOADINGS, ZERO, None, None, Options()).formula is None
    rates = {"theta": [Integer(1)], "rate": [Integer(1), Integer(2)]}
    formula = sweep(MODEL, rates, ZERO, None, None, Options()).formula
    assert float(formula.expression.subs(rs.u, 0)) == pytest.approx(0.5)


def test_an_interrupted_simulation_ends_the_sweep(monkeypatch):
    method = type(rs.solve(MODEL._with({"theta": 1}), method="simulation")._method)
    so_far = Tally(10, np.array([5.0]), np.array([5.0])).cut_short(20).proportion((0,))
    monkeypatch.setattr(method, "estimates", lambda *given: [[so_far]])
    report = sweep(MODEL, LOADINGS, ZERO, None, "simulation", Options())
    assert len(report.rows) == 1
    assert "The sweep stopped after 1 of 4 cases." in report.all_notes()
