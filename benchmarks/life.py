"""Simulation of life portfolios: time against the number of policies, and memory against paths."""

import numpy as np
from measure import peak_megabytes, report, seconds

import ruinsym as rs

MORTALITY = "Makeham(a=0.0005, b=7.5858e-5, c=10**0.038)"
TRANSITIONS = [
    {"from": "active", "to": "disabled", "intensity": "Makeham(a=0.0004, b=3.4674e-6, c=10**0.06)"},
    {"from": "disabled", "to": "active", "intensity": 0.1},
    {"from": "active", "to": "dead", "intensity": MORTALITY, "benefit": 5},
    {"from": "disabled", "to": "dead", "intensity": MORTALITY, "benefit": 5},
]
PAYMENTS = {"premium": {"active": "1.05*net"}, "annuity": {"disabled": 1}, "transitions": TRANSITIONS}
# No path reaches this capital, so none is cut short.
CAPITALS = [0, 100, 1e9]


def alike(count: int) -> rs.LifePortfolio:
    return rs.LifePortfolio(interest=0.03, policies=[{"count": count, "age": 40, "term": 20, **PAYMENTS}])


def mixed(count: int) -> rs.LifePortfolio:
    """Equal numbers at 25 ages and 4 terms."""
    kinds = [{"age": age, "term": term} for age in range(30, 55) for term in (5, 10, 15, 20)]
    policies = [{"count": count // len(kinds), **kind, **PAYMENTS} for kind in kinds]
    return rs.LifePortfolio(interest=0.03, policies=policies)


def all_different(count: int) -> rs.LifePortfolio:
    """Each policy has an age and a term of its own, and so its own premium and reserves."""
    draws = np.random.default_rng(0).uniform((25, 5), (55, 20), (count, 2)).round(4).tolist()
    policies = [{"age": age, "term": term, **PAYMENTS} for age, term in draws]
    return rs.LifePortfolio(interest=0.03, policies=policies)


def seconds_per_path(model: rs.LifePortfolio, paths: int) -> float:
    """Without the valuation, which is done once. What else is done once counts against the paths."""
    solution = rs.solve(model, method="simulation", paths=paths, workers=1)
    solution.ruin(CAPITALS)
    return seconds(lambda: solution.ruin(CAPITALS), repeats=3) / paths


def megabytes(paths: int) -> float:
    return peak_megabytes(
        "import ruinsym as rs\n"
        f"policy = dict(count=1000, age=40, term=20, **{PAYMENTS})\n"
        "model = rs.LifePortfolio(interest=0.03, policies=[policy])\n"
        f"rs.solve(model, paths={paths}, workers=1).ruin({CAPITALS})"
    )


def main() -> None:
    for name, build in (("alike", alike), ("mixed", mixed), ("all different", all_different)):
        small, large = (seconds_per_path(build(count), 5_000_000 // count) for count in (1000, 10_000))
        print(f"policies {name}: {1e3 * small:.3g} ms a path for 1,000, and {1e3 * large:.3g} ms for 10,000")
        report(f"time per path, 10,000 over 1,000 policies ({name})", large / small, at_most=12)
    report("peak memory, 100,000 over 1,000 paths", megabytes(100_000) / megabytes(1000), at_most=1.05)


if __name__ == "__main__":
    main()
