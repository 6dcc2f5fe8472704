"""Transition probabilities, the net premium and the reserves of one policy, in floating point."""

from functools import cached_property

import numpy as np
import sympy

from ruinsym._errors import InputError, OutOfReach
from ruinsym._laws.law import Floats
from ruinsym._methods.life.mesh import mesh_for, rates_at
from ruinsym._methods.life.panels import (
    EPSILON,
    WEIGHTS,
    BackwardEquation,
    Curves,
    node_times,
    solve_forward,
    subdivided,
)
from ruinsym._models.life.policy import NET, Policy

_MONEY_RANGE = 1e100
UNPAID_NET = (
    'no state pays the net premium, since the intensities that lead to it are 0. Put "net" on a state that '
    "the policy can be in."
)
NEGATIVE_NET = (
    "the net premium would be negative, since the fixed premiums are worth more than the benefits. Lower "
    'them, or give a number in place of "net".'
)


class Valuation:
    """Kolmogorov's and Thiele's equations, with Q(t) the generator and v(t) = e^(−δt):

        p' = p Q,    −U_j' = v (annuity_j − premium_j) + Σ_k μ_jk (v benefit_jk + U_k − U_j),

    where U_j = v V_j is the reserve of state j discounted to time 0, and V_j(term) is the endowment.
    Errors are estimated from a second solution on panels half as wide, plus an allowance for rounding.
    """

    def __init__(self, policy: Policy, force: float, edges: Floats | None = None) -> None:
        self.policy, self.force, self.term = policy, force, float(policy.term)
        self.mesh = mesh_for(policy, force)
        self.edges = self.mesh.edges if edges is None else edges
        self.sources = np.array([transition.source for transition in policy.transitions], dtype=int)
        self.targets = np.array([transition.target for transition in policy.transitions], dtype=int)
        self.benefits = _money([transition.benefit for transition in policy.transitions])
        self.annuities, self.endowments = _money(policy.annuities), _money(policy.endowments)
        self.rounding = EPSILON * (128 + 16 * len(self.edges))
        self._payers = np.array(policy.net_payers)

    @cached_property
    def finer(self) -> "Valuation":
        return Valuation(self.policy, self.force, subdivided(self.edges, 2))

    def discount(self, times: Floats) -> Floats:
        return np.exp(-self.force * times)

    def annuity_certain(self, times: Floats) -> Floats:
        return -np.expm1(-self.force * times) / self.force if self.force else times

    def by_source(self, flows: Floats) -> Floats:
        """Sums over the transitions out of each state."""
        return np.asarray(flows @ np.eye(len(self.policy.states))[self.sources])

    def generators(self, rates: Floats) -> Floats:
        states = np.arange(len(self.policy.states))
        matrices = np.zeros((*rates.shape[:-1], len(states), len(states)))
        matrices[..., self.sources, self.targets] = rates
        matrices[..., states, states] = -self.by_source(rates)
        return matrices

    def equation(self) -> BackwardEquation:
        """Thiele's equation without its payments. It is large, so it is not kept."""
        return BackwardEquation(self.edges, self.generators(rates_at(self.policy, node_times(self.edges))))

    @cached_property
    def _present_values(self) -> tuple[Curves, Curves, float]:
        """Of the benefits and of the premiums, and the net premium."""
        equation, times = self.equation(), node_times(self.edges)
        discounts, nothing = self.discount(times)[..., None], np.zeros(len(self.policy.states))
        outgo = self.annuities + self.by_source(rates_at(self.policy, times) * self.benefits)
        benefits = equation.solve(self.discount(self.edges[-1]) * self.endowments, discounts * outgo)
        net = 0.0
        if self._payers.any():
            fixed = np.where(self._payers, 0, self._premiums_with(0))
            covered = equation.solve(nothing, discounts * fixed).at_edges[0, 0] if fixed.any() else 0
            annuity = equation.solve(nothing, discounts * self._payers).at_edges[0, 0]
            if annuity <= 0:
                raise InputError(UNPAID_NET)
            if covered > benefits.at_edges[0, 0] * (1 + self.rounding):
                raise InputError(NEGATIVE_NET)
            net = max(benefits.at_edges[0, 0] - covered, 0) / annuity
        return benefits, equation.solve(nothing, discounts * self._premiums_with(net)), float(net)

    def _premiums_with(self, net: float) -> Floats:
        return _money([rate.xreplace({NET: sympy.Float(net)}) for rate in self.policy.premiums])

    @property
    def net_premium(self) -> float:
        return self._present_values[2]

    @property
    def net_premium_error(self) -> float:
        """Fixed premiums may cancel most of the benefits, which magnifies the rounding."""
        forcing = self.discount(node_times(self.edges))[..., None] * self._payers
        annuity = self.equation().solve(np.zeros(len(self._payers)), forcing).at_edges[0, 0]
        rounding = 2 * self.rounding * self._present_values[0].at_edges[0, 0] / annuity
        return float(2 * abs(self.net_premium - self.finer.net_premium) + rounding)

    @cached_property
    def premiums(self) -> Floats:
        return self._premiums_with(self.net_premium)

    @property
    def outflows(self) -> Floats:
        """Annuity less premium, by state."""
        return self.annuities - self.premiums

    @cached_property
    def reserves(self) -> Curves:
        """Discounted to time 0."""
        benefits, premiums, _ = self._present_values
        reserves = benefits + -1.0 * premiums
        if self.policy.is_exactly_net:
            reserves.at_edges[0, 0] = 0
        return reserves

    def reserve_errors(self, times: Floats) -> Floats:
        benefits, premiums, _ = self._present_values
        rounding = self.rounding * (benefits.size_near(times) + premiums.size_near(times))
        return 2 * np.abs(self.reserves(times) - self.finer.reserves(times)) + rounding

    @property
    def mean_loss(self) -> float:
        return float(self.reserves.at_edges[0, 0])

    @cached_property
    def mean_loss_error(self) -> float:
        return 0.0 if self.policy.is_exactly_net else float(self.reserve_errors(np.zeros(1))[0, 0])

    @cached_property
    def size(self) -> float:
        """No loss is larger than this in size, unless a transition happens twice."""
        lump_sums = self.benefits.sum() * max(1, self.discount(self.edges[-1]))
        streams = np.abs(self.outflows).max() * self.annuity_certain(self.edges[-1])
        return float(lump_sums + streams + self.endowments.max() * self.discount(self.edges[-1]))

    @cached_property
    def probabilities(self) -> Curves:
        """Of being in each state, from the start."""
        generators = self.generators(rates_at(self.policy, node_times(self.edges)))
        return solve_forward(self.edges, generators.swapaxes(-1, -2), np.eye(len(self.policy.states))[0])

    @cached_property
    def mean_transitions(self) -> float:
        flows = self.probabilities.at_nodes[..., self.sources] * rates_at(self.policy, node_times(self.edges))
        return float(np.diff(self.edges) @ flows.sum(axis=2) @ WEIGHTS / 2)

    def probability_errors(self, times: Floats) -> Floats:
        difference = np.abs(self.probabilities(times) - self.finer.probabilities(times))
        return 2 * difference + self.rounding * self.probabilities.size_near(times) + np.finfo(float).tiny


def _money(amounts: list[sympy.Expr] | tuple[sympy.Expr, ...]) -> Floats:
    floats = np.array([float(amount) for amount in amounts])
    for amount, size in zip(amounts, floats, strict=True):
        if amount.is_Rational and amount != 0 and not 1 / _MONEY_RANGE <= size <= _MONEY_RANGE:
            raise OutOfReach("an amount lies outside 1e-100 to 1e100. Give money in other units.")
    return floats
