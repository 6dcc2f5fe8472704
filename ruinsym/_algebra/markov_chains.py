"""Closed classes and long-run laws of a finite Markov chain in continuous time."""

from collections.abc import Iterable, Sequence

import sympy
from sympy.polys.matrices import DomainMatrix

Matrix = Sequence[Sequence[sympy.Expr]]


def reachable(generator: Matrix, starts: Iterable[int]) -> list[int]:
    """The states that the chain can visit from `starts`, in order."""
    seen = set(starts)
    pending = list(seen)
    while pending:
        fresh = {state for state, rate in enumerate(generator[pending.pop()]) if rate != 0} - seen
        seen |= fresh
        pending.extend(fresh)
    return sorted(seen)


def closed_classes(generator: Matrix) -> list[list[int]]:
    """The sets of states that the chain, once there, keeps returning to."""
    reach = [reachable(generator, [state]) for state in range(len(generator))]
    return [
        states
        for state, states in enumerate(reach)
        if state == states[0] and all(len(reach[other]) == len(states) for other in states)
    ]


def solve_left(matrix: Matrix, right: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The row vector v with v · matrix = right."""
    system = DomainMatrix.from_Matrix(sympy.Matrix([*map(list, matrix), list(right)]).T).to_field()
    size = len(right)
    return list(system.rref()[0][:, size:].to_Matrix())


def stationary_law(generator: Matrix, states: Sequence[int]) -> tuple[sympy.Expr, ...]:
    """The stationary law that lives on one closed class."""
    balance = [[sympy.S.One, *(generator[i][j] for j in states[1:])] for i in states]
    weights = solve_left(balance, [sympy.S.One] + [sympy.S.Zero] * (len(states) - 1))
    by_state = dict(zip(states, weights, strict=True))
    return tuple(by_state.get(state, sympy.S.Zero) for state in range(len(generator)))


def long_run_law(generator: Matrix, initial: Sequence[sympy.Expr]) -> tuple[sympy.Expr, ...]:
    """The limit of the chain's law, started from `initial`."""
    classes = closed_classes(generator)
    if len(classes) == 1:
        return stationary_law(generator, classes[0])
    passing = [state for state in range(len(generator)) if not any(state in states for states in classes)]
    stays = passing and solve_left(
        [[-generator[i][j] for j in passing] for i in passing], [initial[state] for state in passing]
    )
    limit = sympy.zeros(1, len(generator))
    for states in classes:
        inflow = sum(stay * generator[i][j] for stay, i in zip(stays, passing, strict=True) for j in states)
        chance = inflow + sum(initial[state] for state in states)
        limit += chance * sympy.Matrix([stationary_law(generator, states)])
    return tuple(limit)
