"""The formula of a model in symbols: explicit where the roots are, else a sum over named roots."""

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import sympy

from ruinsym._algebra.balls import ComputedConstant
from ruinsym._algebra.formula import Formula, NamedRoots
from ruinsym._algebra.rational_functions import Field, Polynomial, degree_of
from ruinsym._algebra.surds import Surd
from ruinsym._algebra.symbols import s, u
from ruinsym._errors import InputError, OutOfReach
from ruinsym._methods.closed_form.exact_terms import ExactTerms
from ruinsym._methods.closed_form.response import Responses
from ruinsym._models.model import Model
from ruinsym._models.portfolio import Portfolio

_SAMPLE_TRIES = 300
# SymPy needs about a second for each few thousand terms that it builds and prints.
_MOST_TERMS = 6_000
_LONGEST_INLINE = 10  # operations under a root sign
_MOST_INDEXED_DEGREE = 10  # SymPy takes seconds to isolate the complex roots of a higher degree


def sample_point(model: Model) -> dict[sympy.Symbol, sympy.Expr]:
    """Unremarkable positive values of the symbols at which the model is valid and its loading positive."""
    symbols = sorted(model._symbols, key=lambda symbol: symbol.name)
    for symbol in symbols:
        if symbol.name in ("u", "s"):
            raise InputError(f"the parameter '{symbol}' has the name of a formula's variable. Rename it.")
    chance = random.Random(0)
    for attempt in range(_SAMPLE_TRIES):
        # Small values first, since weights and shares must stay below 1.
        sizes = [-1] if attempt == 0 else [-2, -1, -1, 0, 1, 3, 6, 12][: 3 + attempt // 10]
        point = {
            symbol: sympy.Rational(chance.randint(102, 900), 101) * sympy.Integer(10) ** chance.choice(sizes)
            for symbol in symbols
        }
        try:
            numeric = model._substitute({symbol.name: value for symbol, value in point.items()})
        except InputError:
            continue
        drifts = zip(
            *(cast(Portfolio, each._subject)._drift_signs for each in (model, numeric)), strict=False
        )
        if all(known is not None or found == 1 for known, found in drifts):
            return point
    raise OutOfReach(
        "no positive values of the symbols were found that make the model valid with a positive loading. "
        "Write weights so that they sum to 1, as in [p, 1 - p], or give the symbols values."
    )


def symbolic_formula(responses: Responses, sample: Mapping[sympy.Symbol, sympy.Expr]) -> Formula:
    response = responses.start
    if sum(map(len, (*response.numerators, response.denominator))) > _MOST_TERMS:
        raise OutOfReach(f"the formula would have over {_MOST_TERMS:,} terms. Give more parameters values.")
    exact = ExactTerms(responses, sample)
    if exact.unknowns is None:
        formula = _with_named_unknowns(exact)
    else:
        terms = tuple(term for _, term in exact.explicit_terms() if term != 0)
        formula = (
            _with_named_exponents(exact, terms) if exact.census.unnamed else Formula(terms or (sympy.S.Zero,))
        )
    if any(
        part.has(ComputedConstant) for part in (*formula.terms, *(value for _, value in formula.definitions))
    ):
        raise OutOfReach("the weights of an elapsed start have no short exact form. Use another start.")
    return _with_short_roots(formula, exact)


def _with_short_roots(formula: Formula, exact: ExactTerms) -> Formula:
    """A long expression under a root sign is written out once, as Δ."""
    parts = [*formula.terms, *(value for _, value in formula.definitions)]
    roots = [power for part in parts for power in part.atoms(sympy.Pow) if abs(power.exp) == sympy.S.Half]
    long = sorted({power.base for power in roots if power.base.count_ops() > _LONGEST_INLINE}, key=str)
    names = dict(zip(long, _names("Delta", len(long), exact), strict=True))
    short = {power: names[power.base] ** power.exp for power in roots if power.base in names}
    return replace(
        formula,
        terms=tuple(term.xreplace(short) for term in formula.terms),
        definitions=(
            *((name, _collected(base)) for base, name in names.items()),
            *((name, value.xreplace(short)) for name, value in formula.definitions),
        ),
    )


def _collected(expression: sympy.Expr) -> sympy.Expr:
    """The shortest of its forms in the powers of one symbol."""
    field = Field([expression])
    forms = [expression]
    for atom in field.atoms[1:]:
        groups = sympy.collect(expression, atom, evaluate=False)
        forms.append(sympy.Add(*(field(value).expression() * power for power, value in groups.items())))
    return min(forms, key=sympy.count_ops)


def slowest_rate(responses: Responses, sample: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr | None:
    """The adjustment coefficient, where all the exponents are explicit."""
    exact = ExactTerms(responses, sample)
    if exact.census.unnamed or not exact.census.kept:
        return None
    return (-exact.explicit_terms()[0][0].value.real).expression()


def in_powers_of_s(field: Field, polynomial: Polynomial) -> sympy.Expr:
    """The polynomial with each power of s once, and its coefficient factored."""
    return sympy.Add(
        *(field.factored(value) * s**k for k, value in enumerate(field.coefficients(polynomial)))
    )


def _names(stem: str, count: int, exact: ExactTerms) -> tuple[sympy.Symbol, ...]:
    taken = {symbol.name for symbol in exact.sample}
    while any(f"{stem}_{number}" in taken for number in range(1, count + 1)):
        stem += stem[-1]
    return tuple(sympy.Symbol(f"{stem}_{number}") for number in range(1, count + 1))


def _check_simple(exact: ExactTerms, explicit_too: bool) -> None:
    orders = [factor.order for factor, _ in exact.census.unnamed]
    if explicit_too:
        orders += [root.order for root in exact.census.kept]
    if any(order > 1 for order in orders):
        raise OutOfReach(
            "the polynomial has repeated roots that have no formula. Give the parameters values."
        )


def _with_named_exponents(exact: ExactTerms, explicit: tuple[sympy.Expr, ...]) -> Formula:
    """x is explicit, so the transform N/D is; each further root R gives N(R)/D′(R)·e^(Ru)."""
    _check_simple(exact, explicit_too=False)
    assert exact.unknowns is not None
    field, response = exact.field, exact.responses.start
    top = sum(
        (weight * part for weight, part in zip(exact.unknowns, response.numerators, strict=True)),
        Surd(field, {}),
    )
    polynomial = math.prod(factor.polynomial for factor, _ in exact.census.unnamed)
    # At a root of the polynomial, D′ is the polynomial's derivative times D's other factors.
    residue = (top / (response.denominator / polynomial * polynomial.derivative(0))).expression()
    names = _names("R", degree_of(polynomial), exact)
    weights = _names("C", len(names), exact)
    shown = in_powers_of_s(field, polynomial)
    return Formula(
        terms=(
            *(weight * sympy.exp(name * u) for weight, name in zip(weights, names, strict=True)),
            *explicit,
        ),
        roots=(NamedRoots(names, shown, ""),),
        definitions=tuple(
            (weight, residue.xreplace({s: name})) for weight, name in zip(weights, names, strict=True)
        ),
        closed=sympy.Add(_root_sum(shown, residue * sympy.exp(s * u)), *explicit),
    )


def _root_sum(polynomial: sympy.Expr, summand: sympy.Expr) -> sympy.Expr:
    # The plain constructor would factor the polynomial again, far more slowly.
    return sympy.RootSum._new(sympy.PurePoly(polynomial, s), sympy.Lambda(s, summand), auto=False)


def _with_named_unknowns(exact: ExactTerms) -> Formula:
    """The roots ρ on the right have names only, so x is Cramer's rule for N(ρ) = 0."""
    _check_simple(exact, explicit_too=True)
    field, response, census = exact.field, exact.responses.start, exact.census
    count = exact.responses.unknowns
    right = _names("rho", sum(found for _, found in census.unnamed), exact)
    if len(right) + sum(root.order for root in census.removed) != count or response.kept_at_zero:
        raise OutOfReach("the roots that fix the constants have no formula here. Give the parameters values.")
    polynomial = math.prod((factor.polynomial for factor, _ in census.unnamed), start=field.one)
    left = _names("R", degree_of(polynomial) - len(right), exact)
    if len(left) * sum(map(len, response.numerators)) * count > 20 * _MOST_TERMS:
        raise OutOfReach("the formula would be too long to read. Give more parameters values.")
    numerators = [field.factored(numerator) for numerator in response.numerators]
    rows = [[entry.expression() for entry in row] for row in exact.conditions(response, census.removed)]
    rows += [[numerator.xreplace({s: name}) for numerator in numerators] for name in right]
    unknowns = _names("k", count, exact)
    top = sympy.Add(*(weight * part for weight, part in zip((*unknowns, 1), numerators, strict=True)))
    residue = top / field.factored(response.denominator.derivative(0))
    exponents = [*left]
    for root in census.kept:
        exponents += [
            root.value.expression(),
            *([(root.value.real * 2 - root.value).expression()] if root.value.imag else []),
        ]
    weights = _names("C", len(exponents), exact)
    shown = in_powers_of_s(field, polynomial)
    sides = (
        NamedRoots(left, shown, "with negative real part"),
        NamedRoots(right, shown, "with positive real part"),
    )
    formula = Formula(
        terms=tuple(weight * sympy.exp(rate * u) for weight, rate in zip(weights, exponents, strict=True)),
        roots=tuple(side for side in sides if side.names),
        definitions=(
            *zip(unknowns, _cramer(rows), strict=True),
            *((weight, residue.xreplace({s: rate})) for weight, rate in zip(weights, exponents, strict=True)),
        ),
    )
    return _with_indexed_roots(
        formula, [factor.polynomial for factor, _ in census.unnamed], field, left, right
    )


def _with_indexed_roots(
    formula: Formula,
    factors: list[Polynomial],
    field: Field,
    left: tuple[sympy.Symbol, ...],
    right: tuple[sympy.Symbol, ...],
) -> Formula:
    """Where the polynomial has rational coefficients, SymPy's CRootOf can stand for each named root."""
    polynomials = [sympy.PurePoly(field.expression(factor), s) for factor in factors]
    if not all(p.domain in (sympy.ZZ, sympy.QQ) and p.degree() <= _MOST_INDEXED_DEGREE for p in polynomials):
        return formula
    roots = [root for polynomial in polynomials for root in polynomial.all_roots(radicals=False)]
    roots.sort(key=lambda root: -sympy.re(_approximately(root)))
    return replace(
        formula, closed=formula.expression.xreplace(dict(zip((*right, *left), roots, strict=True)))
    )


def _approximately(root: sympy.Expr) -> sympy.Expr:
    # SymPy may have scaled the polynomial, and evalf bisects complex roots very slowly.
    return root.replace(lambda part: isinstance(part, sympy.CRootOf), lambda part: part.eval_approx(15))


def _cramer(rows: list[list[sympy.Expr]]) -> list[sympy.Expr]:
    """The solution of rows·(x, 1) = 0. Determinants larger than 2 × 2 are left standing."""

    def determinant(replaced: int | None) -> sympy.Expr:
        square = [[-row[-1] if j == replaced else entry for j, entry in enumerate(row[:-1])] for row in rows]
        if len(square) == 1:
            return square[0][0]
        if len(square) == 2:
            return square[0][0] * square[1][1] - square[0][1] * square[1][0]
        return sympy.Determinant(sympy.ImmutableMatrix(square))

    return [determinant(column) / determinant(None) for column in range(len(rows))]
