"""Methods for one line whose successive claims are dependent."""

from ruinsym._methods.successive.exponential import ExponentialMixture
from ruinsym._methods.successive.mixture import FiniteMixture, FrailtyMixture
from ruinsym._methods.successive.simulation import SuccessiveSimulation

METHODS = (ExponentialMixture, FrailtyMixture, FiniteMixture, SuccessiveSimulation)
