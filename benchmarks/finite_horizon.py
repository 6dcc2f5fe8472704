"""ψ(10, T = 20) of the multi-class model's fourth case: 15 digits against 1e5 simulated paths."""

import sympy
from measure import report, seconds

import ruinsym as rs


def ruin(**keywords):
    sympy.core.cache.clear_cache()
    model = rs.Portfolio(
        loading=0.05,
        lines={name: rs.Exponential(rate=rate) for name, rate in zip("abc", (0.5, 2, 3), strict=True)},
        sources=[
            {"lines": list(hit), "rate": rate}
            for hit, rate in zip(("a", "b", "c", "ab", "bc"), (1, 2, 3, 6, 12), strict=True)
        ],
    )
    return rs.solve(model, horizon=20, **keywords).estimate(10)


if __name__ == "__main__":
    inversion = seconds(lambda: ruin(digits=15))
    simulation = seconds(lambda: ruin(method="simulation", paths=100_000))
    print(f"inversion {inversion * 1e3:.0f} ms; simulation on all cores {simulation * 1e3:.0f} ms")
    report("time of 15 digits over that of 1e5 paths", inversion / simulation, at_most=1)
