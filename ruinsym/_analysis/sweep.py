"""Results over parameters, horizons and capitals."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import sympy

from ruinsym._errors import InputError
from ruinsym._limits import MAX_POINTS
from ruinsym._methods.method import Capital
from ruinsym._models.model import Model
from ruinsym._options import Options
from ruinsym._present.report import Report, Row
from ruinsym._solution import Solution

Settings = Mapping[str, Sequence[sympy.Expr]]


def check_size(settings: Settings, *axes: Sequence[object] | None) -> None:
    """Refuse a sweep whose product with the other axes is past the limit."""
    count = math.prod(len(axis) for axis in (*settings.values(), *axes) if axis)
    if count > MAX_POINTS:
        raise InputError(f"that makes {count:,} points, past the limit of {MAX_POINTS:,}. Ask for fewer.")


def cases(model: Model, settings: Settings) -> Iterator[tuple[dict[str, sympy.Expr], Model]]:
    """Each combination of the settings, the last varying fastest, and the model with it (not yet bound)."""
    for combination in itertools.product(*settings.values()):
        parameters = dict(zip(settings, combination, strict=True))
        yield parameters, model._with(parameters)


def sweep(
    model: Model,
    settings: Settings,
    capitals: Sequence[Capital] | None,
    horizons: Sequence[sympy.Expr] | None,
    method: str | None,
    options: Options,
) -> Report:
    check_size(settings, capitals, horizons)  # WIP
    rows, formulas = [], []
    for parameters, case in cases(model, settings):
        for horizon in horizons or [None]:
            solution = Solution(case._bound, horizon, method, options)
            points = capitals or [sympy.Integer(n) for n in (0, 1, 10)]
            estimates = solution._estimates(points)
            digits = options.digits or solution._method.default_digits
            rows += [
                Row(u, solution._horizon, e, digits, parameters)
                for u, e in zip(points, estimates, strict=True)
            ]
            formulas.append(solution._method.formula(solution._horizon, digits))
    return Report(rows, formulas[0] if len(formulas) == 1 else None, facts=solution._method.facts(digits))
