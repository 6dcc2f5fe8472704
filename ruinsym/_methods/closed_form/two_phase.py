"""The model of the paper on two classes with an Erlang common shock, in that paper's own notation.

Poisson claims come at the rate λ with the transform p̂ = pₙ₋₁/P. One renewal source waits through two
phases, with the rates λ̃₁ and λ̃₂, and brings claims with the transform q̂ = qₘ₋₁/Q. With
Aₖ(s) = cs − λ − λ̃ₖ + λp̂(s):

    D(s) = P²Q·(A₁A₂ − λ̃₁λ̃₂q̂) = c²·s·(s − ρ)·∏(s − Rᵢ)
    l(s) = P²Q·(A₂(s) − A₂(ρ))/(c(s − ρ)),      h(s) = P²Q·(q̂(ρ) − q̂(s))/(s − ρ)

and cᵢ, dᵢ are the residues of l and h over s·∏(s − Rᵢ). None of this goes through the general solver.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import acb, acb_poly

from ruinsym._algebra.ball_polynomials import BallPolynomial, atom_balls
from ruinsym._algebra.balls import TooCoarse, bits_for, refine, to_ball
from ruinsym._algebra.exponential_sums import guard_bits, residue_terms
from ruinsym._algebra.rational_functions import Field, RationalFunction, degree_of, factors_of, horner
from ruinsym._algebra.real_form import complex_decimal
from ruinsym._algebra.roots import isolate
from ruinsym._algebra.symbols import s, u
from ruinsym._models.portfolio import Portfolio


@dataclass(frozen=True)
class TwoPhaseNumbers:
    """Decimals. `c` and `d` start with c₀ and d₀; a repeated root's coefficient is a polynomial in u."""

    rho: sympy.Expr
    l: sympy.Expr  # noqa: E741
    h: sympy.Expr
    roots: tuple[sympy.Expr, ...]
    orders: tuple[int, ...]
    c: tuple[sympy.Expr, ...]
    d: tuple[sympy.Expr, ...]
    survival_at_zero: tuple[sympy.Expr, sympy.Expr]


def two_phase_rates(model: Portfolio) -> tuple[sympy.Expr, sympy.Expr] | None:
    """λ̃₁ and λ̃₂, if the model is the paper's."""
    waits = [source.wait for source in model._sources if source.wait is not None]
    if len(waits) != 1 or waits[0]._phases is None or model._volatility != 0 or model._environment.states > 1:
        return None
    initial, generator = waits[0]._phases
    if initial != (1, 0) or generator[0][0] + generator[0][1] != 0 or generator[1][0] != 0:
        return None
    return generator[0][1], -generator[1][1]


class TwoPhase:
    def __init__(self, model: Portfolio, rates: tuple[sympy.Expr, sympy.Expr]) -> None:
        poisson = [source for source in model._sources if source.wait is None]
        (renewal,) = (source for source in model._sources if source.wait is not None)
        self.model, self.phase_rates = model, rates
        self.rate = sympy.Add(*(source.rate for source in poisson))
        parts = [(source.rate / self.rate, source.claim_transform) for source in poisson]
        shock = renewal.claim_transform
        field = self.field = Field(
            [model._premium, self.rate, *rates, shock, *(e for part in parts for e in part)]
        )
        mixed = sum((field(claims) * weight for weight, claims in parts), field(int(not parts)))
        self.p, self.q = (transform / transform.at(0) for transform in (mixed, field(shock)))
        self.A = [field.s * model._premium - rate + (self.p - 1) * self.rate for rate in rates]
        self.P, self.Q = (_monic(transform) for transform in (self.p, self.q))
        self.multiplier = self.P * self.P * self.Q
        self.D = self.multiplier * (self.A[0] * self.A[1] - self.q * rates[0] * rates[1])

    def numbers(self, digits: int) -> TwoPhaseNumbers:
        return refine(
            lambda _: self._numbers(digits), bits_for(digits) + guard_bits(degree_of(self.D.numerator))
        )

    @cached_property
    def _cancelled(self) -> RationalFunction:
        """The factor that D shares with l and h whatever ρ is. Its roots have the coefficient 0, exactly."""
        common = self.D.numerator.gcd(self.multiplier.numerator)
        for part in (self.A[1], self.q):
            common = common.gcd((self.multiplier * part).numerator)
        return self.field(common)

    def _roots(self, function: RationalFunction) -> list[tuple[acb, int]]:
        atoms = atom_balls(self.field)
        factors = factors_of(function.numerator, irreducible=False)
        upper = [
            (root, order) for f, order in factors for root in isolate(BallPolynomial(f)(atoms), real=True)
        ]
        if any(root.real.contains(0) for root, _ in upper):
            raise TooCoarse
        both = [
            (z, order)
            for root, order in upper
            for z in ([root] if root.imag.is_zero() else [root, root.conjugate()])
        ]
        return sorted(both, key=lambda pair: -pair[0].real.mid())

    def _ball(self, function: RationalFunction) -> tuple[acb_poly, acb_poly]:
        atoms = atom_balls(self.field)
        return BallPolynomial(function.numerator)(atoms), BallPolynomial(function.denominator)(atoms)

    def _polynomial(self, function: RationalFunction) -> acb_poly:
        top, constant = self._ball(function)
        return top * (1 / constant[0])

    def _numbers(self, digits: int) -> TwoPhaseNumbers:
        (rho, _), *left = self._roots(self.D / self._cancelled / self.field.s)
        c, first, second, rate = (
            to_ball(value) for value in (self.model._premium, *self.phase_rates, self.rate)
        )
        a, p, q = (top(rho) / bottom(rho) for top, bottom in map(self._ball, (self.A[1], self.p, self.q)))

        def numerators(divisor: RationalFunction) -> list[acb_poly]:
            """(s − ρ)·l and (s − ρ)·h, over the divisor."""
            one, with_a, with_q = (
                self._polynomial(self.multiplier * f / divisor) for f in (1, self.A[1], self.q)
            )
            return [(with_a - one * a) * (1 / c), one * q - with_q]

        def decimal(ball: acb) -> sympy.Expr:
            return complex_decimal(ball, digits)

        bottom = self._polynomial(self.D / self._cancelled) * (1 / c**2)
        cancelled = self._roots(self._cancelled)
        columns = []
        for top in numerators(self._cancelled):
            terms = [
                residue_terms(top, bottom, [root], order, False)[0] for root, order in [(acb(0), 1), *left]
            ]
            values = [sympy.expand(horner(map(decimal, term.coefficients), u)) for term in terms]
            columns.append((*values, *[sympy.S.Zero] * len(cancelled)))
        quotients = [(top // acb_poly([-rho, 1])).coeffs() for top in numerators(self.field(1))]
        l, h = (sympy.Add(*(decimal(value) * s**k for k, value in enumerate(row))) for row in quotients)  # noqa: E741
        share = to_ball(1 - self.model._outflow / self.model._premium)
        at_zero = share * (first + second) / (c * rho - rate * (1 - p))
        return TwoPhaseNumbers(
            rho=decimal(rho),
            l=l,
            h=h,
            roots=tuple(decimal(root) for root, _ in left + cancelled),
            orders=tuple(order for _, order in left + cancelled),
            c=columns[0],
            d=columns[1],
            survival_at_zero=(decimal(at_zero), decimal(at_zero * a / first)),
        )


def _monic(transform: RationalFunction) -> RationalFunction:
    field = transform.field
    return field(transform.denominator) / field(field.coefficients(transform.denominator)[-1])
