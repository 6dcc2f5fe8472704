"""Methods for a pooled portfolio with any claim laws."""

from ruinsym._methods.any_law.recursion import Pollaczek, Seal

METHODS = (Pollaczek, Seal)
