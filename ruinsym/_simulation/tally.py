"""What the paths scored, and the 99% intervals that follow from it."""

from dataclasses import dataclass

import mpmath

from ruinsym._estimate import Estimate
from ruinsym._laws.law import Floats

_EACH_SIDE = 0.005
# With fewer effective hits than this, the scores seen say too little about the size of those not seen.
_FEW_HITS = 30

Cell = tuple[int, ...]


@dataclass(frozen=True)
class Tally:
    paths: int
    sums: Floats
    squares: Floats
    note: str = ""
    interrupted: bool = False

    def proportion(self, cell: Cell, bias: float = 0.0) -> Estimate:
        """For scores of 0 or 1. `bias` bounds what stopping paths early may have cost."""
        hits = float(self.sums[cell])
        return self.estimate(hits / self.paths, binomial_error(hits, self.paths) + bias)

    def mean(self, cell: Cell, bias: float = 0.0, largest: float = 1.0) -> Estimate:
        """For weighted scores of one sign; `largest` is about as much as one path can score."""
        return self.estimate(float(self.sums[cell]) / self.paths, self.error(cell, largest) + bias)

    def error(self, cell: Cell, largest: float = 1.0) -> float:
        """The half-width for a mean of weighted scores.

        The scores are matched, in mean and variance, by one weight times a score of 0 or 1. With many hits
        that gives the normal interval; with few or none it keeps the exact binomial one's caution.
        """
        total, squares = abs(float(self.sums[cell])), float(self.squares[cell])
        weight = squares / total if total else 0.0
        if not weight or self.effective_hits(cell) < _FEW_HITS:
            weight = max(weight, largest)
        return weight * binomial_error(min(total / weight, self.paths), self.paths) if weight else 0.0

    def effective_hits(self, cell: Cell) -> float:
        """How many equal scores would carry as much information."""
        total, squares = float(self.sums[cell]), float(self.squares[cell])
        return total / squares * total if squares > 0 else 0.0

    def estimate(self, value: float, error: float, log_unit: float = 0.0, note: str = "") -> Estimate:
        """An estimate from scores that were counted in units of exp(log_unit), to keep them in range."""
        numbers = [mpmath.mpf(number) for number in (value, error)]
        if log_unit:
            unit = mpmath.exp(log_unit, prec=53)
            numbers = [mpmath.fmul(number, unit, prec=53) for number in numbers]
        notes = " ".join(filter(None, (note, self.note)))
        return Estimate(numbers[0], numbers[1], "statistical", "simulation", notes)


def binomial_error(hits: float, paths: int) -> float:
    """The longer arm of the Clopper-Pearson interval, which covers at least 99% at any number of hits."""
    from scipy.special import betaincinv

    # The interval for the misses is its mirror image, and the rarer outcome keeps the digits.
    hits = max(min(hits, paths - hits), 0.0)
    share = hits / paths
    upper = betaincinv(hits + 1, paths - hits, 1 - _EACH_SIDE)
    lower = betaincinv(hits, paths - hits + 1, _EACH_SIDE) if hits >= 1 else 0.0
    return float(max(upper - share, share - lower))
