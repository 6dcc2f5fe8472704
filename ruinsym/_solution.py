"""One `solve`, one `Solution`."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np
import sympy

from ruinsym._algebra.numbers import show, sign
from ruinsym._errors import InputError, OutOfReach, located, shorten
from ruinsym._estimate import Estimate
from ruinsym._methods.method import Capital, Method
from ruinsym._methods.table import fitting
from ruinsym._models.model import Model
from ruinsym._options import Options
from ruinsym._text import values

Result = TypeVar("Result")


def checked_amount(name: str, value: Any) -> sympy.Expr:
    """A capital or a horizon: an exact number ≥ 0, or infinity."""
    with located(name):
        number = values.exact(value)
    if sign(number) in (None, -1):
        raise InputError(f"{name} is {shorten(show(number))}. Give a number of at least 0.")
    return number


def checked_capital(model: Model, value: Any) -> Capital:
    count = model._capital_count
    given = list(value) if values.is_list(value) else [value]
    if len(given) != count:
        raise InputError(f"the model has {count} surplus(es), but {len(given)} capital(s) are given.")
    amounts = tuple(checked_amount("the capital", item) for item in given)
    return amounts if count > 1 else amounts[0]


class Solution:
    """The ruin probability of one model up to one horizon."""

    def __init__(self, model: Model, horizon: Any, method: str | None, options: Options) -> None:
        self._model = model
        self._horizon = model._default_horizon if horizon is None else checked_amount("the horizon", horizon)
        self._options = options
        self._candidates = fitting(model, self._horizon, options, method)
        self._method = next(self._candidates)

    def _ask(self, question: Callable[[Method[Any], int], Result], digits: int | None = None) -> Result:
        """Put a question to the method, and to the next that fits if it proves out of reach."""
        while True:
            try:
                return question(self._method, digits or self._options.digits or self._method.default_digits)
            except OutOfReach:
                successor = next(self._candidates, None)
                if successor is None:
                    raise
                self._method = successor

    def _estimates(self, capitals: Sequence[Capital], digits: int | None = None) -> list[Estimate]:
        self._model._require_numbers()
        return self._ask(lambda method, digits: method.estimates(capitals, [self._horizon], digits), digits)[
            0
        ]

    def _floats(self, u: Any, survival: bool) -> Any:
        self._model._require_numbers()
        points = np.asarray(u, dtype=float)
        count = self._model._capital_count
        shape = points.shape if count == 1 else points.shape[:-1]
        flat = points.reshape(-1) if count == 1 else points.reshape(-1, count)
        result = self._ask(lambda method, digits: method.floats(flat, self._horizon, digits, survival))
        return result.reshape(shape)[()]

    def ruin(self, u: Any) -> Any:
        return self._floats(u, survival=False)

    def survival(self, u: Any) -> Any:
        return self._floats(u, survival=True)

    def estimate(self, u: Any, digits: int | None = None) -> Estimate:
        return self._estimates([checked_capital(self._model, u)], Options(digits=digits).digits)[0]

    @property
    def formula(self) -> sympy.Expr | None:
        formula = self._ask(lambda method, digits: method.formula(self._horizon, digits))
        return None if formula is None else formula.expression


def solve(
    model: Model,
    *,
    horizon: Any = None,
    method: str | None = None,
    digits: int | None = None,
    symbolic: bool = False,
    paths: int | None = None,
    seed: int | None = None,
    steps: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Solution:
    options = Options(digits=digits, paths=paths, seed=seed, steps=steps, workers=workers, executor=executor)
    bound = model._bind(keep=frozenset(model._parameters)) if symbolic else model._bound
    return Solution(bound, horizon, method, options)
