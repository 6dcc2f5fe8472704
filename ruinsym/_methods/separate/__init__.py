"""Separate surpluses: ruin of any line, or of all of them."""

from ruinsym._methods.separate.bounds import LowerBound, UpperBound
from ruinsym._methods.separate.product import Product
from ruinsym._methods.separate.recursion import Recursion
from ruinsym._methods.separate.simulation import Simulation

__all__ = ["METHODS", "Product", "Recursion", "Simulation"]

METHODS = (Product, Recursion, Simulation, LowerBound, UpperBound)
