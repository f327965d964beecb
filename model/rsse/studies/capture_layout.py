"""Lays a capture's written bits out along its samples, across any slips and gaps."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rsse import limits
from rsse.channel import noiseless
from rsse.design import Design
from rsse.engines.stretches import runs
from rsse.errors import InputError, doubt
from rsse.fit.adaptive import select_symbols
from rsse.fit.channel_fit import all_written
from rsse.fit.clock import get_mean_rate
from rsse.fit.delay import find_delay
from rsse.fit.lock import find_clocks
from rsse.fit.pairing import pair_rows
from rsse.fit.regression import Mask, shared_rows
from rsse.fit.steadiness import select_steady_phase
from rsse.floating.equaliser import equalise
from rsse.loops import ACQUISITION
from rsse.studies.frames import loops_reach
from rsse.trellis import Bits, Floats

_DELAY_SEARCH_ROWS = 1 << 16
_MAX_COAST_SYMBOLS = 512  # of padding or of a defect, after which the loops are still locked


class Layout(NamedTuple):
    """Sample `heads[n]` was taken `times[n]` symbols after `bits[0]`.

    The masks have an entry for each symbol. One is `usable` if the samples follow it and it is no
    padding, preamble or filler, and `countable` if also any loops have had time to lock.
    """

    heads: Floats
    times: Floats
    bits: Bits
    usable: Mask
    countable: Mask


def _find_design_delay(design: Design, heads: Floats, bits: Bits, peak: int, mask: Mask) -> int:
    """Return the delay near `peak` at which the design's target explains the masked rows best."""
    delays = range(peak - limits.EQUALISER_TAPS[1], peak + limits.EQUALISER_TAPS[1] + 1)
    rows = shared_rows(len(heads), len(bits), delays)
    rows = rows[int(mask[rows.start :].argmax()) :][:_DELAY_SEARCH_ROWS]
    samples = equalise(design.replace(gain=1, offset=0), heads[rows.start : rows.stop])

    def get_squared_error(delay: int) -> float:
        errors = samples - noiseless(design, bits[rows.start - delay : rows.stop - delay])
        return float(np.sum(errors**2, where=mask[rows.start : rows.stop, None]))

    return min(delays, key=get_squared_error)


def _lay_out_synchronous(design: Design, heads: Floats, written: Bits) -> Layout:
    written, searched = all_written(heads, written), slice(limits.PATTERN_SYMBOLS)
    for head in np.flatnonzero(heads[searched].std(axis=0) == 0):
        raise InputError(f"head {'ab'[head]} is constant: it is dead, or the column is wrong")
    standardised = (heads - heads[searched].mean(axis=0)) / heads[searched].std(axis=0)
    try:
        peak = find_delay(standardised[searched], written[searched])
    except InputError as error:
        whose = ". That option goes to rsse fit, for a new design" * ("--adaptive" in str(error))
        raise InputError(f"{error}{whose}") from None
    pairing, slip_count, warnings = pair_rows(standardised, written, peak)
    (_, bits, peak, mask), phase_warnings = select_steady_phase(pairing, slip_count > 0)
    for message in (*warnings, *phase_warnings):
        doubt(message)
    delay = _find_design_delay(design, heads, bits, peak, mask)
    shared = shared_rows(len(heads), len(bits), range(delay, delay + 1))
    rows, symbols = (slice(shared.start - lag, shared.stop - lag) for lag in (0, delay))
    times = np.arange(len(shared), dtype=float)
    return Layout(heads[rows], times, bits[symbols], mask[rows], mask[rows])


def _lay_out_recovered(design: Design, heads: Floats, written: Bits) -> Layout:
    centred = heads - heads.mean(axis=0)
    clocks, written, warnings = find_clocks(centred, written, 1, design.oversampling, len(heads))
    if not loops_reach(design, rate := get_mean_rate(clocks)):
        raise InputError(
            f"the capture has {rate:.6g} samples a bit, and the design is for "
            f"{design.oversampling:.6g}: give the design that `rsse fit --adaptive` makes of it"
        )
    mask, mismatch_warnings = select_symbols(centred, clocks, written)
    for message in (*warnings, *mismatch_warnings):
        doubt(message)

    # A clock's symbols run on, unusable, for as long as the samples up to the next clock last.
    lengths = [
        len(before.samples) + max(round((after.samples[0] - before.samples[-1]) / rate) - 1, 0)
        for before, after in pairwise(clocks)
    ]
    bounds = np.cumsum([0, *lengths, len(clocks[-1].samples)])
    offsets = np.repeat([clock.first for clock in clocks] - bounds[:-1], np.diff(bounds))
    bits = written.take(np.arange(bounds[-1]) + offsets, axis=0, mode="clip")
    clocked = np.concatenate(
        [
            start + np.arange(len(clock.samples))
            for start, clock in zip(bounds, clocks, strict=False)
        ]
    )
    usable = np.zeros(len(bits), bool)
    usable[clocked] = mask

    countable, unusable = usable.copy(), runs(~usable)
    for start in [*bounds[:-1], *unusable[np.diff(unusable)[:, 0] > _MAX_COAST_SYMBOLS, 1]]:
        countable[start : start + ACQUISITION] = False
    positions = np.maximum.accumulate(np.concatenate([clock.samples for clock in clocks]))
    start, stop = max(math.ceil(positions[0]), 0), min(int(positions[-1]), len(heads))
    times = np.interp(np.arange(start, stop), positions, clocked)
    return Layout(heads[start:stop], times, bits, usable, countable)


def lay_out_capture(design: Design, heads: Floats, written: Bits) -> Layout:
    """Align a capture as a fit would, with a warning for each slip, gap or defect."""
    lay_out = _lay_out_recovered if design.oversampling else _lay_out_synchronous
    return lay_out(design, heads, written)
