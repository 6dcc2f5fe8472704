"""The system solved exactly, up to its unknown constants."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ruinsym._algebra.linear_systems import solve_sparse
from ruinsym._algebra.rational_functions import (
    Polynomial,
    RationalFunction,
    common_denominator,
    degree_of,
    factors_of,
)
from ruinsym._methods.closed_form.system import System


@dataclass(frozen=True)
class Factor:
    polynomial: Polynomial
    order: int
    # Whether its roots are roots of det F. The others come from the penalty, and are never conditions.
    characteristic: bool


@dataclass(frozen=True)
class Response:
    """α·φ̂(s) = (x₁N₁ + … + xₙNₙ + N₀)/D for one row α of weights.

    φ does not grow as fast as any root of det F in the right half-plane, so the numerator vanishes at each
    of them. That, and the same at s = 0 as far as `zero_conditions` says, fixes x.
    """

    numerators: tuple[Polynomial, ...]  # N₁ … Nₙ, N₀
    denominator: Polynomial
    characteristic: Polynomial
    zero_order: int  # of D's root at 0
    kept_at_zero: int  # the order of the pole at 0 that may stay

    @property
    def zero_conditions(self) -> int:
        return self.zero_order - self.kept_at_zero

    def factors(self, *, irreducible: bool) -> list[Factor]:
        """D's factors, but for s."""
        variable = self.denominator.context().gen(0)
        found = []
        for factor, order in factors_of(
            self.denominator / variable**self.zero_order, irreducible=irreducible
        ):
            shared = factor.gcd(self.characteristic)
            pieces = (Factor(shared, order, True), Factor(factor / shared, order, False))
            found += [piece for piece in pieces if degree_of(piece.polynomial) > 0]
        return found


class Responses:
    """The response for the system's start, and when asked for, that of each single phase."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.unknowns = system.size if system.has_unknowns else 0
        (self.start,) = self._solve([system.start])

    @cached_property
    def phases(self) -> list[Response]:
        """These hold all the conditions, where the start does not see every root of det F in full."""
        field, size = self.system.field, self.system.size
        return self._solve([[field(int(i == j)) for j in range(size)] for i in range(size)])

    def _solve(self, starts: Sequence[Sequence[RationalFunction]]) -> list[Response]:
        """α·F⁻¹ for each α."""
        system, zero = self.system, self.system.field(0)
        rows: list[dict[int, RationalFunction]] = [
            {system.size + k: start[phase] for k, start in enumerate(starts)} for phase in range(system.size)
        ]
        for (origin, target), entry in system.matrix.items():
            rows[target][origin] = entry
        solved = solve_sparse(rows, system.size)
        return [
            self._response(start, [row.get(system.size + k, zero) for row in solved])
            for k, start in enumerate(starts)
        ]

    def _response(self, start: Sequence[RationalFunction], weights: list[RationalFunction]) -> Response:
        system = self.system
        known = sum((w * g for w, g in zip(weights, system.forcing, strict=True) if w and g), system.field(0))
        parts = [*weights[: self.unknowns], known]
        denominator = common_denominator(parts)
        zero_order = int(denominator.term_content().degrees()[0])
        kept = zero_order
        if system.vanishes is not None:
            vanishes = all(flag for flag, weight in zip(system.vanishes, start, strict=True) if weight)
            kept = min(zero_order, int(not vanishes))
        return Response(
            numerators=tuple(part.numerator * (denominator / part.denominator) for part in parts),
            denominator=denominator,
            characteristic=common_denominator(weights),
            zero_order=zero_order,
            kept_at_zero=kept,
        )
