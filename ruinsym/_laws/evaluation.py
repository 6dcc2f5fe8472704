"""Values of a user's smooth expression in x: quickly in doubles, and surely in balls."""

import math

import numpy as np
import sympy
from flint import arb

from ruinsym._algebra.balls import precision
from ruinsym._algebra.symbols import x
from ruinsym._errors import InputError
from ruinsym._laws.quadrature import Floats, Function

BITS = 128
_NAMES = {"Abs": "__abs__", "Min": "min", "Max": "max"}


def ball(expression: sympy.Expr, point: arb) -> arb:
    """The expression's range over a ball, at the working precision; not finite where it is undefined."""
    if expression == x:
        return point
    if expression.is_Number:
        number = sympy.Rational(expression)
        return arb(number.p) / number.q
    if expression.is_NumberSymbol:
        return arb(str(expression.evalf(40)), 1e-38)
    if expression.is_Pow and expression.exp.is_Integer:
        return ball(expression.base, point) ** int(expression.exp)
    first, *others = parts = [ball(argument, point) for argument in expression.args] or [arb("nan")]
    if expression.is_Add or expression.is_Mul:
        return sum(others, first) if expression.is_Add else math.prod(others, start=first)
    if expression.is_Pow:
        return first ** others[0]
    name = type(expression).__name__
    if not hasattr(arb, _NAMES.get(name, name)):
        raise InputError(f"the expression holds {name}, which cannot be evaluated. Write it without.")
    return getattr(arb, _NAMES.get(name, name))(*parts)


def ball_at(expression: sympy.Expr, point: float, bits: int = BITS) -> arb:
    with precision(bits):
        return ball(expression, arb(point))


def compiled(expression: sympy.Expr) -> Function:
    """The expression for arrays of doubles. It is NaN or infinite where a step overflows."""
    # Fractions of long integers are beyond NumPy, so constants go in as doubles.
    constants = {number: sympy.Dummy() for number in expression.atoms(sympy.Rational) if _is_long(number)}
    modules = ["scipy", "numpy"] if expression.has(sympy.erf, sympy.erfc, sympy.gamma) else ["numpy"]
    function = sympy.lambdify([x, *constants.values()], expression.xreplace(constants), modules, dummify=True)
    numbers = [np.float64(float(number)) for number in constants]

    def evaluate(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(function(points, *numbers) + np.zeros_like(points), dtype=float)

    return evaluate


def _is_long(number: sympy.Rational) -> bool:
    return bool(max(abs(number.p), number.q) > 2**53)
