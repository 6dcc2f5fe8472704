"""The grid methods: their cost beside plain FFTs, and how it grows with the grid."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from measure import report, seconds

import ruinsym as rs
from ruinsym._methods.any_law import Pollaczek, pollaczek
from ruinsym._options import Options

CAPITALS = np.linspace(1, 1000, 1000)
CELLS = (50_000, 500_000)


def lognormal() -> rs.Portfolio:
    """A new model each time, so that nothing is remembered from the last run."""
    return rs.classical(claims=rs.Lognormal(mu=-1.62, sigma=1.8), rate=1, loading=0.1)


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    signal = np.random.default_rng(1).random(1 << 20)
    fft = seconds(lambda: np.fft.rfft(signal))
    solving = seconds(lambda: rs.solve(lognormal(), digits=6).ruin(CAPITALS))
    report("1,000 lognormal capitals to 6 digits, in real FFTs of length 2^20", solving / fft, at_most=20)
    surplus = Pollaczek(lognormal(), Options()).surplus
    found = pollaczek.ruin(surplus, CAPITALS, 6)
    report("their largest relative error", (found.errors / found.values).max(), at_most=5e-7)

    small, large = (partial(pollaczek.level, surplus, CAPITALS, 1010 / cells, cells) for cells in CELLS)
    report("ten times the grid, time", seconds(large) / seconds(small), at_most=15)
    report("ten times the grid, memory", peak_bytes(large) / peak_bytes(small), at_most=15)


if __name__ == "__main__":
    main()
