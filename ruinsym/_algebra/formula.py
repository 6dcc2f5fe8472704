"""A formula whose terms keep the order in which a person would write them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy


@dataclass(frozen=True)
class NamedRoots:
    """Symbols of a formula that stand for roots of a polynomial in s."""

    names: tuple[sympy.Symbol, ...]
    polynomial: sympy.Expr
    which: str  # completes "the roots ...": "with negative real part", or "" for all of them


@dataclass(frozen=True)
class Formula:
    """The sum of `terms`. Decimals in it are SymPy Floats that hold just the digits that are right."""

    terms: tuple[sympy.Expr, ...]
    roots: tuple[NamedRoots, ...] = ()
    definitions: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()  # short names used in the terms
    condition: sympy.Basic | None = None  # what the symbols must satisfy for the formula to hold
    closed: sympy.Expr | None = None  # the same sum with no named roots, where SymPy can hold it

    def given(self, condition: sympy.Basic | None) -> "Formula":
        return replace(self, condition=condition)

    def complement(self) -> "Formula":
        """1 less the formula."""
        closed = None if self.closed is None else 1 - self.closed
        return replace(self, terms=tuple(_complement_terms(self.terms)), closed=closed)

    @property
    def expression(self) -> sympy.Expr:
        """One SymPy expression, with the short names written out."""
        if self.closed is not None:
            return self.closed
        total = sympy.Add(*self.terms)
        for name, meaning in reversed(self.definitions):
            total = total.xreplace({name: meaning})
        return total


def _complement_terms(terms: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """1 minus the sum. A decimal is not subtracted, since that would change which digits are right."""
    if len(terms) == 1 and isinstance(terms[0], sympy.Piecewise):
        cases = ((_complement_terms(sympy.Add.make_args(value)), when) for value, when in terms[0].args)
        return [sympy.Piecewise(*((sympy.Add(*rest), when) for rest, when in cases), evaluate=False)]
    constant = 1 - sympy.Add(*(term for term in terms if term.is_Rational))
    others = [_negated(term) for term in terms if not term.is_Rational]
    return [constant, *others] if constant != 0 else others


def _negated(term: sympy.Expr) -> sympy.Expr:
    coefficient, factors = term.as_coeff_mul(rational=False)
    if term.is_Add or term.is_Number:
        return -term
    return sympy.Mul(*([] if coefficient == -1 else [-coefficient]), *factors, evaluate=not term.is_Mul)
