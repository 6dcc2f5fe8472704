"""ψ given the frailty, by whichever method fits the model that is left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import sympy
from numpy.typing import NDArray

from ruinsym._errors import OutOfReach
from ruinsym._laws.given_frailty import MEAN_ACCURACY, GivenFrailty
from ruinsym._laws.law import Floats
from ruinsym._laws.quadrature import TINY
from ruinsym._methods.any_law import finite, pollaczek
from ruinsym._methods.any_law.amounts import Amount, Shock
from ruinsym._methods.successive import batched, constant_claims
from ruinsym._methods.table import best_estimates
from ruinsym._models.claim_sequence import ClaimSequence

_VAST_LOADING = 1e100  # past which claims count for nothing
_LARGEST_LOG = 300.0
# The coarsest grids of the quick tries, and the digits that they can reach.
_QUICK_CELLS, _QUICK_DIGITS = (32, 256), 8


@dataclass(frozen=True)
class Conditional:
    """Called with values of W, it gives ψ and its errors: a row for each, by horizon and then capital.

    Capitals are finite. Horizons are positive, and either all finite or the one infinite horizon.
    """

    sequence: ClaimSequence
    capitals: Sequence[sympy.Expr]
    horizons: Sequence[sympy.Expr]
    digits: int
    certain: float  # the chance that ruin is certain, beside which a small error does not count

    def __call__(self, frailties: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            values, errors = self._solved(frailties.tolist())
        if not np.isfinite(values + errors).all():
            raise OutOfReach("the model's numbers are too far apart for doubles. Use less extreme ones.")
        return np.clip(values, 0, 1), np.minimum(errors, 1)

    def _solved(self, frailties: list[float]) -> tuple[Floats, Floats]:
        is_endless, is_comonotone = self.horizons[0] is sympy.oo, self.sequence.copula is None
        if not self.sequence.is_direct(self.horizons[0]):
            solve = self._by_best_method
        elif is_comonotone and self.sequence.model._volatility == 0:
            solve = self._constant_ever if is_endless else self._constant_within
        elif is_endless:
            return self._all_ever(frailties)
        else:
            solve = self._within
        values, errors = np.transpose([solve(w) for w in frailties], (1, 0, 2))
        return values, errors

    @property
    def _points(self) -> Floats:
        return np.array(self.capitals, float)

    def _by_best_method(self, w: float) -> tuple[Floats, Floats]:
        model = self.sequence.with_claims(self.sequence.simplest_given(w))
        cells = [e for row in best_estimates(model, self.capitals, self.horizons, self.digits) for e in row]
        return np.array([e.value for e in cells], float), np.array([e.error for e in cells], float)

    def _constant_ever(self, w: float) -> tuple[Floats, Floats]:
        size, critical = math.exp(-min(w, _LARGEST_LOG)), float(self.sequence.critical_mean)
        if critical == 0:  # then only claims of 0 escape certain ruin
            return np.zeros(len(self.capitals)), np.zeros(len(self.capitals))
        return constant_claims.ever(min(size / critical, 1.0), self._points / size)

    def _constant_within(self, w: float) -> tuple[Floats, Floats]:
        size = math.exp(-min(max(w, -_LARGEST_LOG), _LARGEST_LOG))
        rate, premium = float(self.sequence.frequency), float(self.sequence.model._premium)
        # Rounding must not make a whole number of claims exceed the capital that they just use up.
        capitals = self._points / size * (1 + 4 * constant_claims.EPSILON * (1 + abs(w)))
        cells = [
            constant_claims.within(rate * time, premium * time / size, capital)
            for time in map(float, self.horizons)
            for capital in capitals.tolist()
        ]
        values, errors = np.transpose(cells)
        return values, errors

    def _all_ever(self, frailties: list[float]) -> tuple[Floats, Floats]:
        """The quick way first, and the careful one wherever that falls short."""
        sequence, points = self.sequence, self._points
        laws = [sequence.given(w) if sequence.copula else sequence.simplest_given(w) for w in frailties]
        means = np.array([law.mean for law in laws], float)
        loadings = np.clip(float(sequence.critical_mean) / means - 1, MEAN_ACCURACY, _VAST_LOADING)
        spread = float(sequence.model._volatility**2 / (2 * sequence.model._premium))
        values, errors = np.zeros((len(laws), len(points))), np.full((len(laws), len(points)), np.inf)
        idle = loadings == _VAST_LOADING
        values[idle], errors[idle] = np.exp(-points / spread) if spread else 0.0, 1 / _VAST_LOADING

        def is_short() -> NDArray[np.bool_]:
            allowed = 0.05 * 10.0**-self.digits * (self.certain + values)
            return np.asarray(~(errors <= allowed) & ~idle[:, None])

        is_smooth = sequence.copula is not None and not sequence.claims._masses[0].size
        for cells in _QUICK_CELLS if is_smooth and self.digits <= _QUICK_DIGITS else ():
            rows, columns = (np.flatnonzero(is_short().any(axis)) for axis in (1, 0))
            if rows.size:
                chosen, where = [cast(GivenFrailty, laws[row]) for row in rows], np.ix_(rows, columns)
                values[where], errors[where] = batched.ruin(
                    chosen, loadings[rows], spread, points[columns], cells
                )
        for row, short in enumerate(is_short()):
            if short.any():
                shocks = [Shock(1.0, (Amount.of(laws[row]),))]
                surplus = pollaczek.Surplus(
                    shocks, loadings[row], Amount.exponential(spread) if spread else None
                )
                found = pollaczek.ruin(surplus, points[short], self.digits, 64 << min(self.digits + 2, 12))
                values[row, short], errors[row, short] = found.values, found.errors
        # log ψ moves at most in proportion to the loading, whose error is that of the mean.
        shift = MEAN_ACCURACY * (1 + 1 / loadings[:, None]) * np.abs(np.log(np.maximum(values, TINY)))
        return values, errors + np.abs(values) * shift

    def _within(self, w: float) -> tuple[Floats, Floats]:
        law, claims = self.sequence.given(w), self.sequence.claims
        # A finite horizon has no use for the mean, which may be vast.
        is_flat = law._is_discrete and law._tail_at(law._jumps[-1:] * 2)[0] == 0
        amount = Amount(law._tail_at, math.inf, None, law._jumps, is_flat, min(law._typical, claims._typical))
        span = None if claims._span is None else float(claims._span)
        shocks = [Shock(float(self.sequence.frequency), (amount,))]
        business = finite.Business(shocks, float(self.sequence.model._premium), span)
        found = finite.ruin(business, self._points, [float(time) for time in self.horizons], self.digits)
        return found.values.ravel(), found.errors.ravel()
