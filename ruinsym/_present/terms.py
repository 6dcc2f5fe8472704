"""The terms of a sum, in the order in which they are written."""

from collections.abc import Sequence

import sympy

from ruinsym._algebra.formula import Formula


def ordered_terms(expression: sympy.Basic, variable: sympy.Symbol | None = None) -> list[sympy.Basic]:
    """In SymPy's order of printing, or by falling powers of `variable`."""
    if isinstance(expression, sympy.Poly):
        expression = expression.as_expr()
    if not expression.is_Add:
        return [expression]
    terms = expression.as_ordered_terms()
    if variable is not None and expression.is_polynomial(variable):
        terms.sort(key=lambda term: -term.as_coeff_exponent(variable)[1])
    return list(terms)


def cosines_first(terms: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """A cos bu + B sin bu, where SymPy has the sine first."""
    return sorted(terms, key=lambda term: term.has(sympy.sin) and not term.has(sympy.cos))


def written_out(formula: Formula) -> list[sympy.Expr]:
    """The terms of `formula.expression`, in the formula's order."""
    if formula.closed is not None:
        return [formula.closed]
    return [Formula((term,), definitions=formula.definitions).expression for term in formula.terms]


def complement_terms(terms: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """1 minus the sum. A decimal is not subtracted, since that would change which digits are right."""
    if len(terms) == 1 and isinstance(terms[0], sympy.Piecewise):
        cases = ((complement_terms(sympy.Add.make_args(value)), when) for value, when in terms[0].args)
        return [sympy.Piecewise(*((sympy.Add(*rest), when) for rest, when in cases), evaluate=False)]
    constant = 1 - sympy.Add(*(term for term in terms if term.is_Rational))
    others = [_negated(term) for term in terms if not term.is_Rational]
    return [constant, *others] if constant != 0 else others


def _negated(term: sympy.Expr) -> sympy.Expr:
    coefficient, factors = term.as_coeff_mul(rational=False)
    if term.is_Add or term.is_Number:
        return -term
    return sympy.Mul(*([] if coefficient == -1 else [-coefficient]), *factors, evaluate=not term.is_Mul)
