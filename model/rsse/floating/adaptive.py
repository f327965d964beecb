"""The adaptive front end in floating point, a symbol at a time. docs/adaptive.md has the rules.

A loop's behaviour depends on its latency, so each signal is used as late as the hardware has it.
Every array is indexed by the beat in which the hardware's register takes that value.
"""

from typing import NamedTuple

import numpy as np

from rsse import loops
from rsse.design import Design
from rsse.floating.resampling import decimate, interpolate
from rsse.loops import ERROR_LAG, OUTPUT_LAG, SAMPLE_LAG, Loops, loops_of
from rsse.trellis import SYMBOL_BITS, Floats

_PAST = 128  # beats before a frame, in which every signal is zero


class Adapted(NamedTuple):
    samples: Floats  # [row, output], in the target's units
    positions: Floats  # where each row was read, in the capture's samples
    erased: np.ndarray


def _within(total: Floats | float, step: Floats | float, least: float, most: float) -> Floats:
    """Add each step that does not take its total out of range."""
    return np.where((least <= total + step) & (total + step < most), total + step, total)


def _sliced(target: Floats, sample: Floats, past: Floats) -> tuple[Floats, Floats]:
    """Return the symbol that best explains a sample after the `past` ones, and what it expects."""
    symbols, tail = SYMBOL_BITS[::-1], np.einsum("lot,lt->o", target[1:], past[: -len(target) : -1])
    expected = symbols @ target[0].T + tail
    best = np.argmin(np.sum((sample - expected) ** 2, axis=1))
    return symbols[best], expected[best]


class _Supervisor:
    """Says in which beats the loops are held, acquire and start again."""

    def __init__(self, given: Loops, beats: int) -> None:
        self._given, self._usual, self._slow = given, 2 * given.floor, 5 * given.quiet
        self._recent, self._level = np.zeros(beats), np.full(beats, 6 * given.quiet)
        self._alarm, self._quiet, self.weak = np.zeros((3, beats), bool)
        self.held, self.gain_held, self.restart, self.erased = np.zeros((4, beats), bool)
        self.phasing, self.acquiring = np.ones((2, beats), bool)
        self._regular, self._lean = np.zeros(3), np.zeros(2)
        self._linger = self._strikes = self._acquired = self._high_error_count = 0
        self._no_signal = False

    def count(self, n: int, decided: np.ndarray, astray: bool) -> None:
        """`decided` ends with the latest decisions."""
        *stale, flat = self._regular >= loops.REGULAR
        blank = self._quiet[n - 1] or flat
        self.phasing[n] = self._acquired < loops.PHASING
        self.acquiring[n] = self._acquired < loops.ACQUISITION
        self._acquired = 0 if self.restart[n - 1] else self._acquired + (not blank)
        self.erased[n] = self._linger > 0 or self._no_signal or self.acquiring[n]
        self.held[n] = blank or (self._linger > 0 and not self.acquiring[n])
        self.gain_held[n] = self.held[n] or (any(stale) and not self.acquiring[n])
        self.restart[n] = astray or self._strikes == loops.STRIKES
        if self._strikes < loops.STRIKES:
            self._strikes = self._strikes + 1 if self.held[n] else max(self._strikes - 1, 0)
        elif not blank:
            self._strikes = 0
        cause = self._alarm[n - 1] or self._quiet[n - 1]
        self._linger = loops.LINGER if cause else max(self._linger - 1, 0)
        same = np.r_[decided[-1] == decided[-5], np.all(decided[-1] == decided[-3])]
        self._regular = np.clip(self._regular + np.where(same, 1, -3), 0, loops.MOST_REGULAR)

    def measure(self, n: int, sample: Floats, errors: Floats) -> None:
        """`errors` ends with the latest, and their power takes two beats more."""
        given, recent, level = self._given, self._recent[n - 1], self._level[n - 1]
        faint = self._level[n - 2] < 3 * given.quiet
        asperity = np.abs(self._lean).max() > given.lean or np.abs(sample).max() >= given.most
        self._alarm[n] = asperity or recent > (1 if faint else 4) * self._usual
        count, max_count = self._high_error_count, loops.NO_SIGNAL_COUNT
        self._no_signal = count == max_count or (self._no_signal and count > 0)
        change = 1 if recent > 4 * given.floor else -2
        self._high_error_count = min(max(count + change, 0), max_count)
        self._lean += (errors[-1] - self._lean) / 2**loops.RECENT_SHIFT
        self._quiet[n], self.weak[n] = level < given.quiet, self._slow < 4.5 * given.quiet
        if n > _PAST and not self.held[n - 1]:
            bounded = np.clip(self._recent[n - 2], given.floor, 4 * given.floor)
            self._usual += (bounded - self._usual) / 2**loops.USUAL_SHIFT
        self._recent[n] = recent + (errors[-3] @ errors[-3] - recent) / 2**loops.RECENT_SHIFT
        self._level[n] = level + (np.abs(sample).sum() - level) / 2**loops.RECENT_SHIFT
        self._slow += (level - self._slow) / 2**loops.SLOW_SHIFT


def adapt(design: Design, heads: Floats) -> Adapted:
    """Return the front end's output for one frame of a capture."""
    given, fitted = loops_of(design), np.array(design.equaliser)
    most = given.most
    heads = np.clip((heads - design.offset) / design.gain, -loops.MOST_INPUT, loops.MOST_INPUT)
    decimated = decimate(heads - design.asymmetry * heads**2, given.decimation)

    beats, taps = 2 * (len(decimated) + 2 * _PAST), np.arange(len(fitted))
    level, y, plain, expected, error, gain, baseline, decided = np.zeros((8, beats, 2))
    position, drift, lateness = np.zeros((3, beats))
    change, offset, gain[:] = np.zeros((beats, *fitted.shape)), np.zeros(2), 1
    says, decided[_PAST] = _Supervisor(given, beats), -1
    first = _PAST + 1 + design.equaliser_delay  # the beat that reads the first row's last level
    n, stop = _PAST, beats
    position[n + 1 : n + 4] = np.arange(3) * given.step

    while n < stop + OUTPUT_LAG - 1:
        if position[n] >= len(decimated):
            stop = min(stop, n + design.equaliser_delay)
        level[n] = interpolate(decimated, given.kernel, position[n : n + 1])[0] * (n > _PAST)

        # A transposed filter weighs each level when it arrives.
        weights = fitted + change[n - 6 - taps, taps]
        equalised = np.einsum("toh,th->o", weights, level[n - SAMPLE_LAG + 1 - taps])
        plain[n] = gain[n - 2] * equalised + offset
        y[n] = np.clip(plain[n] + baseline[n - 1], -most, most)
        if n > _PAST:
            decided[n], expected[n] = _sliced(given.target, y[n - ERROR_LAG + 1], decided[:n])
        real = first <= n - SAMPLE_LAG - ERROR_LAG + 1 < stop
        error[n] = np.clip(expected[n - 1] - y[n - ERROR_LAG], -most / 2, most / 2) * real

        gear, adapts = int(says.acquiring[n - 2]), not says.gain_held[n - 3]
        lateness[n] = error[n - 2] @ (expected[n - 2] - expected[n - 4]) * (not says.held[n - 1])
        pull = np.clip(given.timing[gear] * lateness[n - 2], -loops.MOST_PULL, loops.MOST_PULL)
        position[n + 3] = position[n + 2] + given.step + drift[n - 1] + pull
        step = given.integral[gear] * lateness[n - 2] * (not says.phasing[n - 2])
        drift[n] = _within(drift[n - 1], step, -loops.MOST_DRIFT, loops.MOST_DRIFT)

        reference = expected[n - 5] if says.weak[n - 5] else y[n - 4 - ERROR_LAG]
        step = given.agc[gear] * error[n - 4] * reference * adapts
        step += (1 - gain[n - 2]) / 2**loops.GAIN_LEAK_SHIFT
        gain[n] = _within(gain[n - 1], step, *loops.GAINS)
        offset = _within(offset, error[n - 1] / 2**loops.OFFSET_SHIFT, -most, most)
        step = given.coupling * (plain[n - 2] + error[n - 3])
        baseline[n] = _within(baseline[n - 1], step, -most, most)

        change[n] = change[n - 1] * (1 - 2.0**-loops.LEAK_SHIFT)
        if adapts and not says.acquiring[n - 3]:
            seen = level[n - 3 - SAMPLE_LAG - ERROR_LAG - taps]
            change[n] += given.lms * error[n - 4][:, None] * seen[:, None]

        says.count(n, decided[n - 4 : n + 1] > 0, bool(abs(drift[n - 2]) > given.reach))
        says.measure(n, y[n - 1], error[:n])
        if says.restart[n - 1]:
            drift[n], gain[n], offset, baseline[n], change[n] = 0, 1, np.zeros(2), 0, 0
        n += 1

    rows = np.arange(first, stop)
    read_at = given.decimation * position[rows - design.equaliser_delay]
    return Adapted(y[rows + SAMPLE_LAG - 1], read_at, says.erased[rows + OUTPUT_LAG - 1])
