"""Tests for faults that `make mutate` put in the golden model and no other test noticed."""

import functools
import itertools
import math
import operator

import numpy as np
import pytest

from oracles import PAIRS, subset
from rsse import Design
from rsse.channel import window_sums
from rsse.fixed import sum_difference, tap_products
from rsse.fixed.acs import wrap
from rsse.fixed.sizing.metric_bound import metric_bound, programmable_bound
from rsse.fixed.sizing.tables import Quantiser
from rsse.trellis import Trellis

# (free start, fraction bits, ADC bits)
SETTINGS = [(False, 2, 3), (True, 2, 3), (False, 0, 2), (True, 6, 2)]

TRELLISES = [(1,), (3,), (4,), (2, 1), (3, 2), (4, 3), (4, 4), (4, 2, 2), (3, 3, 1)]


def plain_bound(subsets, free_start, coefficients, energies, fraction_bits, adc_bits):
    """The four steps of docs/fixed-point.md, on dictionaries. Paths are symbols, newest first."""
    memory, edge, unknown = len(subsets), 2**adc_bits - 1, math.inf

    def state(path):
        return tuple(subset(j, PAIRS[x]) for j, x in zip(subsets, path, strict=False))

    histories = list(itertools.product(range(4), repeat=memory))
    states = sorted({state(history) for history in histories})
    members = {s: [h for h in histories if state(h) == s] for s in states}
    exits = {
        tuple(y for y in range(4) if subset(max(subsets[0], 2), PAIRS[y]) == e) for e in range(4)
    }
    into = {
        t: [(s, e) for s in states for e in exits if e and state((e[0], *members[s][0])) == t]
        for t in states
    }

    @functools.cache
    def at_corners(window):
        u, v = sum(
            (2 * (x % 2) - 1) * coefficients[lag, x // 2] for lag, x in enumerate(window)
        ).tolist()
        energy = int(energies[sum(x * 4**lag for lag, x in enumerate(window))])
        return [energy - edge * slope / 2**fraction_bits for slope in (u, -u, v, -v)]

    @functools.cache
    def gap(source, symbols, other):
        def one(window):
            return math.floor(
                max(map(operator.sub, at_corners(window), at_corners(other), strict=True))
            )

        rounding = (memory + 1) * (fraction_bits > 0)
        return rounding + max(min(one((x, *h)) for x in symbols) for h in members[source])

    def advance(lead, seen):
        new = {}
        for (target, history), x in itertools.product(lead, range(4)):
            window = (x, *history)
            ahead = [lead[s, history] + gap(s, e, window) for s, e in into[target]]
            own = target == state(window)
            seen += ahead * own
            key = (target, window[:-1])
            new[key] = 0 if own else max(new.get(key, -unknown), min(ahead))
        return new

    def merge(between, groups, seen):
        seen += [between[a, b] for group in groups.values() for a in group for b in group]
        return {
            (s, t): min(
                max(min(between[a, b] for a in left) for b in right), unknown if s != t else 0
            )
            for (s, left), (t, right) in itertools.product(groups.items(), repeat=2)
        }

    def close(lead, seen):
        flushed = {
            (s, t): max(lead.get((s, h), -unknown) for h in members[t])
            for s in states
            for t in states
        }
        for _ in range(memory + 1):
            between, rows = flushed, [[s for s in states if s[0] == j] for j in range(subsets[0])]
            while len(rows) > 1 or len(rows[0]) > 1:
                rows = rows if len(rows[0]) > 1 else [[row[0] for row in rows]]
                meetings = {row[i]: row[i : i + 2] for row in rows for i in range(0, len(row), 2)}
                between, rows = merge(between, meetings, seen), [row[::2] for row in rows]
            flushed = merge(flushed, {t: [s for s, _ in into[t]] for t in states}, seen)

    steady = {(s, h): 0 if s == state(h) else unknown for s in states for h in histories}
    start = {(s, h): lead for (s, h), lead in steady.items() if h == histories[0]}
    if free_start:
        start = {(s, members[t][0]): 0 for s in states for t in states}
    seen = [0]
    for _ in range(memory):
        steady, start = advance(steady, []), advance(start, seen)
        close(start, seen)
    close(steady, seen)
    advance(steady, seen)
    return max(value for value in seen if value < unknown)


@pytest.mark.parametrize("subsets", TRELLISES)
def test_the_bound_is_what_its_argument_gives(subsets):
    coefficients = np.multiply.outer([5, -8, 3, 2][: len(subsets) + 1], [[3, -1], [1, 2]])
    energies = (window_sums(coefficients) ** 2).sum(axis=1) // 16
    for free_start, *widths in SETTINGS:
        tables = (free_start, coefficients, energies, *widths)
        assert metric_bound(Trellis(subsets), *tables) == plain_bound(subsets, *tables)


def widest_comparison(memory, costs):
    """Run a plain Viterbi search on costs [step, window], whose newest symbol is lowest."""
    metrics, widest = np.zeros(4**memory, int), 0
    for cost in costs:
        candidates = (np.repeat(metrics, 4) + cost).reshape(4, -1)
        metrics = candidates.min(axis=0)
        widest = max(widest, np.ptp(candidates, axis=0).max(), np.ptp(metrics))
    return widest


@pytest.mark.parametrize("memory", [1, 2, 3])
@pytest.mark.parametrize("branch_bits", [2, 4, 7])
def test_the_programmable_bound_is_what_the_worst_registers_reach(memory, branch_bits):
    """A branch costs an energy, which is not negative, and products of either sign."""
    sizes = [word for word in range(200) if wrap(np.array(word), branch_bits) == word]
    costs = [energy + sign * products for energy in sizes for products in sizes for sign in (1, -1)]
    shape, rng = (40, 4 ** (memory + 1)), np.random.default_rng(0)
    one_cheap_path = np.full(shape, max(costs))
    one_cheap_path[:, 0] = min(costs)
    others = [rng.choice([min(costs), max(costs)], shape, p=[p, 1 - p]) for p in (0.02, 0.1, 0.5)]
    reached = [widest_comparison(memory, each) for each in (one_cheap_path, *others)]
    assert programmable_bound(memory, branch_bits) == max(reached)


@pytest.mark.parametrize("iti_offset", [0, 0.3, -0.3])
@pytest.mark.parametrize("target", [(1, -1), (-0.7, 1.3, 0.4), (0.9, 0.35, -1.2, 0.55)])
def test_the_branch_peak_is_the_larger_part_of_a_metric_over_all_codes(target, iti_offset):
    quantiser = Quantiser(Design(target, iti=0.2, iti_offset=iti_offset), 3, 4.0, 6)
    every_uv = sum_difference(np.array(list(itertools.product(range(-4, 4), repeat=2))))
    for step in np.geomspace(0.02, 3, 12):
        tables = quantiser.tables(step)
        products = [tap_products(uv, tables.coefficients, tables.fraction_bits) for uv in every_uv]
        largest = [np.abs(lag).max() for lag in np.swapaxes(products, 0, 1)]
        assert tables.branch_peak == max(sum(largest), tables.energies.max() + largest[0])
