"""The simulation's speed against NumPy's bare draws, its use of two cores, and its memory."""

import numpy as np
from measure import peak_megabytes, report, seconds

import ruinsym as rs

MODEL = "rs.classical(claims=rs.Exponential(rate=1), rate=1, loading=0.2)"
HORIZON, PATHS = 100, 200_000
# About 1 path in 100 is ruined from this capital, so paths take very nearly HORIZON claims each.
CAPITAL = 20
CHUNK = 2**16


def simulate(workers: int, paths: int = PATHS) -> None:
    model = rs.classical(claims=rs.Exponential(rate=1), rate=1, loading=0.2)
    rs.solve(model, horizon=HORIZON, method="simulation", paths=paths, workers=workers).ruin(CAPITAL)


def draw_only() -> None:
    """A wait and a claim for each event, in chunks that stay in the cache: NumPy at its fastest."""
    rng, buffer = np.random.default_rng(0), np.empty(CHUNK)
    for _ in range(int(0.99 * 2 * HORIZON * PATHS) // CHUNK):
        rng.standard_exponential(out=buffer)


def memory(paths: int) -> float:
    solution = f"rs.solve({MODEL}, horizon=1, method='simulation', paths={paths})"
    return peak_megabytes(f"import ruinsym as rs\n{solution}.ruin(1)")


def main() -> None:
    simulate(1, paths=1000)  # compiles the kernels
    report(
        "simulation / NumPy's draws, one core", seconds(lambda: simulate(1)) / seconds(draw_only), at_most=2
    )
    one, two = (seconds(lambda count=count: simulate(count, 10 * PATHS), repeats=3) for count in (1, 2))
    report("speed of two cores / one", one / two, at_least=1.7)
    report("memory at 1e8 paths / at 1e6", memory(10**8) / memory(10**6), at_most=1.05)


if __name__ == "__main__":
    main()
