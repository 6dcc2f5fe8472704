"""Tables 1 to 3, the figure, and the orderings that the paper states."""

from pathlib import Path
from typing import Any

import mpmath
import numpy as np

import ruinsym as rs
from derivations.paper import Findings, Paper, markdown_table, rises
from derivations.tables import PrintedTable, all_agree, simulation, units_off

PAPER = Paper(Path(__file__).parent, {"lomax": {}, "discrete": {}, "markov": {}, "one_event": {}})


def findings() -> Findings:
    return _lomax() | _two_point() | _discrete() | _markov() | _one_event()


def _lomax() -> Findings:
    table = PrintedTable(PAPER, "table1")
    table.audit("lomax", {"method": "two-sided-bounds"}, rows="3")
    table.audit("lomax", simulation(4 * 10**6), rows="4:5")
    table.audit("lomax_comonotone", simulation(10**7), rows="6", ignore=["alpha"])
    alphas, capitals = [row["alpha"] for row in table.rows], list(table.rows[0])[1:]

    def ruin(u: str, order: list[str] = alphas) -> list[Any]:
        return [table.cells[alphas.index(alpha), u].first.estimate for alpha in order]

    def ranking(u: str) -> list[str]:
        return sorted(alphas, key=lambda alpha: ruin(u, [alpha])[0].value)

    stated = {"20": ["inf", "0", "2", "2/3"], "200": ["0", "inf", "2/3", "2"]}
    rows = [[u, ", ".join(order), ", ".join(ranking(u))] for u, order in stated.items()]
    _draw_lomax(table)
    return {
        "table1": table.published(),
        "ends_are_right": all_agree(cell for (_, u), cell in table.cells.items() if u in ("0", "inf")),
        "interior_is_wrong": all(table.cells[row, u].is_wrong for row in range(3) for u in capitals[1:-1]),
        "table1_gap": f"{max(abs(cell.excess) for cell in table.cells.values()):.2f}",
        "rankings": markdown_table(["u", "α by rising ψ, as stated", "as computed"], rows),
        "rankings_are_wrong": all(
            ranking(u) != order and rises(ruin(u, ranking(u))) for u, order in stated.items()
        ),
        "order_depends_on_capital": rises(ruin("0")[::-1]) and rises(ruin("inf")),
    }


def _draw_lomax(table: PrintedTable) -> None:
    with PAPER.figure("lomax") as (axes,):
        for index, row in enumerate(table.rows):
            cells = [table.cells[index, u].first for u in list(row)[1:-1]]
            capitals, colour = [float(cell.u) for cell in cells], f"C{index}"
            label = rf"$\alpha = {row['alpha']}$".replace("inf", r"\infty")
            axes.plot(capitals, [float(cell.estimate) for cell in cells], ".-", color=colour, label=label)
            axes.plot(capitals, [float(cell.printed) for cell in cells], "x", color=colour)
        axes.set_xscale("symlog", linthresh=4, linscale=0.5)
        axes.set_xticks(capitals, [f"{u:g}" for u in capitals], fontsize="small")
        axes.set(xlabel="initial capital $u$", ylabel=r"$\psi(u)$", xlim=(-0.3, 800))


def _with_limit(name: str, model: str) -> PrintedTable:
    """Its last column is the comonotone limit, which is a model of its own."""
    table = PrintedTable(PAPER, name)
    table.audit(model, ignore=["alpha=inf"])
    table.audit_column("alpha=inf", f"{model}_comonotone", [row["u"] for row in table.rows])
    return table


def _two_point() -> Findings:
    table = _with_limit("table2", "two_point")
    highest = max(table.cells, key=lambda place: table.cells[place].first.estimate.value)
    return {
        "table2": table.published(),
        "table2_agrees": all_agree(table.cells.values()),
        "peak_is_at_seven": highest[1] == "alpha=7",
    }


def _discrete() -> Findings:
    table = _with_limit("table3", "discrete")
    flagged = [cell.first for cell in table.cells.values() if cell.first.verdict != "agrees"]
    checks = [(cell, _by_quadrature(float(cell.parameters["alpha"]), int(cell.u))) for cell in flagged]
    rows = [
        [
            str(cell.u),
            f"{float(cell.parameters['alpha']):g}",
            cell.printed,
            f"{float(cell.estimate):.8f}",
            f"{value:.8f}",
        ]
        for cell, value in checks
    ]
    stated = {"0": "inf 4 2 1 0 0,1", "2": "0 0,1 inf 4 2 1", "inf": "0 0,1 1 2 inf 4"}
    capitals = [row["u"] for row in table.rows]
    return {
        "table3": table.published(),
        "slips": markdown_table(["u", "α", "printed", "`mixture`", "the formula"], rows),
        "slip_count": str(len(flagged)),
        "slips_are_last_digits": bool(checks)
        and all(0.5 < units_off(cell.printed, value) < 1 for cell, value in checks),
        "orderings_hold": all(
            rises(table.cells[capitals.index(u), f"alpha={alpha}"].first.estimate for alpha in order.split())
            for u, order in stated.items()
        ),
    }


def _by_quadrature(alpha: float, u: int, q: float = 0.3, mean: float = 2) -> float:
    """With the chance p of a geometric claim, ψ = (mean − 1) p/(1 − p) · ((1 − 1/mean)/(1 − p))^u, or 1.

    Given the frailty t ~ Gamma(1/α), p = exp(−t (q^−α − 1)), and ruin is certain if p · mean ≥ 1.
    """
    rate = q**-alpha - 1
    critical = mpmath.log(mean) / rate

    def weighted(t: Any) -> Any:
        p = mpmath.exp(-t * rate)
        ruin = (mean - 1) * p / (1 - p) * ((1 - 1 / mean) / (1 - p)) ** u
        return ruin * t ** (1 / alpha - 1) * mpmath.exp(-t)

    rest = mpmath.quad(weighted, [critical, 2 * critical, 10 * critical, mpmath.inf])
    return float((mpmath.gammainc(1 / alpha, 0, critical) + rest) / mpmath.gamma(1 / alpha))


def _markov() -> Findings:
    capitals, limit = np.arange(41), 0.3 * 2.5  # the chance of a claim, times its mean
    curves = {
        correlation: rs.solve(PAPER.model("markov", correlation=correlation)).ruin(capitals)
        for correlation in (0, 0.2, 0.5, 0.8, 1)
    }
    with PAPER.figure("markov") as (axes,):
        for correlation, curve in curves.items():
            axes.plot(capitals, curve, ".-", markersize=3, linewidth=1, label=rf"$\pi = {correlation}$")
        axes.axhline(limit, color="grey", linestyle=":", label=r"$\pi \to 1$")
        axes.set(xlabel="initial capital $u$", ylabel=r"$\psi(u)$", xlim=(-1, 54))
    nearly = rs.solve(PAPER.model("markov", correlation="1 - 1e-9")).ruin(capitals)
    *below, at_one = curves.values()
    return {
        "markov_rises": bool((np.diff(below, axis=0) > 0).all()),
        "markov_jumps": np.allclose(nearly, limit) and np.allclose(at_one, 0.3),
    }


def _one_event() -> Findings:
    alphas = (1, 3, 5)
    estimates = [rs.solve(PAPER.model("one_event", alpha=alpha), digits=4).estimate(10) for alpha in alphas]
    return {
        "copula_values": ", ".join(
            f"{float(e):.3f} at α = {a}" for a, e in zip(alphas, estimates, strict=True)
        ),
        "copula_raises_ruin": rises(estimates),
    }
