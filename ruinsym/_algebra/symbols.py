"""The variables that formulas are written in."""

import sympy

u = sympy.Symbol("u")  # the initial capital
s = sympy.Symbol("s")  # the argument of a Laplace transform
x = sympy.Symbol("x")  # a claim's size; in a penalty, the surplus before ruin
y = sympy.Symbol("y")  # the deficit at ruin
