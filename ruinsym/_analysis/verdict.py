"""Whether several estimates of the same numbers agree."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import mpmath

from ruinsym._present.report import Row

# The chance that correct methods are found to disagree, over all comparisons together.
FALSE_ALARM = 0.001
_Z_99 = NormalDist().inv_cdf(0.995)


@dataclass(frozen=True)
class Comparison:
    """`first` has an error. `second` has one too, or is a bound."""

    first: Row
    second: Row
    gap: mpmath.mpf  # negative where a bound holds
    allowed: mpmath.mpf

    @property
    def agrees(self) -> bool:
        return bool(self.gap <= self.allowed)

    @property
    def is_two_sided(self) -> bool:
        return self.second.estimate.error is not None


def comparisons(points: Sequence[Sequence[Row]]) -> list[Comparison]:
    """Every pair at each point, but for approximations.

    Proved and estimated errors add. Statistical ones add in squares, and are widened from 99% to
    1 − FALSE_ALARM/n for n comparisons that involve chance (Bonferroni).
    """
    pairs = [pair for rows in points for pair in _pairs(rows)]
    by_chance = sum(any(row.estimate.guarantee == "statistical" for row in pair) for pair in pairs)
    widening = -NormalDist().inv_cdf(FALSE_ALARM / (2 * max(by_chance, 1))) / _Z_99
    return [_compared(first, second, widening) for first, second in pairs]


def _pairs(rows: Sequence[Row]) -> Iterator[tuple[Row, Row]]:
    values = [row for row in rows if row.estimate.error is not None]
    bounds = [row for row in rows if row.estimate.guarantee in ("upper-bound", "lower-bound")]
    yield from itertools.combinations(values, 2)
    yield from itertools.product(values, bounds)


def _compared(first: Row, second: Row, widening: float) -> Comparison:
    estimates = [row.estimate for row in (first, second) if row.estimate.error is not None]
    certain = mpmath.fsum(e.error for e in estimates if e.guarantee != "statistical")
    random = mpmath.sqrt(
        mpmath.fsum((e.error for e in estimates if e.guarantee == "statistical"), squared=True)
    )
    difference, allowed = first.estimate.value - second.estimate.value, certain + widening * random
    if second.estimate.error is not None:
        return Comparison(first, second, abs(difference), allowed)
    # A bound that is attained is good only to its own digits.
    allowed += abs(second.estimate.value) * mpmath.mpf(10) ** (1 - min(second.digits, 15))
    gap = difference if second.estimate.guarantee == "upper-bound" else -difference
    return Comparison(first, second, gap, allowed)
