"""The exact inverse Laplace transform of a rational function, as a sum of residues."""

from dataclasses import dataclass
from typing import Any

import flint
import sympy

from ruinsym._algebra.ball_polynomials import residue_coefficients
from ruinsym._algebra.numbers import sign
from ruinsym._algebra.rational_functions import (
    Field,
    Polynomial,
    RationalFunction,
    degree_of,
    factors_of,
    horner,
)
from ruinsym._algebra.symbols import s


def inverse_transform(transform: RationalFunction, variable: sympy.Symbol) -> sympy.Expr:
    """The function of `variable` > 0 with this transform; a polynomial part, which lives at 0, is ignored.

    Each irreducible factor of the denominator gives its own terms: a linear one a polynomial times an
    exponential, a quadratic one square roots or a cosine and a sine, any other a RootSum. With symbols,
    the result holds wherever different factors have different roots.

    >>> x = sympy.Symbol("x")
    >>> transform = 1 / (s + 1) ** 2 + 1 / (s**2 + 2 * s + 5)
    >>> inverse_transform(Field()(transform), x)
    x*exp(-x) + exp(-x)*sin(2*x)/2
    """
    terms = []
    for factor, order in factors_of(transform.denominator, irreducible=True):
        tops = _taylor_polynomials(transform.numerator, 0, order)
        bottoms = _taylor_polynomials(transform.denominator, order, order)
        from_factor = {1: _from_line, 2: _from_quadratic}.get(degree_of(factor), _from_any)
        terms.append(from_factor(transform.field, factor, tops, bottoms, variable))
    return sympy.Add(*terms)


def taylor_coefficient(function: RationalFunction, order: int) -> RationalFunction:
    """The coefficient of s^order in the function's series at 0."""
    field = function.field
    top, bottom = (
        [*map(field, field.coefficients(polynomial)), *[field(0)] * (order + 1)][: order + 1]
        for polynomial in (function.numerator, function.denominator)
    )
    coefficient: RationalFunction = residue_coefficients(top, bottom)[0]
    return coefficient


def _taylor_polynomials(polynomial: Polynomial, first: int, count: int) -> list[Polynomial]:
    """p^(k)/k! for k = first … first + count − 1."""
    found = []
    for order in range(first + count):
        found.append(polynomial)
        polynomial = polynomial.derivative(0) * flint.fmpq(1, order + 1)
    return found[first:]


def _in_powers(coefficients: list[sympy.Expr], variable: sympy.Symbol) -> sympy.Expr:
    return sympy.Add(*(coefficient * variable**power for power, coefficient in enumerate(coefficients)))


def _from_line(
    field: Field, factor: Polynomial, tops: list[Polynomial], bottoms: list[Polynomial], x: sympy.Symbol
) -> sympy.Expr:
    constant, slope = map(field, field.coefficients(factor))
    root = -constant / slope
    coefficients = residue_coefficients(*([field(p).at(root) for p in side] for side in (tops, bottoms)))
    return _in_powers([a.expression() for a in coefficients], x) * sympy.exp(root.expression() * x)


@dataclass(frozen=True)
class _Surd:
    """plain + rooted · √square."""

    plain: RationalFunction
    rooted: RationalFunction
    square: RationalFunction

    def _lifted(self, value: Any) -> "_Surd":
        field = self.plain.field
        return value if isinstance(value, _Surd) else _Surd(field(value), field(0), self.square)

    def __add__(self, value: Any) -> "_Surd":
        other = self._lifted(value)
        return _Surd(self.plain + other.plain, self.rooted + other.rooted, self.square)

    def __sub__(self, other: "_Surd") -> "_Surd":
        return self + other * -1

    def __mul__(self, value: Any) -> "_Surd":
        other = self._lifted(value)
        plain = self.plain * other.plain + self.rooted * other.rooted * self.square
        return _Surd(plain, self.plain * other.rooted + self.rooted * other.plain, self.square)

    def __truediv__(self, value: Any) -> "_Surd":
        other = self._lifted(value)
        norm = other.plain**2 - other.rooted**2 * self.square
        return self * _Surd(other.plain / norm, -other.rooted / norm, self.square)


def _from_quadratic(
    field: Field, factor: Polynomial, tops: list[Polynomial], bottoms: list[Polynomial], x: sympy.Symbol
) -> sympy.Expr:
    """The roots c ± w, with w² = Δ, give exp(cx)·((A + Bw) exp(wx) + (A − Bw) exp(−wx)) for polynomials
    A and B. If w = iω, that is 2 exp(cx)·(A cos ωx − Bω sin ωx)."""
    constant, slope, leading = map(field, field.coefficients(factor))
    centre = -slope / (2 * leading)
    root = _Surd(centre, field(1), centre**2 - constant / leading)
    sides = ([horner(field.coefficients(p), root) for p in side] for side in (tops, bottoms))
    coefficients = residue_coefficients(*sides)
    outside, inside = _without_squares(root.square)
    is_wave = sign(inside) == -1
    radical = sympy.sqrt(-inside if is_wave else inside)
    c, w = centre.expression(), outside.expression() * radical
    plain = [a.plain.expression() for a in coefficients]
    rooted = [(a.rooted * outside).expression() * radical for a in coefficients]
    if is_wave:
        cosine, sine = _in_powers([2 * a for a in plain], x), _in_powers([-2 * b for b in rooted], x)
        return sympy.exp(c * x) * (cosine * sympy.cos(w * x) + sine * sympy.sin(w * x))
    return sum(
        _in_powers([a + side * b for a, b in zip(plain, rooted, strict=True)], x)
        * sympy.exp((c + side * w) * x)
        for side in (1, -1)
    )


def _without_squares(value: RationalFunction) -> tuple[RationalFunction, sympy.Expr]:
    """(a, b) with value = a²·b, so that a square root of it need not hold the square of a symbol."""
    field = value.field
    outside = 1 / field(value.denominator)
    for factor, count in (value.numerator * value.denominator).factor_squarefree()[1]:
        outside = outside * field(factor) ** (int(count) // 2)
    return outside, (value / outside**2).expression()


def _from_any(
    field: Field, factor: Polynomial, tops: list[Polynomial], bottoms: list[Polynomial], x: sympy.Symbol
) -> sympy.Expr:
    root = sympy.Dummy("z")
    coefficients = residue_coefficients(*([field(p) for p in side] for side in (tops, bottoms)))
    weight = _in_powers([a.expression().xreplace({s: root}) for a in coefficients], x)
    polynomial = sympy.PurePoly(field.expression(factor).xreplace({s: root}), root)
    # `new` skips factoring the polynomial again.
    return sympy.RootSum.new(polynomial, sympy.Lambda(root, weight * sympy.exp(root * x)))
