"""What the methods of arbitrary precision share."""

from collections.abc import Sequence
from functools import cached_property

import sympy

from ruinsym._algebra.balls import proved_number
from ruinsym._estimate import Estimate
from ruinsym._laws.law import Floats
from ruinsym._methods.any_law.streams import Stream, streams
from ruinsym._methods.any_law.ultimate import Pollaczek
from ruinsym._methods.method import Capital, Fact, Method
from ruinsym._models.portfolio import Portfolio

# For more points than this, as in a plot, one grid is much quicker, and has this many digits.
_MOST_SINGLE_POINTS = 64
_GRID_DIGITS = 10


class Precise(Method[Portfolio]):
    """For Poisson arrivals and the infinite horizon. A subclass gives `_positive`."""

    model_kind = Portfolio

    def _positive(self, capitals: Sequence[Capital], digits: int) -> dict[Capital, Estimate]:
        """ψ at distinct, positive and finite capitals."""
        raise NotImplementedError

    def estimates(
        self, capitals: Sequence[Capital], horizons: Sequence[sympy.Expr], digits: int
    ) -> list[list[Estimate]]:
        inner = [capital for capital in dict.fromkeys(capitals) if capital not in (0, sympy.oo)]
        found = self._positive(inner, digits) if inner else {}
        found[sympy.S.Zero] = proved_number(self._grid.at_zero, digits, self.name)
        found[sympy.oo] = Estimate(0, 0, "proved", self.name)
        return [[found[capital] for capital in capitals] for _ in horizons]

    def floats(self, capitals: Floats, horizon: sympy.Expr, digits: int, survival: bool) -> Floats:
        wanted = self.options.digits or _GRID_DIGITS
        if len(capitals) > _MOST_SINGLE_POINTS and wanted <= _GRID_DIGITS:
            return self._grid.floats(capitals, horizon, wanted, survival)
        return super().floats(capitals, horizon, digits, survival)

    def facts(self, digits: int) -> list[Fact]:
        return self._grid.facts(digits)

    @cached_property
    def _grid(self) -> Pollaczek:
        return Pollaczek(self.model, self.options)

    @cached_property
    def _streams(self) -> list[Stream]:
        return streams(self.model)

    @cached_property
    def _rate(self) -> sympy.Expr:
        return sympy.Add(*(stream.rate for stream in self._streams))

    @property
    def _decay(self) -> float:
        """The adjustment coefficient, or 0 if there is none."""
        return self._grid.decay
