"""Tables 1 to 3, the bounds (5), and the claim that a common shock lowers ψ."""

from pathlib import Path

import ruinsym as rs
from derivations.paper import Findings, Paper, rises
from derivations.tables import Checked, PrintedTable, all_agree, simulation

PAPER = Paper(Path(__file__).parent, {"finite": {"horizon": 5}, "ultimate": {"method": "upper-bound"}})
_PRINTED_PATHS = 500_000
_TOLERANCE = "0.003"
_LONG_HORIZON = 500


def findings() -> Findings:
    first, second = PrintedTable(PAPER, "table1"), PrintedTable(PAPER, "table2")
    approximated = first.audit("finite", tolerance=_TOLERANCE, digits=3)
    simulated = second.audit("finite", simulation(2 * 10**6), printed_paths=_PRINTED_PATHS, digits=3)
    wrong = [cell for cell in simulated if cell.is_wrong]
    _draw(approximated, simulated)
    return {
        "tolerance": _TOLERANCE,
        "table1": first.published(),
        "table1_agrees": all_agree(approximated),
        "table1_gap": f"{max(abs(cell.excess) for cell in approximated):.4f}",
        "table2": second.published(),
        "table2_is_high": len(wrong) > len(simulated) / 2 and all(cell.excess > 0 for cell in wrong),
        "table2_gap": f"{max(cell.excess for cell in wrong):.3f}",
        **_order_of_lines(first),
        **_effect_of_shocks(approximated),
        **_long_horizon(),
    }


def _order_of_lines(table: PrintedTable) -> Findings:
    printed = table.rows[0]["(5,0)"]
    solution = rs.solve(PAPER.model("finite", **{"lambda": 0}), horizon=5)
    kept, swapped = solution.ruin([(5, 0), (0, 5)])
    return {
        "printed": printed,
        "kept": f"{kept:.4f}",
        "swapped": f"{swapped:.4f}",
        "exponential_is_first": bool(
            abs(kept - float(printed)) < float(_TOLERANCE) < abs(swapped - float(printed))
        ),
    }


def _effect_of_shocks(cells: list[Checked]) -> Findings:
    points: dict[object, list[rs.Estimate]] = {}
    for cell in cells:
        points.setdefault((cell.first.u, cell.first.horizon), []).append(cell.first.estimate)
    shares = [(none.value - half.value) / (none.value - full.value) for none, half, full in points.values()]
    return {
        "shocks_lower_ruin": all(rises(estimates[::-1]) for estimates in points.values()),
        "shares": f"{float(min(shares)):.0%} to {float(max(shares)):.0%}",
    }


def _long_horizon() -> Findings:
    table = PrintedTable(PAPER, "table3")
    capitals = [row["u"].strip("()").split(",") for row in table.rows]
    # Without a common shock the upper bound is ψ itself, and an infinite capital leaves the other line alone.
    exact = {"first line": "({0},inf)", "second line": "(inf,{1})", "upper bound": "({0},{1})"}
    for column, pattern in exact.items():
        table.audit_column(column, "ultimate", [pattern.format(*u) for u in capitals], "lambda=0")
    table.audit_column("lower bound", "ultimate", [row["u"] for row in table.rows], method="lower-bound")
    ignored = [*exact, "lower bound"]
    exact_cells = list(table.cells.values())
    simulated = table.audit(
        "ultimate", horizon=_LONG_HORIZON, printed_paths=_PRINTED_PATHS, ignore=ignored, digits=3
    )
    ultimate, cut = (
        [table.cells[index, column].first.estimate.value for index in range(len(capitals))]
        for column in ("upper bound", "lambda=0")
    )
    return {
        "table3": table.published(),
        "exact_columns_agree": all_agree(exact_cells),
        "table3_passes": all(cell.first.verdict != "disagrees" for cell in table.cells.values()),
        "table3_gap": f"{max(abs(cell.excess) for cell in simulated):.4f}",
        "shortfall": f"{float(max(whole - part for whole, part in zip(ultimate, cut, strict=True))):.3f}",
    }


def _draw(*tables: list[Checked]) -> None:
    with PAPER.figure("gaps") as (axes,):
        for cells, label, mark in zip(tables, ("Table 1", "Table 2"), ".x", strict=True):
            axes.plot([float(c.first.estimate) for c in cells], [c.excess for c in cells], mark, label=label)
        axes.set(xlabel=r"computed $\psi$", ylabel="printed less computed")
