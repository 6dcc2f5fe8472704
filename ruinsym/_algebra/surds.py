"""Exact arithmetic with square roots: the roots of quadratics, and whatever is computed from them."""

import math
from collections.abc import Callable
from typing import Any

import sympy

from ruinsym._algebra.rational_functions import Field, Polynomial, RationalFunction, degree_of

# The irreducible factors under one root sign: primes, polynomials in the symbols, and −1.
Radical = frozenset[sympy.Expr]

_RATIONAL: Radical = frozenset()
_MINUS_ONE = sympy.S.NegativeOne


class Surd:
    """A sum of elements of a field, each times the square root of a product of distinct irreducibles."""

    def __init__(self, field: Field, parts: dict[Radical, RationalFunction]) -> None:
        self.field = field
        self.parts = {radical: value for radical, value in parts.items() if value}

    @classmethod
    def of(cls, field: Field, value: Any) -> "Surd":
        return value if isinstance(value, Surd) else cls(field, {_RATIONAL: field(value)})

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __add__(self, value: Any) -> "Surd":
        parts = dict(self.parts)
        for radical, part in Surd.of(self.field, value).parts.items():
            parts[radical] = parts[radical] + part if radical in parts else part
        return Surd(self.field, parts)

    def __mul__(self, value: Any) -> "Surd":
        product = Surd(self.field, {})
        for theirs, right in Surd.of(self.field, value).parts.items():
            parts = {
                mine ^ theirs: math.prod(map(self.field, mine & theirs), start=left * right)
                for mine, left in self.parts.items()
            }
            product += Surd(self.field, parts)
        return product

    def __neg__(self) -> "Surd":
        return self * -1

    def __sub__(self, value: Any) -> "Surd":
        return self + Surd.of(self.field, value) * -1

    def __truediv__(self, value: Any) -> "Surd":
        top, bottom = self, Surd.of(self.field, value)
        while irreducibles := [factor for radical in bottom.parts for factor in radical]:
            conjugate = bottom._conjugate(irreducibles[0])
            top, bottom = top * conjugate, bottom * conjugate
        if not bottom:
            raise ZeroDivisionError
        return top * bottom.parts[_RATIONAL] ** -1

    def __rtruediv__(self, value: Any) -> "Surd":
        return Surd.of(self.field, value) / self

    def _conjugate(self, factor: sympy.Expr) -> "Surd":
        return Surd(self.field, {key: -part if factor in key else part for key, part in self.parts.items()})

    @property
    def real(self) -> "Surd":
        return Surd(self.field, {key: part for key, part in self.parts.items() if _MINUS_ONE not in key})

    @property
    def imag(self) -> "Surd":
        parts = {key - {_MINUS_ONE}: part for key, part in self.parts.items() if _MINUS_ONE in key}
        return Surd(self.field, parts)

    def expression(self) -> sympy.Expr:
        """In SymPy, over one denominator."""
        total = sympy.Add(*(part.expression() * _root(radical) for radical, part in self.parts.items()))
        return sympy.together(total) if len(self.parts) > 1 else total


def _root(radical: Radical) -> sympy.Expr:
    inside = sympy.Mul(*(radical - {_MINUS_ONE}))
    # Left to itself, SymPy would put each factor under a root sign of its own.
    root = sympy.sqrt(inside if inside.is_number else sympy.expand(inside) if len(radical) < 4 else inside)
    return root * sympy.I if _MINUS_ONE in radical else root


def square_root(field: Field, value: Polynomial, sign_of: Callable[[sympy.Expr], int]) -> Surd:
    """The principal root. `sign_of` tells the sign of an expression in the field's atoms."""
    content, factors = value.factor()
    powers = sympy.factorint(int(content.p * content.q), limit=2**12)
    counts = {sympy.Integer(prime): count for prime, count in powers.items()}
    for factor, count in factors:
        expression = field.expression(factor)
        if sign_of(expression) < 0:
            expression = -expression
            counts[_MINUS_ONE] = counts.get(_MINUS_ONE, 0) + int(count)
        counts[expression] = int(count)
    outside = [field(base) ** (count // 2) for base, count in counts.items() if base != _MINUS_ONE]
    radical = frozenset(base for base, count in counts.items() if count % 2)
    return Surd(field, {radical: math.prod(outside, start=1 / field(int(content.q)))})


def explicit_roots(field: Field, factor: Polynomial, sign_of: Callable[[sympy.Expr], int]) -> list[Surd]:
    """The roots of an irreducible polynomial of degree 1 or 2; none for a higher degree."""
    if degree_of(factor) == 1:
        constant, slope = map(field, field.coefficients(factor))
        return [Surd.of(field, -constant / slope)]
    if degree_of(factor) == 2:
        c, b, a = field.coefficients(factor)
        root = square_root(field, b * b - 4 * a * c, sign_of)
        return [(root * side - b) / (2 * a) for side in (1, -1)]
    return []


def exact_taylor(field: Field, polynomial: Polynomial, point: Surd, first: int, count: int) -> list[Surd]:
    """The Taylor coefficients of orders first … first + count − 1, by repeated synthetic division."""
    remaining = [Surd.of(field, value) for value in reversed(field.coefficients(polynomial))]
    found = []
    for _ in range(first + count):
        for index in range(1, len(remaining)):
            remaining[index] += remaining[index - 1] * point
        found.append(remaining.pop() if remaining else Surd(field, {}))
    return found[first:]
