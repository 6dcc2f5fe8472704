"""Laplace inversion along a vertical line, by Euler summation (Abate and Whitt).

    f(t) ≈ (e^(A/2)/t)·(Re F(s₀)/2 + Σ (−1)^k Re F(sₖ)),     sₖ = (A + 2πik)/(2t).

The trapezoidal rule adds e^(−A)·f(3t) and less. The line lies right of every singularity, so none is left
out, but the summation may only start once the terms have passed the poles that are close to it.
"""

import itertools
import math
from collections.abc import Callable

from flint import acb, arb

from ruinsym._algebra.balls import TooCoarse
from ruinsym._errors import OutOfReach

MOST_TERMS = 4000
# Euler summation over M terms, after M others, gains about 0.6·M digits.
_TERMS_PER_DIGIT = 1 / 0.6


def too_many_terms() -> OutOfReach:
    return OutOfReach(f"inversion would take over {MOST_TERMS:,} terms here. Use --method recursion.")


def invert(
    transform: Callable[[acb], acb], time: arb, digits: float, growth: float, frequency: float
) -> tuple[arb, arb]:
    """f(time), and an estimate of its error, which is about 10^(−digits)·e^(growth·time).

    It needs |f(t)| ≤ e^(growth·t), and no poles that matter beyond ±frequency·i.
    """
    damping = arb(digits * math.log(10))
    scale = (growth * time).exp()
    front = (damping / 2).exp() / time
    line, spacing = damping / 2 / time + growth, arb.pi() / time
    allowed = (-damping).exp()
    passed = frequency * float(time) / math.pi
    sums = [front * transform(acb(line)).real / 2]
    averaged, last = math.ceil(_TERMS_PER_DIGIT * digits), None
    if passed + 3 * averaged > MOST_TERMS:
        raise too_many_terms()
    while (count := math.ceil(passed) + 2 * averaged) <= MOST_TERMS:
        for k in range(len(sums), count + 1):
            term = front * transform(acb(line, k * spacing)).real
            if not term.rad() * count < allowed:
                raise TooCoarse
            sums.append(sums[-1] - term if k % 2 else sums[-1] + term)
        value = _euler_mean(sums[-averaged - 1 :])
        if last is not None:
            # Near a kink the sums oscillate, and one of them could agree with the last by chance.
            starts = (count - averaged * (1 + share / 8) for share in range(1, 4))
            others = [last, *(_euler_mean(sums[int(start) :][: averaged + 1]) for start in starts)]
            error = 2 * max(abs(value - other).upper() for other in others) + 2 * allowed
            if error < 16 * allowed:
                break
        last, averaged = value, math.ceil(1.3 * averaged)
    return value * scale, error * scale


def _euler_mean(sums: list[arb]) -> arb:
    order = len(sums) - 1
    weights = itertools.accumulate(range(order), lambda weight, k: weight * (order - k) // (k + 1), initial=1)
    return sum(weight * total for weight, total in zip(weights, sums, strict=True)) / 2**order
