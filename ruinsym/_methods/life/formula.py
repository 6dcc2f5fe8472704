"""ψ as a formula in u, for a single policy with one decrement."""

from typing import Self

import sympy
from flint import arb

from ruinsym._algebra.balls import TooCoarse, is_sharp, to_mpf
from ruinsym._algebra.formula import Formula
from ruinsym._algebra.numbers import sign
from ruinsym._algebra.symbols import u
from ruinsym._methods.life.contract import Contract, single_life_objection
from ruinsym._methods.life.single_life import Watch
from ruinsym._models.life.intensity import Summand
from ruinsym._models.life.makeham import Makeham
from ruinsym._models.life.portfolio import LifePortfolio

_SPARE_DIGITS = 5
_BRANCHING = (sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs)


class RuinFormula:
    """A transition at t_u makes the loss equal to u, so ψ is the chance of one before t_u, or after it.

    There is no formula on a grid, for an intensity in several pieces, or if a survivor's reserve can
    drain the surplus, since the time at which it does is only known as a root.
    """

    @classmethod
    def of(cls, model: LifePortfolio, horizon: sympy.Expr) -> Self | None:
        policy = model._groups[0].policy
        if single_life_objection(model) or model._grid != 0 or not policy.transitions:
            return None
        intensity = policy.transitions[0].intensity
        if intensity._expression is None or intensity._expression.has(*_BRANCHING):
            return None
        pieces = intensity._pieces(policy.age, policy.age + policy.term)
        beyond = 1 if horizon is sympy.oo else sign(horizon - policy.term)
        if pieces is None or beyond is None or policy.premiums[1] != 0:
            return None
        return cls(model, pieces[0].summands, policy.term if beyond >= 0 else horizon, is_term=beyond >= 0)

    def __init__(
        self, model: LifePortfolio, summands: tuple[Summand, ...], horizon: sympy.Expr, is_term: bool
    ) -> None:
        self._model, self._policy, self._summands = model, model._groups[0].policy, summands
        self._horizon, self._is_term = horizon, is_term
        self._time, self._net, self._annuity, force = (model._unused(name) for name in ("t_u", "P", "a", "δ"))
        self._force = force if model._force != 0 else sympy.S.Zero
        self._contract = Contract(self._policy, self._force, self._net, lambda amount: amount, sympy.exp)
        # The dead pay no premium, so the last line is the highest.
        self._line = self._contract.lines(model._reserves, horizon, is_term)[-1]

    def _hazard(self, time: sympy.Expr) -> sympy.Expr:
        age, intensity, hazard = self._policy.age, self._policy.transitions[0].intensity, sympy.S.Zero
        for part in self._summands:
            if part.growth == 0:
                power = part.power + 1
                hazard += part.factor * ((age + time) ** power - age**power) / power
            else:
                base = intensity._arguments["c"] if isinstance(intensity, Makeham) else sympy.exp(part.growth)
                hazard += part.factor * base**age * (base**time - 1) / part.growth
        return hazard

    def _mean_loss(self, contract: Contract) -> sympy.Expr:
        lasting = contract.last_gap * sympy.exp(-self._hazard(contract.term))
        return contract.final.start + lasting + contract.final.slope * self._annuity

    @property
    def _exact_definitions(self) -> dict[sympy.Symbol, sympy.Expr]:
        policy, time = self._policy, self._model._unused("s")
        if (rate := policy.transitions[0].intensity._constant) is None:
            integrand = sympy.exp(-self._force * time - self._hazard(time))
            annuity = sympy.Integral(integrand, (time, 0, policy.term))
        else:
            annuity = (1 - sympy.exp(-(self._force + rate) * policy.term)) / (self._force + rate)
        free = policy.with_premiums((sympy.S.Zero, sympy.S.Zero))
        cost = self._mean_loss(Contract(free, self._force, sympy.S.Zero, lambda amount: amount, sympy.exp))
        is_level = rate is not None and not any((*policy.annuities, *policy.endowments))
        net = rate * policy.transitions[0].benefit if is_level else cost / self._annuity
        return {self._net: net, self._annuity: annuity}

    def _thresholds(self) -> list[sympy.Expr]:
        """The losses of a transition at once and at the horizon, and the highest of a survivor."""
        contract = self._contract
        if not self._model._reserves:
            survivor = contract.survivors_cash(self._horizon, self._is_term)
        else:
            survivor = sympy.S.Zero if self._policy.is_exactly_net else self._mean_loss(contract)
        return [self._line.start, contract.loss(self._line, self._horizon), survivor]

    def with_symbols(self) -> Formula | None:
        contract, policy = self._contract, self._policy
        is_annuity = contract.benefit == 0 and policy.annuities[0] != 0 and policy.annuities[1] == 0
        slope, gap = self._line.slope, contract.endowment - contract.dead_endowment - contract.benefit
        if slope == 0 or (self._model._reserves and (is_annuity or sign(gap) == 1)):
            return None
        definitions = self._exact_definitions
        condition = ((slope if is_annuity else -slope) > 0) & (gap <= 0 if self._model._reserves else True)
        limits = [None if sign(limit) in (0, -1) else limit for limit in self._thresholds()]
        if condition is sympy.false:
            return None
        return self._assembled(1 if is_annuity else -1, limits, definitions, condition)

    def with_numbers(self, watch: Watch, digits: int, is_exact: bool) -> Formula | None:
        """The watch, at the working precision, settles the signs and gives the decimals."""
        life, line = watch.life, watch.lines[-1]
        survivor = life.mean_loss if self._model._reserves else watch.peak[1]
        if self._model._reserves and life.sign(watch.peak[1]) > 0 and life.sign(watch.peak[1] - survivor) > 0:
            return None
        definitions, limits = self._exact_definitions, []
        is_exact = is_exact or self._policy.has_constant_intensities
        balls = (line.start, watch.contract.loss(line, watch.horizon), survivor)
        for limit, ball in zip(self._thresholds(), balls, strict=True):
            plain = limit.subs(self._force, self._model._force)
            if life.sign(ball) <= 0:
                limits.append(None)
            else:
                limits.append(plain if plain.is_Rational else limit if is_exact else _decimal(ball, digits))
        if not is_exact:
            definitions = {self._net: _decimal(life.net, digits)}
        return self._assembled(life.sign(line.slope), limits, definitions, sympy.true)

    def _assembled(
        self,
        direction: int,
        limits: list[sympy.Expr | None],
        definitions: dict[sympy.Symbol, sympy.Expr],
        condition: sympy.Basic,
    ) -> Formula:
        """`direction` is the sign of the line's slope. A limit is None if no capital is below it."""
        first, last, survivor = limits
        hazards = {self._model._unused("Λ_T"): self._horizon, self._model._unused("Λ_u"): self._time}
        lasting, later = (sympy.exp(-name) for name in hazards)
        if direction < 0:
            cases = [(1 - lasting, last), (1 - later, first)]
        else:
            cases = [(1 - lasting, first), (later - lasting, last if direction else None)]
        steps = [[(1, survivor), *cases]] if self._model._reserves else [cases, [(lasting, survivor)]]
        terms = [
            sympy.Piecewise(*((value, u < limit) for value, limit in step if limit is not None), (0, True))
            for step in steps
        ]
        terms = [term for term in terms if term != 0] or [sympy.S.Zero]
        known = {name: self._hazard(time) for name, time in hazards.items()}
        known |= {self._time: self._crossing if direction else 0, **definitions}
        known[self._force] = self._model._force
        used, needed = [], sympy.Tuple(*terms, condition).free_symbols
        for name, meaning in known.items():
            if name in needed:
                used.append((name, meaning))
                needed |= meaning.free_symbols
        # A formula's definitions may each use only those before it.
        provided = None if condition is sympy.true else condition
        return Formula(tuple(terms), definitions=tuple(reversed(used)), condition=provided)

    @property
    def _crossing(self) -> sympy.Expr:
        start, slope, force = self._line.start, self._line.slope, self._force
        if force == 0:
            return (u - start) / slope
        # Written as a ratio of two amounts, of which an assurance has both positive.
        numerator, denominator = sympy.expand(-slope), sympy.expand(force * (u - start) - slope)
        return sympy.log(numerator / denominator) / force


def _decimal(ball: arb, digits: int) -> sympy.Expr:
    if ball.is_zero():
        return sympy.S.Zero
    if not is_sharp(ball, digits + _SPARE_DIGITS):
        raise TooCoarse
    return sympy.Float(to_mpf(ball), digits + _SPARE_DIGITS)
