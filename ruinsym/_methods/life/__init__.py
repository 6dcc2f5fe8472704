"""Multi-state life portfolios: valuation, ruin and bounds."""

from ruinsym._methods.life.bounds import BOUNDS
from ruinsym._methods.life.exact import SingleLifeRuin, SymbolicLife
from ruinsym._methods.life.simulation import LifeSimulation

METHODS = (SingleLifeRuin, SymbolicLife, LifeSimulation, *BOUNDS)
