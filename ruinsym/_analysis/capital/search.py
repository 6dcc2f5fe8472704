"""The least capital whose ruin probability is at most a target, between two capitals that are shown to be
too small and enough.

ψ never rises with the capital, so a capital is enough if ψ + error ≤ target, and too small if
ψ − error > target. The bracket therefore has the guarantee of the two values at its ends, whether ψ is
smooth, a step function or simulated.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile

import mpmath
import sympy
from flint import arb

from ruinsym._algebra.balls import bits_for, precision, to_ball, to_mpf
from ruinsym._algebra.numbers import show
from ruinsym._algebra.symbols import u
from ruinsym._analysis.capital.probes import (
    as_fraction,
    crossing,
    growth,
    power_of_ten,
    rounded_up,
    short,
    spread,
)
from ruinsym._analysis.sweep import was_interrupted
from ruinsym._errors import InputError, OutOfReach
from ruinsym._estimate import Estimate
from ruinsym._methods.method import Capital
from ruinsym._models.discrete import DiscreteTime
from ruinsym._models.portfolio import Portfolio
from ruinsym._present.columns import with_error
from ruinsym._present.rounding import rounded
from ruinsym._solution import Solution

_SCOUTING_DIGITS = 3
_GUARD_DIGITS = 4  # capitals are tried on a grid this much finer than the last digit printed
_MOST_ROUNDS = 80
_MOST_RAISES = 3
_FURTHEST = 10**100  # times a typical claim
_WEAKEST_FIRST = ("approximation", "upper-bound", "lower-bound", "statistical", "estimated", "proved")


class Unreachable(InputError):
    """No capital is enough. `floor` is ψ at an infinite capital."""

    floor: Estimate


class Search:
    """One target, for one solution. `spend` turns an amount into the model's capital or capitals."""

    def __init__(
        self, solution: Solution, target: sympy.Expr, spend: Callable[[sympy.Expr], Capital]
    ) -> None:
        self.solution, self.target, self.spend = solution, target, spend
        self.method = solution._method  # the last to answer
        self.is_whole = isinstance(solution._model, DiscreteTime)
        self.scale = _typical_claim(solution)
        self.known: dict[Fraction, Estimate] = {}
        self.latest: list[Fraction] = []
        self.low = Fraction(0)  # too small, if `below` says so
        self.below: Estimate | None = None
        self.high: Fraction | None = None
        self.ruin_digits = min(_SCOUTING_DIGITS, self.digits)

    @property
    def digits(self) -> int:
        """Of the capital. A slow method is asked for its usual digits of ψ, which settle one fewer."""
        usual = self.method.default_digits
        return self.solution._options.digits or (usual if self.digits_are_cheap else max(usual - 1, 2))

    @property
    def digits_are_cheap(self) -> bool:
        return self.method.default_digits >= 15

    @property
    def breadth(self) -> int:
        """Capitals to a call: a simulation or a grid gives many for the price of one."""
        return {"simulation": 64, "recursion": 16}.get(self.method.name, 4)

    @property
    def bits(self) -> int:
        return bits_for(max(self.digits, self.ruin_digits) + 2 * _GUARD_DIGITS) + 64

    @property
    def level(self) -> mpmath.mpf:
        with precision(self.bits):
            return to_mpf(to_ball(self.target))

    def run(self) -> tuple[Fraction, Estimate]:
        """The capital as it is printed, exactly and as an estimate."""
        self._reach()
        self.ruin_digits = self.digits + (3 if self.digits_are_cheap else 1)
        for _ in range(_MOST_RAISES + 1):
            self._narrow()
            if self._is_settled or not self._may_ask_for_more:
                break
            self.ruin_digits += max(4, self.ruin_digits // 2) if self.digits_are_cheap else 1
        return self._answer()

    def ruin_at(self, amount: Fraction) -> Estimate:
        if amount not in self.latest:
            self.known[amount] = self._estimates([amount])[0]
        return self.known[amount]

    def _estimates(self, amounts: list[Fraction]) -> list[Estimate]:
        capitals = [self.spend(sympy.Rational(*amount.as_integer_ratio())) for amount in amounts]
        self.method, estimates = self.solution._answered_by(capitals, self.ruin_digits)
        if was_interrupted(estimates[0]):
            raise KeyboardInterrupt
        return estimates

    def _try(self, amounts: Iterable[Fraction]) -> None:
        """One call. The ends move only over runs of like verdicts, since noise may break ψ's order."""
        points = {Fraction(round(amount)) if self.is_whole else amount for amount in amounts}
        points = {p for p in points if p > self.low and (self.high is None or p < self.high)}
        tried = sorted(points if self.below else {*points, self.low})
        if not tried:
            return
        self.latest = tried
        self.known |= zip(tried, self._estimates(tried), strict=True)
        verdicts = {point: self._is_enough(point) for point in tried}
        for point in takewhile(lambda point: verdicts[point] is False, tried):
            self.low, self.below = point, self.known[point]
        for point in takewhile(lambda point: verdicts[point] is True, reversed(tried)):
            self.high = point

    def _is_enough(self, amount: Fraction) -> bool | None:
        verdict = self._meets_target(self.known[amount])
        if verdict is None and (self.is_whole or not amount) and self._equals_target(amount):
            return True
        return verdict

    def _meets_target(self, estimate: Estimate) -> bool | None:
        with precision(max(self.bits, estimate.value.bc)):
            ruin, target = arb(estimate.value, estimate.error or 0), to_ball(self.target)
            return True if ruin <= target else False if ruin > target else None

    def _equals_target(self, amount: Fraction) -> bool:
        """No number of digits settles a tie, but an exact formula may."""
        if self.method.name != "closed-form":
            return False
        formula = self.method.formula(self.solution._horizon, self.digits)
        if formula is None or formula.expression.has(sympy.Float):
            return False
        return bool(formula.expression.subs(u, int(amount)) == self.target)

    def _reach(self) -> None:
        """Go outwards until a capital is enough."""
        top = 8 * self.scale
        self._try([self.scale / 2, 2 * self.scale, 4 * self.scale, top])
        if self.high is None:
            self._check_floor()
        attempt = 0
        while self.high is None:
            self._check_hope(top)
            further = short(top * Fraction(growth(self.known, self.level, attempt)))
            self._try([*spread(top, further, self.breadth), further])
            top, attempt = further, attempt + 1

    def _check_floor(self) -> None:
        horizon = self.solution._horizon
        try:
            ((floor,),) = self.method.estimates([self.spend(sympy.oo)], [horizon], _SCOUTING_DIGITS + 1)
        except OutOfReach:
            return
        if floor.guarantee == "upper-bound" or self._meets_target(floor) is not False:
            return
        cause = (
            "ruin is certain, whatever the capital"
            if floor.value == 1
            else f"the ruin probability never falls below {rounded(floor, 4)}, however large the capital"
        )
        remedy = "Raise the premium, or give a finite horizon" if horizon is sympy.oo else "Give a higher one"
        error = Unreachable(f"the target {show(self.target)} is unreachable: {cause}. {remedy}.")
        error.floor = floor
        raise error

    def _check_hope(self, top: Fraction) -> None:
        last = self.known[max(self.known)]
        if last.error is not None and last.value < last.error and self._meets_target(last) is None:
            if last.guarantee == "statistical":
                raise InputError(
                    f"too few paths are simulated to show a ruin probability as low as {show(self.target)}. "
                    f"Give --paths {mpmath.nstr(100 / self.level, 1).replace('.0', '')} or more."
                )
            if self.ruin_digits < self.digits + _GUARD_DIGITS:
                self.ruin_digits += 2
                return
        elif top < _FURTHEST * self.scale:
            return
        raise InputError(
            f"the target {show(self.target)} may be unreachable: at a capital of {float(top):.3g}, "
            f"{last.method} gives {with_error(last, 4)}. Give a higher target."
        )

    @property
    def _top(self) -> Fraction:
        assert self.high is not None
        return self.high

    @property
    def _unit(self) -> Fraction:
        """Of the last digit printed."""
        return Fraction(1) if self.is_whole else power_of_ten(self._top) / 10 ** (self.digits - 1)

    @property
    def _grid(self) -> Fraction:
        return self._unit if self.is_whole else self._unit / 10**_GUARD_DIGITS

    @property
    def _is_settled(self) -> bool:
        if self._top == 0 or self.below is None:
            return self._top < self.scale / 10**self.digits
        return self._top - self.low <= self._grid or rounded_up(self._top, self._unit) - self.low < self._unit

    @property
    def _may_ask_for_more(self) -> bool:
        """Whether more digits of ψ are worth their cost, and the method gave all that it was asked for."""
        last = self.known[self.latest[-1]]
        is_wanted = self.digits_are_cheap or self.solution._options.digits is not None
        if not is_wanted or last.error is None or last.guarantee == "statistical":
            return False
        return bool(last.error <= abs(last.value) / 10 ** (self.ruin_digits - 1))

    def _blur(self) -> Fraction:
        """How far the error of the last values of ψ moves the capital, by the slope across the bracket."""
        with precision(self.bits):
            ends = self.known[self.low].value, self.known[self._top].value
            nearest = min(
                (self.known[point] for point in self.latest), key=lambda e: abs(e.value - self.level)
            )
            if not (nearest.error and ends[0] > ends[1] > 0):
                return Fraction(0)
            share = nearest.error / self.level / mpmath.log(ends[0] / ends[1])
            return as_fraction(mpmath.mpf(min(max(share, mpmath.ldexp(1, -self.bits)), 1))) * (
                self._top - self.low
            )

    def _narrow(self) -> None:
        """Close the bracket until the digits are settled, or ψ's own error stops it."""
        blur, is_smooth = Fraction(0), True
        for _ in range(_MOST_ROUNDS):
            width = self._top - self.low
            # Undecided capitals lie within `blur` on either side, so a bracket of twice that is the best.
            if self._is_settled or width <= 5 * blur / 2:
                return
            guesses = self._guesses(blur)
            is_thorough = not (guesses and is_smooth) or self.breadth > 16
            if is_thorough:
                guesses += [*spread(self.low, self._top, self.breadth), self._top - self._grid]
            self._try(round(point / self._grid) * self._grid for point in guesses)
            blur, is_smooth = self._blur(), 4 * (self._top - self.low) <= width
            if is_thorough and 2 * (self._top - self.low) > width:
                return

    def _guesses(self, blur: Fraction) -> list[Fraction]:
        """Pairs of capitals around where interpolation puts the answer, at distances suited to its doubt."""
        low, high, level = self.low, self._top, self.level
        guess = crossing(self.known, [low, high], level, self.bits)
        if guess is None or not low <= guess <= high:
            return []
        doubt = blur
        if high - low > 100 * blur:
            nearest = sorted(self.known, key=lambda point: abs(point - guess))[:4]
            cubic, quadratic = (crossing(self.known, nearest[:count], level, self.bits) for count in (4, 3))
            if cubic is None or quadratic is None or not low <= cubic <= high:
                return []
            guess, doubt = cubic, abs(cubic - quadratic)
        least = max(blur * 11 / 10, self._grid)
        distances = [max(2 * doubt / 8**rung, least) for rung in range(min(self.breadth // 2, 8))]
        return [guess, *(guess + side * distance for distance in distances for side in (-1, 1))]

    def _answer(self) -> tuple[Fraction, Estimate]:
        """The bracket's upper end, rounded up to the place at which it will be printed."""
        ends = [self.known[self._top], *([self.below] if self.below else [])]
        weakest = min(ends, key=lambda estimate: _WEAKEST_FIRST.index(estimate.guarantee))
        least = self.low + 1 if self.is_whole and self.below else self.low
        amount = self._top
        while True:
            value = _above(amount, self.bits)
            error = None if weakest.error is None else _above(as_fraction(value) - least, 53)
            estimate = replace(weakest, value=value, error=error, note="")
            if self.is_whole or not amount:
                return amount, estimate
            unit = Fraction(10) ** rounded(estimate, self.digits).place
            if amount % unit == 0:
                return amount, estimate
            amount = rounded_up(amount, unit)


def _above(amount: Fraction, bits: int) -> mpmath.mpf:
    return mpmath.fdiv(amount.numerator, amount.denominator, prec=bits, rounding="u")


def _typical_claim(solution: Solution) -> Fraction:
    model = solution._model
    model._require_numbers()
    if isinstance(model, Portfolio):
        return short(Fraction(max(line.claims._typical for line in model._lines)), digits=1)
    return Fraction(2 if isinstance(model, DiscreteTime) else 1)
