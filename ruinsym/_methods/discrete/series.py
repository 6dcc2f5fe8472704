"""Power series with exact or ball coefficients. The same code serves both."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import sympy

from ruinsym._algebra.balls import to_ball

Number = Any  # fmpq or arb
Polynomial = Any  # fmpq_poly or arb_poly

# Past this length, products of series of balls cost more than reaching for single coefficients.
LONGEST_SERIES = 4096


@dataclass(frozen=True)
class Arithmetic:
    number: Callable[[sympy.Expr], Number]
    ring: Callable[[list[Number]], Polynomial]

    def polynomial(self, coefficients: Iterable[sympy.Expr]) -> Polynomial:
        return self.ring([self.number(coefficient) for coefficient in coefficients])

    def deflate(self, polynomial: Polynomial, root: Number) -> Polynomial:
        """(p(z) − p(root))/(z − root), by Horner's rule from the top, which keeps small tails sharp."""
        quotient, carry = [], 0
        for coefficient in reversed(polynomial.coeffs()[1:]):
            carry = carry * root + coefficient
            quotient.append(carry)
        return self.ring(quotient[::-1])

    def quotient(self, top: Polynomial, bottom: Polynomial, length: int) -> Polynomial:
        """The first terms of top/bottom.

        With bottom = 1 − g, each round doubles the known part V of 1/(1 − g): the next terms are V times
        the part of gV that lies past V. Where g has no negative coefficient, nothing is subtracted.
        """
        scale = 1 / bottom[0]
        g = (bottom * -scale).right_shift(1).left_shift(1)
        inverse, known = self.ring([1]), 1
        while known < length and g.length():
            overflow = (g.truncate(2 * known) * inverse).right_shift(known).truncate(known)
            inverse += (inverse * overflow).truncate(known).left_shift(known)
            known *= 2
        return (top.truncate(length) * inverse.truncate(length)).truncate(length) * scale

    def coefficients(self, top: Polynomial, bottom: Polynomial, indices: Sequence[int]) -> list[Number]:
        """The coefficients of top/bottom at `indices`, which may be far apart."""
        near = self.quotient(top, bottom, 1 + max((i for i in indices if i < LONGEST_SERIES), default=0))
        return [near[i] if i < LONGEST_SERIES else self._far_coefficient(top, bottom, i) for i in indices]

    def _far_coefficient(self, top: Polynomial, bottom: Polynomial, index: int) -> Number:
        """Bostan and Mori: multiplying through by bottom(−z) makes the bottom even, and halves the index."""
        while index:
            mirror = self.ring([-c if k % 2 else c for k, c in enumerate(bottom.coeffs())])
            top = self.ring((top * mirror).coeffs()[index % 2 : index + 1 : 2])
            bottom = self.ring((bottom * mirror).coeffs()[: index + 1 : 2])
            index //= 2
        return top[0] / bottom[0]


EXACT = Arithmetic(lambda value: flint.fmpq(value.p, value.q), flint.fmpq_poly)
BALLS = Arithmetic(to_ball, flint.arb_poly)
