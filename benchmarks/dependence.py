"""Heilpern's Table 1, for dependent Lomax claims: solved to 4 digits, against simulated to 3.

To 3 digits means a 99% interval of half a unit in each value's third significant digit. That takes too
many paths to wait for, so a shorter run is timed and scaled: the error falls as 1/√paths.
"""

import math
import time

import sympy
from measure import report

import ruinsym as rs

CAPITALS = [0, 4, 20, 60, 100, 200, 400, 600, math.inf]
DEPENDENCE = [None, "Clayton(alpha='2/3')", "Clayton(alpha=2)", "Comonotone()"]
PATHS = 1_000_000


def row(dependence: str | None, **options: object) -> tuple[list[rs.Estimate], float]:
    """One row of the table, and the processor time that it took."""
    start = time.process_time()
    model = rs.classical(claims="Lomax(shape=2, scale=3)", rate=4, premium=24, dependence=dependence)
    estimates = rs.solve(model, **options)._estimates([sympy.S(capital) for capital in CAPITALS])
    return estimates, time.process_time() - start


def half_unit(estimate: rs.Estimate, digits: int) -> float:
    """ψ(∞) = 0 has no significant digits, and asks for nothing."""
    return 0.5 * 10.0 ** (math.floor(math.log10(estimate.value)) + 1 - digits) if estimate.value else math.inf


def main() -> None:
    solving = simulating = 0.0
    for dependence in DEPENDENCE:
        # Imports and compiling stay out of both figures.
        row(dependence, digits=1)
        row(dependence, method="simulation", paths=1_000)
        solved, solve_time = row(dependence, digits=4)
        assert all(estimate.error <= half_unit(estimate, 4) for estimate in solved)
        simulated, sample_time = row(dependence, method="simulation", paths=PATHS, workers=1)
        shortfall = max(float(s.error) / half_unit(e, 3) for s, e in zip(simulated, solved, strict=True))
        _, set_up = row(dependence, method="simulation", paths=1, workers=1)
        needed = set_up + max(sample_time - set_up, 0) * shortfall**2
        print(
            f"{dependence or 'independent'}: solved in {solve_time:.2f} s; "
            f"simulating takes {PATHS * shortfall**2:.2g} paths and {needed:.1f} s"
        )
        solving, simulating = solving + solve_time, simulating + needed
    report("Table 1: time to simulate 3 digits / time to solve 4", simulating / solving, at_least=1)


if __name__ == "__main__":
    main()
