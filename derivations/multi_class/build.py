"""Tables 1 to 4, figures 2 to 5, and the claim that common shocks raise ψ."""

import math
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import ruinsym as rs
from derivations.paper import Findings, Paper, markdown_table, rises, with_error
from derivations.tables import Checked, PrintedTable, are_consistent, simulation

_CASES = (1, 2, 3, 4)
_PRINTED_PATHS = 10_000
_APPROXIMATION = "corrected-diffusion"
PAPER = Paper(
    Path(__file__).parent,
    {
        "light": {"horizon": 20},
        "light-diffusion": {"horizon": 20, "method": _APPROXIMATION},
        "heavy": {"horizon": 20},
    },
)


def findings() -> Findings:
    tables = [PrintedTable(PAPER, f"table{number}") for number in (1, 2, 3, 4)]
    cells = [
        cell
        for table in tables
        for cell in table.audit("heavy", simulation(10**5), printed_paths=_PRINTED_PATHS, digits=4)
    ]
    rows = [
        [table.cells[index, f"case={case}"].first for case in _CASES]
        for table in tables
        for index in range(len(table.rows))
    ]
    return {
        **{table.name: table.published() for table in tables},
        **_faults(cells),
        **_readings(tables[3].rows[0]["case=4"]),
        **_figures(),
        **_without_capital(),
        "all_tables_are_wrong": all(any(c.is_wrong for c in table.cells.values()) for table in tables),
        "heavy_rises": all(rises(cell.estimate for cell in row) for row in rows if row[0].u > 0),
        "heavy_falls": all(rises(cell.estimate for cell in row[::-1]) for row in rows if row[0].u == 0),
    }


def _faults(cells: list[Checked]) -> Findings:
    return {
        "wrong": str(sum(cell.is_wrong for cell in cells)),
        "cells": str(len(cells)),
        "all_are_low": all(cell.excess < 0 for cell in cells),
        "largest_gap": f"{max(-cell.excess for cell in cells):.2f}",
    }


def _readings(printed: str) -> Findings:
    """ψ(0, 50) in case (4), with the lognormal's second number as σ or σ², and the Weibull's either way."""
    estimates = []
    for power, (shape, scale) in product(("1", "0.5"), ((0.8, 1), (1, 0.8))):
        laws = {
            "first": rs.Lognormal(mu=0.25, sigma=f"0.125**{power}"),
            "second": rs.Lognormal(mu=0.2, sigma=f"0.1**{power}"),
            "third": rs.Weibull(shape=shape, scale=scale),
        }
        model = rs.Portfolio(**PAPER.keys("heavy") | {"lines": laws})
        estimates += [rs.solve(model, horizon=50, **how).estimate(0, 3) for how in ({}, simulation(10**5))]
    values = [float(estimate) for estimate in estimates]
    chance = math.sqrt(float(printed) * (1 - float(printed)) / _PRINTED_PATHS)
    return {
        "printed": printed,
        "readings": f"{min(values):.3f} to {max(values):.3f}",
        "no_reading_fits": all(e.value - e.error > float(printed) + 5 * chance for e in estimates),
    }


def _curves(capitals: Any, horizons: Any, options: str) -> Any:
    """ψ by case and point, where either the capital or the horizon varies."""
    points = f"-u {','.join(map(str, capitals))} -T {','.join(map(str, horizons))}"
    rows = PAPER.solve("light", f"--set case=1:4 {points} --digits 6 {options}")["values"]
    return np.array([float(row["ruin"]) for row in rows]).reshape(len(_CASES), len(horizons), len(capitals))


def _figures() -> Findings:
    times, capitals = [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50], [1, 5, 10, 15, 20, 30, 40, 50]
    exact, rough = (_curves(capitals, times, options) for options in ("", f"--method {_APPROXIMATION}"))
    cuts: list[Any] = [(f"$u = {u}$", "horizon $T$", times, np.s_[:, :, capitals.index(u)]) for u in (10, 20)]
    cuts += [(f"$T = {t}$", "initial capital $u$", capitals, np.s_[:, times.index(t)]) for t in (20, 50)]
    with PAPER.figure("light", 2, 2) as panels:
        for axes, (title, label, points, cut) in zip(panels, cuts, strict=True):
            for case, line, dots in zip(_CASES, rough[cut], exact[cut], strict=True):
                axes.plot(points, line, color=f"C{case - 1}", linewidth=1, label=f"case ({case})")
                axes.plot(points, dots, ".", color=f"C{case - 1}")
            axes.set(title=title, xlabel=label, ylabel=r"$\psi(u, T)$")
    return {
        "approximation_gap": f"{max(abs(exact - rough)[cut].max() for *_, cut in cuts):.1g}",
        "light_rises": all((np.diff(exact[cut], axis=0) > 0).all() for *_, cut in cuts),
    }


def _without_capital() -> Findings:
    models = [PAPER.model("light", case=case) for case in _CASES]
    exact = [rs.solve(model, horizon=1).estimate(0) for model in models]
    simulated = [rs.solve(model, horizon=1, **simulation(4 * 10**6)).estimate(0) for model in models]
    rows = [
        [f"`{exact[0].method}`", *(f"{float(estimate):.4f}" for estimate in exact)],
        ["`simulation`", *(with_error(estimate, 4) for estimate in simulated)],
    ]
    return {
        "without_capital": markdown_table(["ψ(0, 1)", *(f"case ({case})" for case in _CASES)], rows),
        "light_falls": rises(exact[::-1])
        and rises(simulated[::-1])
        and all(map(are_consistent, exact, simulated)),
    }
