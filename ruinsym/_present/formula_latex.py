"""Formulas as LaTeX."""

import sympy

from ruinsym._algebra.formula import Formula


def formula_latex(formula: Formula) -> str:
    return str(sympy.latex(formula.expression))  # WIP
