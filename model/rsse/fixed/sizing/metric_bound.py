"""A bound on the difference between any two path metrics that the detector compares.

It holds for every input. docs/fixed-point.md gives the argument: `lead[s, h]` bounds how far
state `s`'s metric can be above that of a survivor whose history is `h`, and one step of the
trellis turns such a table into the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from rsse.channel import window_sums
from rsse.fixed.best_state import pairs
from rsse.trellis import Floats, Ints, Trellis, wiring

_FAR = 1 << 29  # +_FAR: nothing is known of the state. −_FAR: the history cannot occur.


def _largest(leads: np.ndarray) -> int:
    return int(leads.max(initial=0, where=leads < _FAR // 2))


@dataclass(frozen=True)
class _Channel:
    """What the bound needs of each window's branch metric, for any sample."""

    trellis: Trellis
    energies: NDArray[np.int32]
    reach: Floats  # [u or v, window] its products, at that corner of the ADC's range
    rounding: int

    def gaps(self, states: NDArray[np.bool_], windows: Ints) -> np.ndarray:
        """Return how far a branch's metric can exceed a window's: [state, exit, window]."""
        tables = wiring(self.trellis)
        histories = np.flatnonzero(states[tables.state_of])
        histories = histories[np.argsort(tables.state_of[histories], kind="stable")]
        own = (4 * histories[:, None] + np.arange(4))[..., None]
        linear = np.maximum(*(abs(reach[own] - reach[windows]) for reach in self.reach))
        gap = (
            linear.astype(np.int32) + (self.energies[own] + self.rounding) - self.energies[windows]
        )
        # A comparator keeps the cheaper of a pair, but the feedback may be any history.
        if len(tables.exits) < 4:
            gap = np.stack([gap[:, symbols].min(axis=1) for symbols in tables.exits], axis=1)
        if len(histories) > np.count_nonzero(states):
            starts = np.searchsorted(tables.state_of[histories], np.flatnonzero(states))
            gap = np.maximum.reduceat(gap, starts)
        return gap


def _slices(lead: np.ndarray) -> Iterator[tuple[Ints, np.ndarray]]:
    """Yield a run of windows, and the leads over the histories that they extend.

    A run is short enough that its windows all end in different histories. One that cannot occur is
    left out.
    """
    width = min(lead.shape[1] // 4, 32)
    for first in range(0, lead.shape[1], width):
        if (before := lead[:, first : first + width])[0].max() > -_FAR // 2:
            yield np.arange(4 * first, 4 * (first + width)), before


def _candidates(
    channel: _Channel, before: np.ndarray, windows: Ints, branches: Ints
) -> tuple[np.ndarray, Ints]:
    """Return how far each of `branches` can be above each window's path: `ahead[rows, window]`.

    Branches from states of which nothing is known share the last row, which saves most of the work
    on a large trellis.
    """
    exits = len(wiring(channel.trellis).exits)
    known = np.zeros(len(before), dtype=bool)
    known[branches // exits] = True
    known &= (abs(before) < _FAR // 2).any(axis=1)
    ahead = np.repeat(before[known], 4, axis=1)[:, None] + channel.gaps(known, windows)
    is_reachable: np.ndarray = before[:1] > -_FAR // 2
    unknown = np.where(is_reachable, _FAR, -_FAR).repeat(4, axis=1)
    rows = (np.cumsum(known)[:, None] - 1) * exits + np.arange(exits)
    return (
        np.concatenate([ahead.reshape(-1, len(windows)), unknown], dtype=np.int32),
        np.where(known[:, None], rows, -1).take(branches),
    )


def _advance(channel: _Channel, lead: np.ndarray) -> np.ndarray:
    """Return the next step's `lead`."""
    tables = wiring(channel.trellis)
    new_lead = np.full_like(lead, -_FAR)
    for windows, before in _slices(lead):
        ahead, rows = _candidates(channel, before, windows, tables.incoming)
        after = new_lead[:, windows[0] % lead.shape[1] :][:, : len(windows)]
        # A state's new metric is at most each of its candidates.
        np.maximum(after, reduce(np.minimum, ahead.take(rows.T, axis=0)), out=after)
    own = (tables.state_of, np.arange(lead.shape[1]))
    new_lead[own] = np.where(new_lead[own] > -_FAR // 2, 0, -_FAR)
    return new_lead


def _choice_widest(channel: _Channel, lead: np.ndarray) -> int:
    """Return the most that two candidates for one state differ by in the coming step."""
    tables, widest = wiring(channel.trellis), 0
    for windows, before in _slices(lead):
        branches = tables.incoming[tables.state_of[windows % lead.shape[1]]]
        ahead, rows = _candidates(channel, before, windows, branches)
        widest = max(widest, _largest(np.take_along_axis(ahead, rows.T, axis=0)))
    return widest


def _merge(lead: np.ndarray, groups: Ints) -> tuple[np.ndarray, Ints, int]:
    """From bounds between metrics, return those between groups' minima.

    Equal groups share a row and a column, so also return each group's. Last comes the most that
    two metrics inside a group differ by.
    """
    distinct: dict[tuple[int, ...], int] = {}
    places = np.array([distinct.setdefault(tuple(g), len(distinct)) for g in groups.tolist()])
    groups = np.array(list(distinct))
    widest = _largest(lead[groups[:, :, None], groups[:, None, :]])
    least = reduce(np.minimum, (lead[members] for members in groups.T))
    merged = reduce(np.maximum, (least.take(members, axis=1) for members in groups.T))
    return merged, places, widest


def _best_state_widest(lead: np.ndarray, order: Ints) -> int:
    """Return the most that two metrics which meet in the best-state tree differ by."""
    widest = 0
    while order.size > 1:
        order = order.T if order.shape[1] == 1 else order
        lead, places, level_widest = _merge(lead, order[:, pairs(order.shape[1])].reshape(-1, 2))
        order, widest = places.reshape(len(order), -1), max(widest, level_widest)
    return widest


def _closing_widest(trellis: Trellis, lead: np.ndarray) -> int:
    """Return the widest comparison in the best-state tree now, and in a flush that starts now."""
    tables, places = wiring(trellis), np.arange(trellis.states)
    if not trellis.is_ml:  # a state's survivor may have any of its histories
        by_state = np.argsort(tables.state_of, kind="stable")
        starts = np.searchsorted(tables.state_of[by_state], places)
        lead = np.maximum.reduceat(lead[:, by_state], starts, axis=1)
    widest = _best_state_widest(lead, tables.ranked)
    for _ in range(trellis.memory):
        lead, places, flush_widest = _merge(lead, places[tables.incoming // len(tables.exits)])
        widest = max(widest, flush_widest, _best_state_widest(lead, places[tables.ranked]))
    return widest


def metric_bound(
    trellis: Trellis,
    free_start: bool,
    coefficients: Ints,
    energies: Ints,
    fraction_bits: int,
    adc_bits: int,
) -> int:
    """Return the bound, in metric steps, over every comparator and every step."""
    tables = wiring(trellis)
    # |u| + |v| ≤ 2^adc_bits − 1, so a linear form of (u, v) peaks at its larger coefficient.
    reach = window_sums(coefficients) * ((2**adc_bits - 1) * 2.0**-fraction_bits)
    rounding = len(coefficients) if fraction_bits > 0 else 0  # half a step on each of 2 × taps
    channel = _Channel(trellis, energies.astype(np.int32), reach.T, rounding)

    # In the steady state nothing is assumed ν steps back, but that a survivor is its own state's.
    steady = np.full((trellis.states, len(tables.state_of)), _FAR, dtype=np.int32)
    steady[tables.state_of, np.arange(len(tables.state_of))] = 0
    start = np.full_like(steady, -_FAR)
    if free_start:
        start[:, tables.first_history] = 0
    else:
        start[:, 0] = steady[:, 0]

    bound = 0
    for _ in range(trellis.memory):
        bound = max(bound, _choice_widest(channel, start))
        steady, start = _advance(channel, steady), _advance(channel, start)
        bound = max(bound, _closing_widest(trellis, start))
    return max(bound, _closing_widest(trellis, steady), _choice_widest(channel, steady))


def programmable_bound(memory: int, branch_bits: int) -> int:
    """Return a bound for every channel whose branch metrics fit `branch_bits`.

    Compared paths have a common state at most ν + 1 steps back. With M the largest word, an
    energy is from 0 to M and the products add up to ±M, so a step parts them by at most 3·M.
    """
    return (memory + 1) * 3 * (2 ** (branch_bits - 1) - 1)
