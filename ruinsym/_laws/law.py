"""What every law of a claim or a wait can tell."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import sympy
from numpy.typing import NDArray

from ruinsym._laws.description import Description, described

Floats = NDArray[np.float64]
PhaseForm = tuple[tuple[sympy.Expr, ...], tuple[tuple[sympy.Expr, ...], ...]]


class Law(Description):
    """The law of a non-negative amount.

    `transform` (in s), `density` and `tail` (in x), `mean` and `moment(n)` are exact SymPy expressions.
    One that the law does not have in closed form is None; an infinite moment is `sympy.oo`.
    """

    _classes: ClassVar[dict[str, type["Law"]]] = {}

    def __init_subclass__(cls, *, spelt: bool = True) -> None:
        """Every subclass can be named in a model file, unless it says `spelt=False`."""
        if spelt:
            Law._classes[cls.__name__] = cls

    @cached_property
    def transform(self) -> sympy.Expr | None:
        """E exp(−sX)."""
        return None

    @cached_property
    def density(self) -> sympy.Expr | None:
        return None

    @cached_property
    def tail(self) -> sympy.Expr | None:
        """P(X > x), for x ≥ 0."""
        return None

    def moment(self, order: int) -> sympy.Expr:
        """E X^order."""
        raise NotImplementedError

    @cached_property
    def mean(self) -> sympy.Expr:
        return self.moment(1)

    @cached_property
    def _is_rational(self) -> bool:
        """Whether `transform` is a ratio of polynomials in s that vanishes at infinity."""
        return False

    @cached_property
    def _phases(self) -> PhaseForm | None:
        """(initial, generator) if the law is built as a phase-type law, in the order that users count."""
        return None

    @cached_property
    def _atoms(self) -> tuple[tuple[sympy.Expr, sympy.Expr], ...] | None:
        """(value, probability) by rising value, if the law has finitely many values."""
        return None

    @cached_property
    def _span(self) -> sympy.Expr | None:
        """The largest h such that all values are multiples of h; None off a lattice."""
        return None

    @cached_property
    def _jumps(self) -> Floats:
        """Where the tail jumps or has a kink, rising; quadrature splits there."""
        return np.empty(0)

    @cached_property
    def _abscissa(self) -> float:
        """sup {r: E exp(rX) < ∞}: 0 for a heavy tail, inf for a bounded law."""
        raise NotImplementedError

    def _generating(self, r: float, order: int = 0) -> float:
        """E X^order exp(rX), for r below the abscissa."""
        raise NotImplementedError

    def _tail_at(self, points: Floats) -> Floats:
        """P(X > x), with relative accuracy far out."""
        raise NotImplementedError

    def _stop_loss_at(self, points: Floats) -> Floats:
        """E (X − x)⁺, the integral of the tail from x, with relative accuracy far out."""
        raise NotImplementedError

    def _tail_quantile(self, levels: Floats) -> Floats:
        """The least x with P(X > x) ≤ level. Of uniform levels, it is a sample of the law."""
        raise NotImplementedError


def as_law(value: Any) -> Law:
    """The law that `value` is or spells."""
    return value if isinstance(value, Law) else described(value, "law", Law._classes)
