"""Two-sided bounds for ψ: the Pollaczek-Khinchine sum with every part rounded down, and rounded up."""

import math
from typing import Any

import numpy as np

from ruinsym._laws.law import Floats
from ruinsym._methods.any_law.amounts import Function
from ruinsym._methods.any_law.circle import MOST_TILT, Circle, tail_of_sum
from ruinsym._methods.any_law.extrapolation import SMALLEST, Values, tolerance_for
from ruinsym._methods.any_law.pollaczek import Ladder, Surplus
from ruinsym._methods.any_law.profile import EPSILON

MOST_CELLS = 1 << 19
# Granted to the laws' own functions and to their arguments, relatively. Theirs are under 1e-12.
INPUT_ERROR = 1e-9
_FIRST_CELLS = 1 << 10
_SHARE_SERVED = 1 / 4


def _rounded(function: Function, step: float, cells: int, up: bool) -> Floats:
    """From a tail, that of a lattice law that is surely larger, or surely smaller."""
    if up:
        tail = function(step * (1 - INPUT_ERROR) * np.arange(cells)) * (1 + INPUT_ERROR)
        return np.minimum.accumulate(np.clip(tail, 0, 1))
    tail = function(step * (1 + INPUT_ERROR) * np.arange(1, cells + 1)) * (1 - INPUT_ERROR)
    return np.maximum.accumulate(np.clip(tail, 0, 1)[::-1])[::-1]


class _Majorant:
    """Stands in for a circle so that every term counts with its modulus."""

    def __init__(self, circle: Circle) -> None:
        self.cells, self.drop = circle.cells, -np.abs(circle.drop)
        self._powers = np.exp(circle.log_radius * np.arange(circle.cells))

    def of(self, sequence: Floats) -> Any:
        return self._powers @ sequence


def _bound(surplus: Surplus, step: float, cells: int, up: bool) -> Floats:
    """A bound for ψ on each cell, with the FFT's rounding and wrap-around."""
    ladder = Ladder(
        surplus,
        lambda amount: _rounded(amount.tail, step, cells, up),
        lambda amount: _rounded(lambda x: amount.stop_loss_at(x) / amount.mean, step, cells, up),
    )
    circle = ladder.circle()
    (heights, first), (most_heights, most_first) = map(ladder.transforms, (circle, _Majorant(circle)))
    # An FFT errs by at most 8ε·log₂(length) times the sum of its terms' moduli (Higham, chapter 24); a
    # power e^x by ε·|x|. Each factor of a product brings as much again.
    factors = max(len(shock.amounts) for shock in surplus.shocks) + len(surplus.shocks) + 1
    unit = EPSILON * (8 * math.log2(circle.length) + 2 * min(circle.tilt * cells, MOST_TILT) + 32)
    drop, height_error = np.abs(circle.drop), factors * unit * most_heights
    divisor = surplus.loading + circle.drop * heights
    divisor_error = drop * height_error + unit * surplus.loading
    geometric = heights / divisor
    error = (height_error + np.abs(geometric) * divisor_error) / np.maximum(
        np.abs(divisor) - divisor_error, 0
    )
    spectrum = tail_of_sum([first, geometric], circle.drop)
    error = (1 + drop * most_first) * (error + unit * np.abs(geometric)) + unit * most_first
    slack = circle.spread(error + 2 * unit * np.abs(spectrum)) + SMALLEST * surplus.at_zero / min(
        surplus.loading, 1
    )
    values = circle.coefficients(spectrum)
    return np.asarray(values + slack if up else values - slack - 2 * ladder.wrap_around(circle))


def _bracket(surplus: Surplus, capitals: Floats, cells: int) -> tuple[Floats, Floats]:
    step = capitals[-1] / cells
    below, above = (np.floor(capitals / step * (1 + sign * 4 * EPSILON)).astype(int) for sign in (-1, 1))
    return _bound(surplus, step, cells + 2, False)[above], _bound(surplus, step, cells + 2, True)[below]


def ruin(surplus: Surplus, capitals: Floats, digits: int, most_cells: int = MOST_CELLS) -> Values:
    """The middle of the bracket and half its width, which falls like the step."""
    tolerance = tolerance_for(digits)
    rising, position = np.unique(capitals, return_inverse=True)
    low = np.where(rising > 0, 0, surplus.at_zero * (1 - 4 * EPSILON))
    high = np.full(len(rising), min(surplus.at_zero * (1 + 4 * EPSILON), 1.0))
    waiting = np.flatnonzero(rising > 0)
    while waiting.size:
        cells, longest = _FIRST_CELLS, rising[waiting[-1]]
        while True:
            lower, upper = _bracket(surplus, rising[waiting], cells)
            low[waiting], high[waiting] = np.fmax(low[waiting], lower), np.fmin(high[waiting], upper)
            excess = (high - low) / (tolerance * (high + low))
            if excess[waiting[-1]] <= 1 or cells == most_cells or high[waiting[-1]] < SMALLEST / tolerance:
                break
            cells = min(int(max(1.5 * excess[waiting[-1]], 2) * cells), most_cells)
        # A shorter grid is worth its work if it is much finer, or if rounding drowned the value on this one.
        is_shorter = rising[waiting] < longest * np.where(
            low[waiting] > high[waiting] / 2, _SHARE_SERVED, 0.8
        )
        waiting = waiting[
            (excess[waiting] > 1) & (is_shorter | (cells < most_cells) & (excess[waiting[-1]] <= 1))
        ]
    return Values(((low + high) / 2)[position], ((high - low) / 2 + 2 * EPSILON * high)[position])
