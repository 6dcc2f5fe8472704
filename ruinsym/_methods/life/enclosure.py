"""A ball around the root of an increasing function."""

from collections.abc import Callable

import flint
from flint import arb

from ruinsym._algebra.balls import TooCoarse


def root_between(function: Callable[[arb], arb], low: arb, high: arb) -> arb:
    """For a function that is certainly negative at `low`, positive at `high`, and increasing between.

    The Illinois rule finds the root; the ball is then widened until the signs at its ends are certain.
    """
    whole, bits = low.union(high), flint.ctx.prec
    ends = [low.mid(), high.mid()]
    heights = [function(end).mid() for end in ends]
    if not heights[0] < 0 < heights[1]:
        raise TooCoarse
    root, moved = ends[0], None
    for step in range(4 * bits):
        # A flat function starves the secant, so every fourth step halves the bracket.
        share = arb(0.5) if step % 4 == 3 else heights[0] / (heights[0] - heights[1])
        root = (ends[0] + share * (ends[1] - ends[0])).mid()
        height = function(root)
        if height.contains(0) or not ends[0] < root < ends[1]:
            break
        side = int(height > 0)
        if side == moved:
            heights[1 - side] /= 2
        ends[side], heights[side], moved = root, height.mid(), side
    radius = (whole.abs_upper() * arb(2) ** (8 - bits)).mid()
    while radius < whole.rad():
        left, right = root - radius, root + radius
        if (not left > low or function(left) < 0) and (not right < high or function(right) > 0):
            return left.max(low).union(right.min(high))
        radius *= 8
    return whole
