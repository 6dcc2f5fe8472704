"""The methods named "recursion" for Poisson arrivals, and the proved bounds."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy

from ruinsym._laws.discrete import common_span
from ruinsym._laws.law import Floats
from ruinsym._methods.any_law import finite, pollaczek
from ruinsym._methods.any_law.amounts import Amount
from ruinsym._methods.any_law.extrapolation import Values
from ruinsym._methods.any_law.in_doubles import InDoubles, to_double
from ruinsym._methods.any_law.streams import poisson_objection, ultimate_objection
from ruinsym._models.portfolio import Portfolio


class Pollaczek(InDoubles):
    name = "recursion"
    model_kind = Portfolio
    default_digits = 8

    def objection(self, horizon: sympy.Expr) -> str | None:
        return poisson_objection(self.model) or ultimate_objection(self.model, horizon)

    @cached_property
    def _surplus(self) -> pollaczek.Surplus:
        model = self.model
        spread = to_double(model._volatility**2 / (2 * model._premium))
        return pollaczek.Surplus(
            self._shocks, to_double(model._loading), Amount.exponential(spread) if spread else None
        )

    def _table(self, capitals: Floats, horizons: Sequence[float], digits: int) -> Values:
        surplus = self._surplus
        found = pollaczek.ruin(surplus, capitals, digits)
        inherited = self._dependence_error(capitals.max()) / (surplus.loading * surplus.outflow)
        return Values(found.values, found.errors + inherited * (capitals > 0))


class Seal(InDoubles):
    name = "recursion"
    model_kind = Portfolio
    default_digits = 6

    def objection(self, horizon: sympy.Expr) -> str | None:
        if horizon is sympy.oo:
            return poisson_objection(self.model) or "it is for a finite horizon"
        if self.model._volatility != 0:
            return "with a finite horizon it takes no volatility"
        return poisson_objection(self.model)

    def _table(self, capitals: Floats, horizons: Sequence[float], digits: int) -> Values:
        span = common_span(law._span for stream in self._streams for law in stream.laws)
        business = finite.Business(self._shocks, to_double(self.model._premium), span and float(span))
        found = finite.ruin(business, capitals, horizons, digits)
        times = np.array(horizons)[:, None]
        inherited = self._dependence_error(capitals.max() + business.premium * times.max())
        if inherited:
            return Values(
                found.values, found.errors + 4 * inherited * (1 + business.rate * times) / business.premium
            )
        return found
