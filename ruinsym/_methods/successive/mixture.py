"""Dependent successive claims, as a mixture of models with independent ones."""

from collections.abc import Sequence
from functools import cached_property

import sympy

from ruinsym._algebra.balls import proved_number
from ruinsym._algebra.formula import Formula
from ruinsym._algebra.symbols import x
from ruinsym._errors import OutOfReach
from ruinsym._estimate import Estimate
from ruinsym._methods.frailty.measures import Measure
from ruinsym._methods.frailty.quadrature import Threshold, mix
from ruinsym._methods.method import Capital
from ruinsym._methods.successive.base import SuccessiveMethod
from ruinsym._methods.table import best_estimates, fitting, methods_for

_MOST_EXACT_ATOMS = 1_000


class FrailtyMixture(SuccessiveMethod):
    """ψ(u) = P(Θ ≤ t₀) + ∫ ψ(u | t) dF(t) over t > t₀.

    Given the frailty Θ = t of a Clayton, Gumbel or Frank copula, claims are independent with the tail
    exp(−t g(P(X > x))). Up to t₀ their mean is at least c/λ and ruin is certain, so ψ(∞) = P(Θ ≤ t₀).
    Comonotone claims mix the model with constant claims over the claims' law. A finite horizon has no t₀.

    The error is estimated: it adds up those of the quadrature, of t₀, and of every ψ(u | t).
    """

    name = "mixture"
    default_digits = 5

    def objection(self, horizon: sympy.Expr) -> str | None:
        sequence = self.sequence
        if self.model._dependence is not None and sequence.is_idle:
            plain = sequence.with_claims(sequence.claims)
        elif (objection := super().objection(horizon)) or sequence.is_direct(horizon):
            return objection
        elif horizon is sympy.oo and sequence.critical_mean == 0:
            return "with these arrivals it needs a premium"
        else:
            plain = sequence.with_claims(sequence.simplest_given(sequence.safe_frailty(horizon)))
        if any(m.role == "solver" and m.objection(horizon) is None for m in methods_for(plain, self.options)):
            return None
        return "no method solves the model that is left when the frailty is known"

    def formula(self, horizon: sympy.Expr, digits: int) -> Formula | None:
        if not self.sequence.is_idle:
            return None
        plain = self.sequence.with_claims(self.sequence.claims)
        return next(fitting(plain, horizon, self.options)).formula(horizon, digits)

    def estimates(
        self, capitals: Sequence[Capital], horizons: Sequence[sympy.Expr], digits: int
    ) -> list[list[Estimate]]:
        finite = list(dict.fromkeys(u for u in capitals if u is not sympy.oo))
        times = list(dict.fromkeys(time for time in horizons if time not in (0, sympy.oo)))
        cells: dict[tuple[sympy.Expr, sympy.Expr], Estimate] = {}
        if self.sequence.is_idle:
            plain = self.sequence.with_claims(self.sequence.claims)
            return [best_estimates(plain, capitals, [horizon], digits)[0] for horizon in horizons]
        if sympy.oo in horizons and sympy.oo in capitals:
            cells[sympy.oo, sympy.oo] = self.limit(digits)
        for group in ([sympy.oo] if sympy.oo in horizons else [], times):
            if group and finite:
                keys = [(time, u) for time in group for u in finite]
                cells.update(zip(keys, self._mixed(finite, group, digits), strict=True))
        never = Estimate(0, 0, "proved", self.name)
        return [[cells.get((time, u), never) for u in capitals] for time in horizons]

    @cached_property
    def _measure(self) -> Measure:
        from ruinsym._methods.frailty.laws import log_frailty
        from ruinsym._methods.successive.sizes import log_sizes

        copula = self.sequence.copula
        return log_sizes(self.sequence.claims) if copula is None else log_frailty(copula)

    def limit(self, digits: int) -> Estimate:
        """ψ(∞) at the infinite horizon."""
        if (chance := self._exact_limit()) is not None:
            try:
                return proved_number(chance, digits, self.name)
            except OutOfReach:  # the tail holds a function that balls lack
                pass
        return Threshold(*self.sequence.critical).limit(self._measure).estimates(self.name)[0]

    def _exact_limit(self) -> sympy.Expr | None:
        sequence, claims = self.sequence, self.sequence.claims
        if sequence.critical_mean.has(sympy.Float):
            return None
        if claims._atoms is not None and len(claims._atoms) <= _MOST_EXACT_ATOMS:
            if sequence.copula is None:
                return sympy.Add(*(chance for size, chance in claims._atoms if sequence.is_ruinous(size)))
            if claims._atoms[-1][0] <= sequence.critical_mean:
                return sympy.S.Zero
            return sympy.S.One if claims._atoms[0][0] >= sequence.critical_mean else None
        if sequence.copula is None and claims.density is not None and claims.tail is not None:
            return claims.tail.subs(x, sequence.critical_mean)
        return None

    def _mixed(self, capitals: list[sympy.Expr], horizons: list[sympy.Expr], digits: int) -> list[Estimate]:
        from ruinsym._methods.successive.conditional import conditional_for

        sequence, measure = self.sequence, self._measure
        threshold = Threshold(*sequence.critical) if horizons[0] is sympy.oo else Threshold()
        if threshold.uncertain >= measure.knots[-1]:
            return [self._all_but_certain(threshold)] * len(capitals)
        conditional = conditional_for(sequence, horizons[0])(sequence, measure, capitals, horizons, digits)
        return mix(measure, conditional, threshold, digits, conditional.most_frailties).estimates(self.name)

    def _all_but_certain(self, threshold: Threshold) -> Estimate:
        least = threshold.limit(self._measure).estimates(self.name)[0]
        return Estimate(1, abs(1 - least.value) + least.error, "estimated", self.name)
