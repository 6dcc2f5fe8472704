"""Samples of a law."""

import numpy as np

from ruinsym._laws.law import Floats, Law


def draw(law: Law, rng: np.random.Generator, count: int) -> Floats:
    return law._tail_quantile(1 - rng.random(count))
