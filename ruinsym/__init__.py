"""Ruin probabilities: closed forms, proved digits, LaTeX derivations and independent simulation."""

import importlib
from typing import Any

# WIP: lazy until every module exists.
_HOMES = {
    "_errors": "InputError",
    "_estimate": "Estimate",
    "_algebra.symbols": "u s x y",
    "_laws": "Exponential Erlang Hypoexponential PhaseType Mixture Sum Transform Scaled Gamma Lognormal "
    "Weibull Lomax Pareto Constant Discrete Geometric Empirical Density Layer",
    "_laws.copulas": "Clayton Gumbel Frank Gaussian Comonotone Countermonotone Markov",
    "_models.portfolio": "Portfolio classical",
    "_models.discrete": "DiscreteTime",
    "_models.life": "LifePortfolio Makeham Table",
    "_files.model_files": "load",
    "_solution": "solve Solution",
    "_analysis.derive": "derive",
    "_analysis.verify": "verify",
    "_analysis.capital": "capital",
    "_analysis.penalty": "penalty sensitivity",
    "_analysis.capital_sensitivity": "capital_sensitivity",
    "_analysis.fit": "fit",
    "_analysis.audit": "audit",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"ruinsym.{home}"), name)
    raise AttributeError(name)
