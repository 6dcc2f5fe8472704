"""The closed forms of a policy with constant intensities, as facts: exact, or in decimals."""

import sympy

from ruinsym._methods.life.constant import ConstantPolicy
from ruinsym._methods.method import Fact
from ruinsym._models.life.policy import NET, Policy
from ruinsym._models.life.portfolio import LifePortfolio

_LONGEST_EXACT = 25  # operations in a formula that is easier to read than its decimals


def exact_facts(model: LifePortfolio, policy: Policy, label: str) -> list[Fact]:
    """The net premium, and the probabilities and reserves as functions of t."""
    solved = ConstantPolicy(policy, model._force, model._unused)
    premium = [Fact(f"net premium{label}", solved.net_premium)] if any(policy.net_payers) else []
    functions = _named(policy, label, solved.probabilities, solved.reserves(policy.term - model._unused("t")))
    roots = [Fact(f"eigenvalue {name}{label}", root) for root, name in solved.eigenvalues.items()]
    return [*roots, *premium, *functions]


def readable_facts(model: LifePortfolio, policy: Policy, label: str, digits: int) -> list[Fact]:
    """The same functions, in decimals where they would be long."""
    time, left, spare = model._unused("t"), sympy.Dummy(), 2 * digits + 40
    solved = ConstantPolicy(policy, model._force.evalf(spare) or sympy.S.Zero, model._unused)
    net = {NET: sympy.re(solved.net_premium.evalf(spare))} if any(policy.net_payers) else {}

    def readable(formula: sympy.Expr, variable: sympy.Symbol, meaning: sympy.Expr) -> sympy.Expr:
        if formula.has(sympy.RootSum):
            formula = formula.xreplace({**net, variable: meaning})
            return formula.xreplace({number: number.evalf(digits) for number in formula.atoms(sympy.Float)})
        if not formula.has(NET, sympy.Float) and sympy.count_ops(formula) <= _LONGEST_EXACT:
            return formula.xreplace({variable: meaning})
        terms = sympy.Add.make_args(formula.xreplace(net))
        return sympy.Add(*(_in_decimals(term, variable, meaning, digits) for term in terms))

    chances = [readable(chance, time, time) for chance in solved.probabilities]
    reserves = [readable(reserve, left, policy.term - time) for reserve in solved.reserves(left)]
    return _named(policy, label, chances, reserves)


def _in_decimals(term: sympy.Expr, variable: sympy.Symbol, meaning: sympy.Expr, digits: int) -> sympy.Expr:
    """A term is a polynomial times e^(rate·variable). Multiplied out, a high rate would overflow."""
    growths = [growth for growth in term.atoms(sympy.exp) if growth.has(variable)]
    weight = sympy.expand(term.xreplace(dict.fromkeys(growths, sympy.S.One)).xreplace({variable: meaning}))
    if not growths or weight == 0:
        return weight.evalf(digits)
    rate = sympy.Add(*(growth.args[0].diff(variable) for growth in growths)).evalf(digits)
    growth = sympy.exp(sympy.Mul(rate, meaning, evaluate=False), evaluate=False)
    return sympy.Mul(weight.evalf(digits), growth, evaluate=False)


def _named(policy: Policy, label: str, chances: list[sympy.Expr], reserves: list[sympy.Expr]) -> list[Fact]:
    by_state = zip(policy.states, chances, strict=True)
    return [
        *(Fact(f"probability{label} in {state}", chance) for state, chance in by_state),
        *(Fact(f"reserve{label} in {policy.states[j]}", reserves[j]) for j in policy.reserved_states),
    ]
