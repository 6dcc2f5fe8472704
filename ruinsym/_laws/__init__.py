"""Laws of claims and waiting times, and copulas."""

from ruinsym._laws.density import Density
from ruinsym._laws.discrete import Constant, Discrete, Geometric
from ruinsym._laws.empirical import Empirical
from ruinsym._laws.gamma import Erlang, Exponential, Gamma
from ruinsym._laws.law import Law, as_law
from ruinsym._laws.layer import Layer
from ruinsym._laws.lognormal import Lognormal
from ruinsym._laws.mixture import Mixture
from ruinsym._laws.pareto import Lomax, Pareto
from ruinsym._laws.phase_type import Hypoexponential, PhaseType
from ruinsym._laws.scaled import Scaled
from ruinsym._laws.sum import Sum
from ruinsym._laws.transform import Transform
from ruinsym._laws.weibull import Weibull

__all__ = [
    "Constant", "Density", "Discrete", "Empirical", "Erlang", "Exponential", "Gamma", "Geometric",
    "Hypoexponential", "Law", "Layer", "Lognormal", "Lomax", "Mixture", "Pareto", "PhaseType", "Scaled",
    "Sum", "Transform", "Weibull", "as_law",
]  # fmt: skip
