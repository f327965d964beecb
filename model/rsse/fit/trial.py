"""Run a design's causal loops on the capture that it was fitted to, and choose their gains."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rsse.channel import responses
from rsse.design import Design, ideal_channel
from rsse.engines.alignment import align
from rsse.fit.clock import Clock
from rsse.fit.confidence import unchecked
from rsse.fit.regression import Mask, explained
from rsse.kernel.adaptive import adaptive_stage
from rsse.loops import ACQUISITION
from rsse.trellis import Bits, Floats, Ints

_JUDGED = 1 << 16  # symbols
_BETTER = 0.98  # a faster loop must bring the error's power below this fraction
_STARTS = 8  # phases of the first sample
_TAIL = 32  # rows at a frame's end, which its edge disturbs
_FASTER = {
    "timing_gain": 2.0 ** np.arange(-7.5, -4.4, 0.5),
    "agc_gain": 2.0 ** np.arange(-7, -5),
    "lms_gain": 2.0 ** np.arange(-9, -6),
}


class Frame(NamedTuple):
    """Symbols on one continuous clock. The loops start anew on each frame."""

    clock: Clock
    bits: Bits  # from the clock's first symbol on
    mask: Mask  # which of those symbols are measured
    settling: int  # rows that are not measured, while the loops acquire

    def truncate(self, symbol_count: int) -> Frame:
        return self._replace(clock=Clock(self.clock.first, self.clock.samples[:symbol_count]))


def get_settling(frame_symbols: int, total_symbols: int) -> int:
    """Return the rows to skip at a frame's start. A short capture cannot spare many."""
    return min(2 * ACQUISITION, total_symbols // 16, frame_symbols // 2)


class Trial(NamedTuple):
    """The front end's rows over a frame."""

    samples: Floats
    trace: np.ndarray
    symbols: Floats  # where in the frame each row was taken, in symbols


class Outcome(NamedTuple):
    """What the loops and the trellis made of each symbol of a frame."""

    trial: Trial
    error: Floats  # of the equalised sample
    wrong_bits: Ints
    mask: Mask  # the symbols that were measured
    slips: Floats  # the sample at which the timing loop gained or lost each symbol


def run_loops(
    design: Design, heads: Floats, clock: Clock, starts: Iterable[float]
) -> Iterator[Trial]:
    """Run up to the clock's last sample, from each of these fractions of a bit after its first."""
    traces: list[np.ndarray] = []
    stage = adaptive_stage(design, False, traces.append)
    for late in starts:
        traces.clear()
        start = max(round(clock.samples[0] + late * clock.rate), 0)
        frame = (heads[start : round(clock.samples[-1])] - design.offset) / design.gain
        samples, trace = np.concatenate([stage.push(frame), stage.finish()]), np.concatenate(traces)
        symbols = np.interp(start + trace["position"], clock.samples, np.arange(len(clock.samples)))
        yield Trial(samples, trace, symbols)


def _get_expected(design: Design, bits: Bits) -> Floats:
    target = responses(design)
    return explained(target, bits, range(len(target)))


def _find_shift(trial: Trial, frame: Frame, expected: Floats, lead: float) -> tuple[Floats, int]:
    """Return the measured rows' squared errors at the best single shift, and that shift.

    Row n is then of symbol n + shift. The fitted equaliser takes a bit's row `lead` symbols from
    the bit's position on the clock.
    """
    rows = np.arange(len(trial.samples))[frame.settling : -_TAIL]
    nominal = round(float(np.median(trial.symbols[rows] - rows)) - lead)
    rows = rows[frame.mask.take(rows + nominal, mode="clip")]
    # The weights may have taken over part of a bit from the clock.
    samples, shifts = trial.samples[rows], (nominal - 1, nominal, nominal + 1)
    squares = [(samples - expected.take(rows + k, 0, mode="clip")) ** 2 for k in shifts]
    best = int(np.argmin([each.sum() for each in squares]))
    return squares[best], shifts[best]


def with_best_gains(design: Design, heads: Floats, frames: list[Frame], lead: float) -> Design:
    """Return the design with each loop as fast as these frames need, from any first phase."""
    judged, remaining = [], _JUDGED
    for frame in sorted(frames, key=lambda frame: -len(frame.clock.samples)):
        frame = frame.truncate(remaining)
        if len(frame.clock.samples) > frame.settling + 2 * _TAIL:
            judged.append((frame, _get_expected(design, frame.bits[: remaining + _TAIL])))
            remaining -= len(frame.clock.samples)
    if not judged:
        return design
    # A short capture needs loops that lock quickly. Its longest frame stands for it.
    is_short = remaining > ACQUISITION * (len(frames) > 1)
    start_counts = [1] * len(judged)
    if is_short and (len(frames) == 1 or len(judged[0][0].clock.samples) >= ACQUISITION):
        start_counts[0] = _STARTS

    def get_power(tried: Design) -> float:
        squares = [
            _find_shift(trial, frame, expected, lead)[0]
            for (frame, expected), count in zip(judged, start_counts, strict=True)
            for trial in run_loops(tried, heads, frame.clock, np.arange(count) / _STARTS)
        ]
        return float(np.concatenate(squares).mean())

    min_power = get_power(design)
    for name, gains in _FASTER.items():
        for gain in gains:
            faster = design.replace(**{name: float(f"{gain:.6g}")})
            if (power := get_power(faster)) < _BETTER * min_power:
                design, min_power = faster, power
    return design


def detect_frame(design: Design, heads: Floats, frame: Frame, lead: float) -> Outcome:
    """Detect a frame with the real loops, and compare each settled row with its own symbol."""
    (trial,) = run_loops(design, heads, frame.clock, [0])
    expected = _get_expected(design, frame.bits)
    shift = _find_shift(trial, frame, expected, lead)[1] + frame.settling
    samples = trial.samples[frame.settling : -_TAIL]
    decisions = unchecked(ideal_channel(design), trial.samples)[frame.settling : -_TAIL]
    symbols = np.arange(len(samples)) + shift
    segments = align(decisions, frame.bits, delay=-shift)
    for segment in segments:
        symbols[segment.rows] = np.arange(segment.start, segment.stop) - segment.delay
    slip_symbols = [trial.symbols[frame.settling + segment.start] for segment in segments[1:]]

    rows = np.flatnonzero((symbols >= 0) & (symbols < len(frame.bits)))
    symbols = symbols[rows]
    error, wrong_bits = np.zeros(expected.shape), np.zeros(len(expected), np.int64)
    error[symbols] = samples[rows] - expected[symbols]
    wrong_bits[symbols] = np.sum(decisions[rows] != frame.bits[symbols], axis=1)
    mask = frame.mask & (np.bincount(symbols, minlength=len(expected)) > 0)
    return Outcome(trial, error, wrong_bits, mask, frame.clock.samples[np.array(slip_symbols, int)])
