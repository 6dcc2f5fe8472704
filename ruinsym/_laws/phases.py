"""Phase-type forms (initial, generator), and how they combine."""

from collections.abc import Iterable, Sequence

import sympy

from ruinsym._laws.law import Law, PhaseForm
from ruinsym._limits import MAX_DEGREE

_ZERO = (sympy.S.Zero,)


def chain(rates: Sequence[sympy.Expr]) -> PhaseForm:
    """Phases with these rates, passed one after another."""
    size = len(rates)
    rows = ((*_ZERO * index, -rate, rate, *_ZERO * size)[:size] for index, rate in enumerate(rates))
    return (sympy.S.One, *_ZERO * (size - 1)), tuple(rows)


def exit_rates(generator: Sequence[Sequence[sympy.Expr]]) -> tuple[sympy.Expr, ...]:
    return tuple(-sympy.Add(*(rate for rate in row if rate is not sympy.S.Zero)) for row in generator)


def forms_of(laws: Iterable[Law]) -> list[PhaseForm] | None:
    """The laws' forms, if each has one and together they are not too many phases."""
    forms, count = [], 0
    for law in laws:
        if law._phases is None or (count := count + len(law._phases[0])) > MAX_DEGREE:
            return None
        forms.append(law._phases)
    return forms


def in_series(forms: Sequence[PhaseForm]) -> PhaseForm:
    """The form of a sum: where one law's phases end, the next law's begin."""
    size = sum(len(initial) for initial, _ in forms)
    rows: list[tuple[sympy.Expr, ...]] = []
    for (_, generator), (following, _) in zip(forms, [*forms[1:], ((), ())], strict=True):
        before = _ZERO * len(rows)
        for row, leaving in zip(generator, exit_rates(generator), strict=True):
            rows.append((*before, *row, *(leaving * chance for chance in following), *_ZERO * size)[:size])
    return (*forms[0][0], *_ZERO * size)[:size], tuple(rows)


def side_by_side(weights: Sequence[sympy.Expr], forms: Sequence[PhaseForm]) -> PhaseForm:
    """The form of a mixture."""
    start = tuple(w * chance for w, (initial, _) in zip(weights, forms, strict=True) for chance in initial)
    rows: list[tuple[sympy.Expr, ...]] = []
    for _, generator in forms:
        before = _ZERO * len(rows)
        rows.extend((*before, *row, *_ZERO * len(start))[: len(start)] for row in generator)
    return start, tuple(rows)
