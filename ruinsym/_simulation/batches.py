"""Runs a sampler in batches whose random streams depend on the seed and the batch's number alone."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ruinsym._estimate import Estimate
from ruinsym._laws.law import Floats
from ruinsym._options import Options

_Z_99 = 2.5758293035489004


class Sampler(Protocol):
    """A picklable job. Each path scores a number in every cell of a table, such as horizons by capitals."""

    @property
    def batch_paths(self) -> int:
        """Paths per batch: set by the model alone, and worth some tens of milliseconds."""

    def __call__(self, rng: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        """The scores' sums, and the sums of their squares. Kernels release the GIL."""


@dataclass(frozen=True)
class Tally:
    paths: int
    sums: Floats
    squares: Floats
    note: str = ""

    def proportion(self, cell: tuple[int, ...], bias: float = 0.0) -> Estimate:
        """For scores of 0 or 1. `bias` bounds what stopping paths early may have cost."""
        share, z2 = self.sums[cell] / self.paths, _Z_99**2 / self.paths
        spread = np.sqrt(z2 * share * (1 - share) + z2**2 / 4)
        error = (abs(z2 * (0.5 - share)) + spread) / (1 + z2)
        return Estimate(float(share), float(error + bias), "statistical", "simulation", self.note)

    def mean(self, cell: tuple[int, ...], bias: float = 0.0) -> Estimate:
        """For weighted scores."""
        mean = self.sums[cell] / self.paths
        variance = max(self.squares[cell] / self.paths - mean**2, 0.0)
        error = _Z_99 * np.sqrt(variance / self.paths)
        return Estimate(float(mean), float(error + bias), "statistical", "simulation", self.note)


def run_batches(sampler: Sampler, options: Options, default_paths: int) -> Tally:
    paths = options.paths or default_paths
    sums, squares = np.zeros(1), np.zeros(1)
    for number, first in enumerate(range(0, paths, sampler.batch_paths)):
        rng = np.random.default_rng(np.random.SeedSequence(options.seed or 0, spawn_key=(number,)))
        batch = sampler(rng, min(sampler.batch_paths, paths - first))
        sums, squares = sums + batch[0], squares + batch[1]
    return Tally(paths, sums, squares)
