"""The method "recursion" for a finite horizon."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy

from ruinsym._laws.discrete import common_span
from ruinsym._laws.law import Floats
from ruinsym._methods.any_law import finite
from ruinsym._methods.any_law.extrapolation import Values, tolerance_for
from ruinsym._methods.any_law.in_doubles import InDoubles, to_double
from ruinsym._methods.any_law.streams import poisson_objection
from ruinsym._methods.any_law.ultimate import Pollaczek

# With more events than this, a lattice is slow, and ruin may well have come early or never.
_MANY_EVENTS = 20_000
_EARLY_EVENTS = (300, 3000)


class Seal(InDoubles):
    """Seal's formulas, for Poisson arrivals, any claims and any loading; the mean may be infinite.

        ψ(u, T) = P(S_T > u + cT) + c ∫ f(u + ct, t)·φ(0, T − t) dt,     φ(0, t) = E (1 − Sₜ/(ct))⁺,

    where the claims Sₜ up to t have the density f(·, t). For claims on a lattice the integral is a finite
    sum. Other claims are put on lattices that keep their mean, which err by O(h²) and are extrapolated to
    h = 0: up to 9 digits, relative to ψ however small.
    """

    name = "recursion"
    default_digits = 6

    def objection(self, horizon: sympy.Expr) -> str | None:
        if horizon is sympy.oo:
            return "it is for a finite horizon"
        if self.model._volatility != 0:
            return "with a finite horizon it takes no volatility"
        objection = poisson_objection(self.model)
        return f"with a finite horizon {objection}" if objection == "it needs Poisson arrivals" else objection

    @cached_property
    def business(self) -> finite.Business:
        laws = [law for stream in self._streams for law in stream.laws]
        span = common_span(law._span for law in laws) if all(law._is_discrete for law in laws) else None
        return finite.Business(self._shocks, to_double(self.model._premium), span and float(span))

    def _table(self, capitals: Floats, horizons: Sequence[float], digits: int) -> Values:
        times = np.array(horizons)
        values, errors = np.zeros((len(times), len(capitals))), np.full((len(times), len(capitals)), np.inf)
        is_long = self.business.rate * times > _MANY_EVENTS
        if is_long.any():
            squeezed = self._between_early_and_ever(capitals, digits)
            values[is_long], errors[is_long] = squeezed.values, squeezed.errors
        is_open = ~(errors <= tolerance_for(digits) * values)
        if is_open.any():
            block = np.ix_(is_open.any(axis=1), is_open.any(axis=0))
            found = self._on_lattices(capitals[block[1][0]], times[block[0][:, 0]], digits)
            values[block] = np.where(found.errors < errors[block], found.values, values[block])
            errors[block] = np.fmin(found.errors, errors[block])
        return Values(values, errors)

    def _on_lattices(self, capitals: Floats, times: Floats, digits: int) -> Values:
        business = self.business
        found = finite.ruin(business, capitals, times.tolist(), digits)
        if not (inherited := self._dependence_error(capitals.max() + business.premium * times.max())):
            return found
        if business.premium == 0:
            return Values(found.values, found.errors + np.sqrt(inherited * times[:, None] / capitals.max()))
        growth = 4 * (1 + business.rate * times[:, None]) / business.premium
        return Values(found.values, found.errors + inherited * growth)

    def _between_early_and_ever(self, capitals: Floats, digits: int) -> Values:
        """ψ(u, t) ≤ ψ(u, T) ≤ ψ(u, ∞), for an early t."""
        ever, high = Pollaczek(self.model, self.options), np.ones(len(capitals))
        if ever.objection(sympy.oo) is None:
            limit = ever._whole_table(capitals, [sympy.oo], digits + 1)
            high = limit.values[0] + limit.errors[0]
        for events in _EARLY_EVENTS:
            early = self._on_lattices(capitals, np.array([events / self.business.rate]), digits + 1)
            low = np.maximum(early.values[0] - early.errors[0], 0)
            if np.all(high - low <= 2 * tolerance_for(digits) * low):
                break
        return Values((low + high) / 2, np.abs(high - low) / 2)
