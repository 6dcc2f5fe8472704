"""Portfolios of life policies, each on a Markov chain of states."""

from ruinsym._models.life.life_table import Table
from ruinsym._models.life.makeham import Makeham
from ruinsym._models.life.portfolio import LifePortfolio

__all__ = ["LifePortfolio", "Makeham", "Table"]
