"""Tables 1 to 3, the figure, and the paper's adjustment coefficient."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mpmath

import ruinsym as rs
from derivations.paper import Findings, Paper, markdown_table, with_error
from derivations.tables import PrintedTable, all_agree, are_consistent, excludes, simulation, units_off

_BOUND = "refined-chernoff-bound"  # the paper's (22)
PAPER = Paper(Path(__file__).parent, {"term": {}, "term-bound": {"method": _BOUND}})
_STATED_R = "0.1223674"
_FORCE, _TERM = math.log(1.05), 20


def findings() -> Findings:
    result = PAPER.solve("term", f"-u 0.9 --method {_BOUND}")
    premium = float(result["facts"]["net_premium"]["value"])
    _draw(_schedule(result, "generating function of the loss"))
    return {
        "premium": f"{premium:.10f}",
        **_losses(premium),
        **_whole_years(),
        **_bounds(premium),
        **_adjustment(premium, result["facts"]),
    }


def _schedule(result: Any, name: str) -> Any:
    return next(schedule for schedule in result["schedules"] if schedule["name"] == name)


def _annuity(time: Any) -> Any:
    return (1 - mpmath.exp(-_FORCE * time)) / _FORCE


def _loss(premium: float, time: Any) -> Any:
    """The discounted loss from a death at that time."""
    return mpmath.exp(-_FORCE * time) - premium * _annuity(time)


def _largest_gap(table: PrintedTable, column: str, values: Iterable[Any]) -> float:
    return max(units_off(row[column], float(v)) for row, v in zip(table.rows, values, strict=True))


def _losses(premium: float) -> Findings:
    table = PrintedTable(PAPER, "table1")
    schedule = _schedule(PAPER.solve("term", "-u 0"), "transition probabilities")
    deaths = [cell["value"] for cell in schedule["columns"]["dead"][1:]]
    losses = [_loss(premium, int(row["t"])) for row in table.rows]
    rows = [
        [row["t"], row["death by t"], f"{float(death):.10f}", row["loss"], f"{float(loss):.8f}"]
        for row, death, loss in zip(table.rows, deaths, losses, strict=True)
    ]
    gap = max(_largest_gap(table, "death by t", deaths), _largest_gap(table, "loss", losses))
    return {
        "table1": markdown_table(["t", "death by t", "computed", "loss", "computed"], rows),
        "table1_agrees": gap <= 0.5,
    }


def _whole_years() -> Findings:
    table = PrintedTable(PAPER, "table2")
    middles = [(float(row["u above"]) + float(row["u below"] or 1)) / 2 for row in table.rows]
    cells = table.audit_column("ruin", "term", [f"{u:.4f}" for u in middles], "grid=1")
    yearly, exact = (rs.solve(PAPER.model("term", grid=grid)).estimate(0.97) for grid in (1, 0))
    simulated = rs.solve(PAPER.model("term"), **simulation(10**7)).estimate(0.97)
    return {
        "table2": table.published(),
        "table2_agrees": all_agree(cells),
        "exact": f"{float(exact):.6f}",
        "simulated": with_error(simulated, 6),
        "whole_years_miss_ruin": yearly.value == 0
        and are_consistent(exact, simulated)
        and excludes(simulated, 0),
    }


def _bounds(premium: float) -> Findings:
    table = PrintedTable(PAPER, "table3")
    capitals = [float(row["u"]) for row in table.rows]
    ruin = table.audit_column("ruin", "term", capitals, "grid=1")
    bounds = table.audit_column("bound (22)", "term", capitals, method=_BOUND)
    solution = rs.solve(PAPER.model("term"), method=_BOUND)
    minimisers = [re.findall(r"r = (\d+\.\d+)", solution.estimate(u).note)[0] for u in capitals]
    used, gain = float(_STATED_R) / 10, premium * _annuity(_TERM)
    lundberg = [math.exp(-used * u) for u in capitals]
    refined = [math.expm1(used * gain) / math.expm1(used * (u + gain)) for u in capitals]
    last = table.rows[-1]
    rows = [
        [row["u"], row["bound (22)"], f"{float(cell.first.estimate):.9f}", row["minimiser"], minimiser]
        for row, cell, minimiser in zip(table.rows, bounds, minimisers, strict=True)
    ]
    return {
        "table3": table.published(),
        "bounds": markdown_table(["u", "bound (22)", "computed", "minimiser", "computed"], rows),
        "table3_agrees": all_agree(ruin + bounds),
        "minimisers_agree": _largest_gap(table, "minimiser", minimisers) <= 5,
        "used": f"{used:.8f}",
        "a_tenth_was_used": _largest_gap(table, "bound (20)", lundberg) <= 0.5
        and _largest_gap(table, "bound (23)", refined) <= 0.5,
        "last_capital": last["u"],
        "minimum_is_undercut": float(last["bound (23)"]) < float(last["bound (22)"]),
    }


def _generating_function(premium: float, r: float) -> float:
    """E exp(rL), by quadrature over the time of death under the model's Makeham law."""
    a, b, c = 0.0004, 3.4674e-6 * 10 ** (0.06 * 30), 10**0.06

    def survival(t: Any) -> Any:
        return mpmath.exp(-a * t - b * (c**t - 1) / math.log(c))

    deaths = mpmath.quad(
        lambda t: mpmath.exp(r * _loss(premium, t)) * survival(t) * (a + b * c**t), [0, _TERM]
    )
    return float(deaths + survival(_TERM) * mpmath.exp(-r * premium * _annuity(_TERM)))


def _adjustment(premium: float, facts: Any) -> Findings:
    excesses = [_generating_function(premium, float(_STATED_R) / k) - 1 for k in (1, 10)]
    return {
        "stated": _STATED_R,
        "excess_at_stated": f"{excesses[0]:.1e}",
        "excess_at_used": f"{excesses[1]:.1e}",
        "there_is_no_root": float(facts["mean_loss"]["value"]) == 0
        and "adjustment_coefficient" not in facts
        and min(excesses) > 0,
    }


def _draw(schedule: Any) -> None:
    values = [float(cell["value"]) for cell in schedule["columns"]["E exp(rL)"]]
    with PAPER.figure("generating_function") as (axes,):
        axes.semilogy([float(r) for r in schedule["points"]], values, ".-", label="$E\\,e^{rL}$")
        axes.set(xlabel="$r$")
