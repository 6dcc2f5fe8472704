"""Compiled paths of a life portfolio. `life_tables` explains the arrays."""

import math
from typing import Any

import numba
import numpy as np

from ruinsym._laws.law import Floats
from ruinsym._simulation.life_tables import Chains, Ledger

_compiled = numba.njit(cache=True, nogil=True)
_inlined = numba.njit(cache=True, nogil=True, inline="always")
_DEEPEST = 64
_CROWDED = 32  # moves in one bucket, past which insertion is slower than a full sort


@_inlined
def _horner(coefficients: Floats, length: int, x: float) -> float:
    value = 0.0
    for power in range(length - 1, -1, -1):
        value = value * x + coefficients[power]
    return value


@_inlined
def _last_below(values: Floats, first: int, last: int, bar: float) -> int:
    """The last index from `first` up to `last` whose value is below the bar; `first` if there is none."""
    while last - first > 1:
        middle = (first + last) // 2
        if values[middle] < bar:
            first = middle
        else:
            last = middle
    return first


@_compiled
def _draw_moves(rng: np.random.Generator, chains: Chains, times: Floats, kinds: Any) -> int:
    """Every transition of every policy, by thinning. Returns their number, or -1 if they do not fit."""
    knots, ceilings, rates = chains.knots, chains.ceilings, chains.rates
    found = 0
    for group in range(len(chains.counts)):
        first, last = chains.first_knot[group], chains.first_knot[group + 1] - 1
        first_kind = chains.first_kind[group]
        kind_count = chains.first_kind[group + 1] - first_kind
        whole = ceilings[0, last]
        # Policies with no candidate at all are passed over, a geometric number at a time.
        left = chains.counts[group] if whole > 0 else 0.0
        while left > 0:
            left -= np.floor(rng.standard_exponential() / whole) + 1
            if left < 0:
                break
            state, hazard = 0, -math.log1p((1 - rng.random()) * math.expm1(-whole))
            while hazard < ceilings[state, last]:
                knot = _last_below(ceilings[state], first, last, hazard)
                rise, width = ceilings[state, knot + 1] - ceilings[state, knot], knots[knot + 1] - knots[knot]
                share = (hazard - ceilings[state, knot]) / rise
                mark = rng.random() * rise / width
                row = chains.first_rate[group] + (knot - first) * kind_count
                for kind in range(first_kind, first_kind + kind_count):
                    if chains.sources[kind] == state:
                        mark -= _horner(rates[row + kind - first_kind], rates.shape[1], 2 * share - 1)
                        if mark < 0:
                            if found == len(times):
                                return -1
                            times[found], kinds[found] = min(knots[knot] + share * width, knots[last]), kind
                            found += 1
                            state = chains.targets[kind]
                            below = ceilings[state, knot]
                            hazard = below + share * (ceilings[state, knot + 1] - below)
                            break
                hazard += rng.standard_exponential()
    return found


@_compiled
def _sort_by_time(times: Floats, count: int, span: float, starts: Any, order: Any) -> None:
    """A bucket sort, so that the work stays in proportion to the number of moves."""
    scale = count / span
    starts[: count + 2] = 0
    for move in range(count):
        starts[int(times[move] * scale) + 1] += 1
    for bucket in range(count):
        starts[bucket + 1] += starts[bucket]
    for move in range(count):
        bucket = int(times[move] * scale)
        order[starts[bucket]] = move
        starts[bucket] += 1
    first = 0
    for bucket in range(count + 1):
        if starts[bucket] - first > _CROWDED:
            crowd = order[first : starts[bucket]].copy()
            order[first : starts[bucket]] = crowd[np.argsort(times[crowd], kind="mergesort")]
        first = starts[bucket]
    for place in range(1, count):
        move, hole = order[place], place
        while hole > 0 and times[order[hole - 1]] > times[move]:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = move


@_inlined
def _levels_below(levels: Floats, passed: int, loss: float) -> int:
    while passed < len(levels) and loss > levels[passed]:
        passed += 1
    return passed


@_inlined
def _climb(loss: Floats, left: float, right: float, levels: Floats, passed: int, stack: Floats) -> int:
    """How many levels lie below the polynomial's highest value from `left` to `right`.

    It rises above a chord by at most max|f''|·width²/8. Stretches are halved until that rules them out.
    """
    length, bend = len(loss) - 1, 0.0
    for power in range(2, length):
        bend += power * (power - 1) * abs(loss[power]) / 8
    at_left, at_right = _horner(loss, length, left) + loss[-1], _horner(loss, length, right) + loss[-1]
    passed, depth = _levels_below(levels, passed, max(at_left, at_right)), 0
    while passed < len(levels):
        if max(at_left, at_right) + bend * (right - left) ** 2 > levels[passed] and depth < _DEEPEST:
            middle = (left + right) / 2
            stack[depth, 0], stack[depth, 1] = right, at_right
            right, at_right, depth = middle, _horner(loss, length, middle) + loss[-1], depth + 1
            passed = _levels_below(levels, passed, at_right)
        elif depth:
            depth -= 1
            left, at_left, right, at_right = right, at_right, stack[depth, 0], stack[depth, 1]
        else:
            break
    return passed


@_compiled
def count_ruins(
    rng: np.random.Generator, paths: int, chains: Chains, ledger: Ledger, levels: Floats, room: int
) -> Floats:
    """Paths by horizon, and by the number of levels that their loss had passed by then."""
    stops, values, length = ledger.stops, ledger.values, ledger.values.shape[2] - 1
    tally = np.zeros((ledger.horizon_at.max() + 1, len(levels) + 1))
    times, kinds = np.empty(room), np.empty(room, np.int64)
    order, starts = np.empty(room, np.int64), np.empty(room + 2, np.int64)
    loss, stack = np.empty(length + 1), np.empty((_DEEPEST, 2))
    moved = np.zeros((len(chains.counts), values.shape[1]))  # policies by state, less those at the start
    is_stirred = np.zeros(len(chains.counts), np.bool_)
    is_continuous = len(ledger.dates) == 0
    for _ in range(paths):
        count = _draw_moves(rng, chains, times, kinds)
        if count < 0:
            return tally[:0]
        if not is_continuous:
            for move in range(count):
                date = ledger.dates[_last_below(ledger.dates, 0, len(ledger.dates) - 1, times[move]) + 1]
                times[move] = min(date, chains.knots[chains.first_knot[chains.groups[kinds[move]] + 1] - 1])
        if count:
            _sort_by_time(times, count, ledger.last_term, starts, order)
        loss[:] = 0
        passed, done, now, middle, half = 0, 0, 0.0, 0.0, 1.0
        for stop in range(len(stops)):
            while stop > 0 and passed < len(levels):
                is_move = done < count and times[order[done]] <= stops[stop]
                time = times[order[done]] if is_move else stops[stop]
                if is_continuous:
                    passed = _climb(
                        loss, (now - middle) / half, (time - middle) / half, levels, passed, stack
                    )
                now = time
                if not is_move:
                    break
                kind, done = kinds[order[done]], done + 1
                group, source, target = chains.groups[kind], chains.sources[kind], chains.targets[kind]
                first, last = ledger.first_segment[group], ledger.first_segment[group + 1] - 1
                segment = _last_below(ledger.segment_starts, first, last, time)
                for power in range(length):
                    loss[power] += values[segment, target, power] - values[segment, source, power]
                fall = math.expm1(-ledger.force * time)
                annuity = -fall / ledger.force if ledger.force else time
                loss[-1] += (
                    ledger.benefits[kind] * math.exp(-ledger.force * time) + ledger.steps[kind] * annuity
                )
                moved[group, source] -= 1
                moved[group, target] += 1
                is_stirred[group] = True
            if passed < len(levels):
                middle, half, is_new = ledger.middles[stop], ledger.halves[stop], ledger.is_new_panel[stop]
                for power in range(length + 1):
                    kept = 0.0 if is_new and power < length else loss[power]
                    loss[power] = kept + ledger.changes_at_rest[stop, power]
                for place in range(ledger.first_change[stop], ledger.first_change[stop + 1] if done else 0):
                    group = ledger.changing_groups[place]
                    if not is_stirred[group]:
                        continue
                    segment = ledger.changing_segments[place]
                    for state in range(values.shape[1]):
                        if moved[group, state]:
                            for power in range(length + 1):
                                old = 0.0 if is_new else values[segment - 1, state, power]
                                loss[power] += moved[group, state] * (values[segment, state, power] - old)
                if ledger.is_watched[stop]:
                    reached = _horner(loss, length, (stops[stop] - middle) / half) + loss[-1]
                    passed = _levels_below(levels, passed, reached)
            if ledger.horizon_at[stop] >= 0:
                tally[ledger.horizon_at[stop], passed] += 1
        for move in range(done):
            group = chains.groups[kinds[order[move]]]
            moved[group], is_stirred[group] = 0, False
    return tally
