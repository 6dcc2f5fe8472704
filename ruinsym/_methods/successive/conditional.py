"""ψ given the frailty, by whichever method fits the model that is left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from ruinsym._errors import OutOfReach
from ruinsym._laws.given_frailty import MEAN_ACCURACY
from ruinsym._laws.law import Floats
from ruinsym._laws.quadrature import TINY
from ruinsym._methods.any_law import finite, pollaczek
from ruinsym._methods.any_law.amounts import Amount, Shock
from ruinsym._methods.successive import constant_claims
from ruinsym._methods.table import best_estimates
from ruinsym._models.claim_sequence import ClaimSequence

_VAST_LOADING = 1e100  # past which claims count for nothing
_LARGEST_LOG = 300.0


@dataclass(frozen=True)
class Conditional:
    """Called with values of W, it gives ψ and its errors: a row for each, by horizon and then capital.

    Capitals are finite. Horizons are positive, and either all finite or the one infinite horizon.
    """

    sequence: ClaimSequence
    capitals: Sequence[sympy.Expr]
    horizons: Sequence[sympy.Expr]
    digits: int

    def __call__(self, frailties: Floats) -> tuple[Floats, Floats]:
        is_endless, is_comonotone = self.horizons[0] is sympy.oo, self.sequence.copula is None
        if not self.sequence.is_direct(self.horizons[0]):
            solve = self._by_best_method
        elif is_comonotone and self.sequence.model._volatility == 0:
            solve = self._constant_ever if is_endless else self._constant_within
        else:
            solve = self._ever if is_endless else self._within
        with np.errstate(all="ignore"):
            values, errors = np.transpose([solve(w) for w in frailties.tolist()], (1, 0, 2))
        if not np.isfinite(values + errors).all():
            raise OutOfReach("the model's numbers are too far apart for doubles. Use less extreme ones.")
        return np.clip(values, 0, 1), np.minimum(errors, 1)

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

    def _ever(self, w: float) -> tuple[Floats, Floats]:
        model, critical = self.sequence.model, float(self.sequence.critical_mean)
        amount = Amount.of(
            self.sequence.given(w) if self.sequence.copula else self.sequence.simplest_given(w)
        )
        spread = float(model._volatility**2 / (2 * model._premium))
        if amount.mean * _VAST_LOADING < critical:
            values = np.exp(-self._points / spread) if spread else np.zeros(len(self.capitals))
            return values, values * MEAN_ACCURACY + 1 / _VAST_LOADING
        loading = max(critical / amount.mean - 1, MEAN_ACCURACY)
        surplus = pollaczek.Surplus(
            [Shock(1.0, (amount,))], loading, Amount.exponential(spread) if spread else None
        )
        found = pollaczek.ruin(surplus, self._points, self.digits, most_cells=64 << min(self.digits + 2, 12))
        # log ψ moves at most in proportion to the loading, whose error is that of the mean.
        shift = MEAN_ACCURACY * (1 + 1 / loading) * np.abs(np.log(np.maximum(found.values, TINY)))
        return found.values, found.errors + found.values * shift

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
