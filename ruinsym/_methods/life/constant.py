"""Kolmogorov's and Thiele's equations in closed form, for constant intensities."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import sympy
from sympy.polys.matrices import DomainMatrix

from ruinsym._errors import OutOfReach
from ruinsym._models.life.policy import NET, Policy

MOST_STATES = 6
_MOST_SYMBOLS = 8
_BRIEF = 4
_SHORT = 120  # operations in an expression that SymPy still factors at once
_Z = sympy.Dummy("z")


def constant_objection(policy: Policy) -> str | None:
    if not policy.has_constant_intensities:
        return "the intensities must be constant"
    rates = {transition.intensity._constant for transition in policy.transitions}
    if (
        len(policy.states) > MOST_STATES
        or sum(not rate.is_Rational for rate in rates if rate) > _MOST_SYMBOLS
    ):
        return f"there may be at most {MOST_STATES} states and {_MOST_SYMBOLS} intensities in symbols"
    return None


class ConstantPolicy:
    """With Q the generator, β the payments' rates by state, E the endowments and h = term − t,

        p(t) = e^(Qt),    V(t) = e^(−δh) (e^(Qh) E + ∫₀ʰ e^(δ(h − s)) e^(Qs) β ds).

    Both are sums of residues of (zI − Q)⁻¹. In symbols they hold wherever no denominator is 0.
    """

    def __init__(self, policy: Policy, force: sympy.Expr, symbol: Callable[[str], sympy.Symbol]) -> None:
        """`symbol` names the time t, and whatever else the formulas need, apart from the parameters."""
        self._policy, self._size, self._symbol = policy, len(policy.states), symbol
        self._time, self._root = symbol("t"), symbol("z")
        self.eigenvalues: dict[sympy.Expr, sympy.Symbol] = {}  # the names of those too long to repeat
        self._meanings: dict[sympy.Expr, sympy.Expr] = {}
        self._force = self._plain(force)
        self._rates = [self._plain(transition.intensity._constant) for transition in policy.transitions]
        shifted = _Z * sympy.eye(self._size)
        for transition, rate in zip(policy.transitions, self._rates, strict=True):
            shifted[transition.source, transition.target] -= rate
            shifted[transition.source, transition.source] += rate
        matrix = DomainMatrix.from_Matrix(shifted)
        adjugate, determinant = matrix.adj_det()
        self._adjugate, self._determinant = adjugate.to_Matrix(), matrix.domain.to_sympy(determinant)

    def _plain(self, value: sympy.Expr) -> sympy.Expr:
        """Polynomial algebra is quick over rationals and symbols, so anything else gets a name."""
        if value.is_Rational or value.is_Symbol:
            return value
        if value.is_Add or value.is_Mul:
            return value.func(*map(self._plain, value.args))
        for name, meaning in self._meanings.items():
            if meaning == value:
                return name
        name = sympy.Dummy()
        self._meanings[name] = value
        return name

    def _restored(self, expression: sympy.Expr) -> sympy.Expr:
        restored = expression.xreplace(self._meanings)
        if restored.has(sympy.nan, sympy.zoo):
            raise OutOfReach("two rates of the formula coincide. Write the intensities as decimals.")
        return restored

    def _inverse(self, transform: sympy.Expr, time: sympy.Expr, shift: sympy.Expr) -> sympy.Expr:
        """The function whose Laplace transform in z this is, times e^(−shift·time)."""
        numerator, denominator = sympy.fraction(sympy.cancel(transform))
        total = sympy.S.Zero
        for factor, count in sympy.factor_list(denominator)[1]:
            if not factor.has(_Z):
                continue
            # The factor over (z − root), for any one of its roots.
            rest = sympy.quo(factor - factor.subs(_Z, self._root), _Z - self._root, _Z)
            regular = numerator / sympy.cancel(denominator / factor**count) / rest**count
            weight = sum(
                regular.diff(_Z, count - 1 - k).subs(_Z, self._root)
                * time**k
                / (math.factorial(k) * math.factorial(count - 1 - k))
                for k in range(count)
            )
            total += self._over_roots(factor, weight, sympy.exp((self._root - shift) * time))
        return total

    def _over_roots(self, factor: sympy.Expr, weight: sympy.Expr, growth: sympy.Expr) -> sympy.Expr:
        root, coefficients = self._root, sympy.Poly(factor, _Z).all_coeffs()
        if len(coefficients) == 2:
            value = {root: -coefficients[1] / coefficients[0]}
            return _tidy(weight.xreplace(value)) * growth.xreplace(value)
        weight = _tidy(weight)
        if len(coefficients) > 3:
            polynomial = self._restored(factor.subs(_Z, root))
            return sympy.RootSum(
                polynomial, sympy.Lambda(root, self._restored(weight * growth)), root, auto=False
            )
        _, b, c = (coefficient / coefficients[0] for coefficient in coefficients)
        roots = [self._named((side * sympy.sqrt(sympy.expand(b * b - 4 * c)) - b) / 2) for side in (1, -1)]
        return sympy.Add(*(_surd(weight.xreplace({root: z})) * growth.xreplace({root: z}) for z in roots))

    def _named(self, root: sympy.Expr) -> sympy.Expr:
        meaning = self._restored(root)
        if meaning.is_number:
            return root
        return self.eigenvalues.setdefault(meaning, self._symbol(f"λ_{len(self.eigenvalues) + 1}"))

    @cached_property
    def probabilities(self) -> list[sympy.Expr]:
        """Of being in each state, from the start."""
        rows = (self._adjugate[0, state] / self._determinant for state in range(self._size))
        return [self._restored(self._inverse(row, self._time, sympy.S.Zero)) for row in rows]

    def _value(
        self, state: int, rates: Sequence[sympy.Expr], endowments: Sequence[sympy.Expr], left: sympy.Expr
    ) -> sympy.Expr:
        payments = [
            rate / (_Z - self._force) + amount for rate, amount in zip(rates, endowments, strict=True)
        ]
        transform = self._adjugate.row(state).dot(payments) / self._determinant
        return self._inverse(transform, left, self._force) if transform != 0 else transform

    def _outgo(self, premiums: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        policy = self._policy
        rates = [self._plain(a) - self._plain(p) for a, p in zip(policy.annuities, premiums, strict=True)]
        for transition, rate in zip(policy.transitions, self._rates, strict=True):
            rates[transition.source] += rate * self._plain(transition.benefit)
        return rates

    @cached_property
    def net_premium(self) -> sympy.Expr:
        policy, nothing = self._policy, [sympy.S.Zero] * self._size
        fixed = [sympy.S.Zero if NET in rate.free_symbols else rate for rate in policy.premiums]
        cost = self._value(0, self._outgo(fixed), list(map(self._plain, policy.endowments)), policy.term)
        annuity = self._value(
            0, [sympy.Integer(int(pays)) for pays in policy.net_payers], nothing, policy.term
        )
        if len(policy.transitions) == 1 and not any(policy.endowments):
            return self._restored(sympy.factor_terms(cost) / sympy.factor_terms(annuity))
        return self._restored(cost / annuity)

    def reserves(self, left: sympy.Expr) -> list[sympy.Expr]:
        """With so much time left. NET stands in them for the net premium, unless that is short."""
        policy, premiums = self._policy, self._policy.premiums
        if any(policy.net_payers) and sympy.count_ops(self.net_premium) <= _BRIEF:
            premiums = tuple(rate.xreplace({NET: self.net_premium}) for rate in premiums)
        rates, endowments = self._outgo(premiums), list(map(self._plain, policy.endowments))
        return [self._restored(self._value(state, rates, endowments, left)) for state in range(self._size)]


def _tidy(weight: sympy.Expr) -> sympy.Expr:
    return sympy.factor(weight) if sympy.count_ops(weight) <= _SHORT else weight


def _surd(weight: sympy.Expr) -> sympy.Expr:
    """A number with one square root, as p + q·√d."""
    is_surd = weight.is_number and not weight.atoms(sympy.Function)
    return sympy.expand(sympy.radsimp(weight)) if is_surd else weight
