"""Gauss rules on graded panels, for a penalty that may jump, kink or be singular at 0."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy

from ruinsym._algebra.exponential_sums import ExponentialSum
from ruinsym._algebra.symbols import x, y
from ruinsym._errors import InputError
from ruinsym._laws.law import Floats

_ORDERS = (18, 11)  # the value comes from the first rule, its error from the gap to the second
_GRADED_PANELS = 26  # towards 0, each a quarter of the last
_ROWS_AT_ONCE = 64
_BISECTIONS = 60


@dataclass(frozen=True)
class Rule:
    """Two rules on the same panels. Arrays end in (panel, node)."""

    points: Floats
    fine: Floats
    coarse: Floats

    @classmethod
    def between(cls, edges: Floats) -> "Rule":
        (first, fine), (second, coarse) = (np.polynomial.legendre.leggauss(order) for order in _ORDERS)
        halves = np.diff(edges)[..., None] / 2
        points = edges[..., :-1, None] + halves * (1 + np.concatenate([first, second]))
        return cls(
            points, halves * np.concatenate([fine, 0 * coarse]), halves * np.concatenate([0 * fine, coarse])
        )

    def integral(self, values: np.ndarray) -> tuple[np.ndarray, Floats]:
        """The integral over all panels, and its error.

        The panels at both ends stand for what lies beyond them, so they count as error too.
        """
        panels = (values * self.fine).sum(axis=-1)
        gaps = np.abs(panels - (values * self.coarse).sum(axis=-1)).sum(axis=-1)
        return panels.sum(axis=-1), 2 * gaps + 100 * (np.abs(panels[..., 0]) + np.abs(panels[..., -1]))


def graded_edges(small: float, far: float, growth: float) -> Floats:
    """From 0 to `far`: steeply graded below `small`, and widening by the factor `growth` above it."""
    count = max(int(np.log(far / small) / np.log(growth)) + 2, 2)
    return np.concatenate(
        [[0], small * 4.0 ** np.arange(-_GRADED_PANELS, 0), np.geomspace(small, far, count)]
    )


Surface = Callable[[Floats, Floats], Floats]


def _surface(expression: sympy.Expr) -> Surface:
    function = sympy.lambdify((x, y), expression, modules=["scipy", "numpy"], dummify=True)
    return lambda xs, ys: np.broadcast_arrays(np.asarray(function(xs, ys), dtype=float), xs, ys)[0]


def _transposed(surface: Surface) -> Surface:
    return lambda ys, xs: surface(xs, ys)


class PenaltySurface:
    """w(x, y) in doubles, with the curves along which it is not smooth."""

    def __init__(self, penalty: sympy.Expr) -> None:
        switches = {relation.lhs - relation.rhs for relation in penalty.atoms(sympy.Rel)}
        switches |= {part.args[0] for part in penalty.atoms(sympy.Abs)}
        switches |= {
            a - b
            for part in penalty.atoms(sympy.Min, sympy.Max)
            for a in part.args
            for b in part.args[:-1]
            if a != b
        }
        switches |= {p.base for p in penalty.atoms(sympy.Pow) if p.exp.is_negative and p.base.is_Add}
        self.at = _surface(penalty)
        self._switches = [_surface(switch) for switch in switches]

    def breaks_in_x(self, grid: Floats) -> Floats:
        rows = [_crossings(_transposed(switch), np.zeros(1), grid) for switch in self._switches]
        return np.concatenate([np.empty(0), *(row[0] for row in rows)])

    def mean_loss(self, density: ExponentialSum, points: Floats, edges: Floats) -> tuple[Floats, Floats]:
        """ω(x) = ∫ w(x, y)·f(x + y) dy at the points, and its errors."""
        chunks = [
            self._mean_loss(density, xs, edges)
            for xs in np.array_split(points, len(points) // _ROWS_AT_ONCE + 1)
        ]
        return np.concatenate([value for value, _ in chunks]), np.concatenate([error for _, error in chunks])

    def _mean_loss(self, density: ExponentialSum, points: Floats, edges: Floats) -> tuple[Floats, Floats]:
        breaks = [_crossings(switch, points, edges) for switch in self._switches]
        rule = Rule.between(np.sort(np.hstack([np.tile(edges, (len(points), 1)), *breaks])))
        xs = points[:, None, None]
        claims, rounding = (
            part.reshape(rule.points.shape) for part in density.in_doubles((xs + rule.points).ravel())
        )
        # Where the density has underflowed, the penalty may have overflowed.
        penalties = np.where((claims != 0) & (rule.fine + rule.coarse > 0), self.at(xs, rule.points), 0)
        if np.isnan(penalties).any():
            raise InputError("the penalty has no real value for some x, y > 0. Define it for them all.")
        value, error = rule.integral(penalties * claims)
        return value, error + (np.abs(penalties) * np.nan_to_num(rounding, posinf=0) * rule.fine).sum(
            axis=(1, 2)
        )


def _crossings(switch: Surface, rows: Floats, edges: Floats) -> Floats:
    """For each row r, the points v where switch(r, v) changes sign, padded with an inner edge."""
    grid = np.interp(np.arange(0, len(edges) - 0.99, 0.125), np.arange(len(edges)), edges)
    above = switch(rows[:, None], grid[None, :]) > 0
    row, cell = np.nonzero(above[:, 1:] != above[:, :-1])
    low, high = grid[cell], grid[cell + 1]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_same = (switch(rows[row], middle) > 0) == above[row, cell]
        low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    place = np.arange(len(row)) - np.searchsorted(row, row)
    found = np.full((len(rows), place.max(initial=-1) + 1), edges[2])
    found[row, place] = np.maximum(high, edges[2])
    return found
