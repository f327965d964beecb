"""A user's capture as a study's channel: its own noise, scaled to any SNR."""

import hashlib
import math
import warnings
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rsse import limits
from rsse.channel import as_bits, as_samples, responses
from rsse.design import Design, in_floating_point
from rsse.engines.stretches import runs
from rsse.errors import DesignWarning, InputError, doubt
from rsse.files.captures import File, read_bits, read_capture
from rsse.fit.equaliser import with_noise
from rsse.kernel.simulation import CELL
from rsse.studies.capture_layout import Layout, lay_out_capture
from rsse.studies.explaining import parts_of
from rsse.studies.frames import SETTLING, TRAILING, CaptureFrame, Frame, error_power
from rsse.studies.goal import Goal
from rsse.trellis import Bits, Ints

# Part of the key of stored counts. Add one if a capture would give other frames.
DECOMPOSITION_VERSION = 2
PIECES = 40  # at least: an interval comes from their spread
FEWEST_ERRORS = 100  # at the goal
_SHORTEST, _LONGEST = 256, 1 << 16  # symbols of a piece
_STRETCH_SYMBOLS, _STRETCH_ROWS = 1 << 19, 1 << 21  # that are explained together
_MIN_STRETCH_SYMBOLS = 2048  # usable ones, in any stretch but the fullest
_LEAD = 160  # symbols ahead of a piece, where no loops must settle
_MOST_JITTER = 20  # times the noise's power. Further on the curve is flat, so it shrinks as well.
_UNEXPLAINED = 0.3  # of the signal's power: the design is then of another capture
_WORSE_DB, _FARTHEST_DB, _NOISELESS_DB = 1, 20, 50

Rows = File | ArrayLike


class _Stretch(NamedTuple):
    parts: np.ndarray  # the signal, the jitter and the noise
    bits: Bits
    rows: np.ndarray  # at which each bit begins
    countable: Ints  # the start and the stop of each run of symbols whose errors may count


class Recording:
    """A capture and its bits, in `pieces` of `piece_symbols` that a design can detect alone.

    No piece holds a slip, a gap or padding. `snr_db` and `jitter` are those of the medium that
    would give such a capture.
    """

    def __init__(self, design: Design, capture: Any, truth: Any) -> None:
        most = limits.STUDY_CAPTURE_ROWS
        samples = as_samples(capture) if _is_array(capture) else read_capture(capture, most + 1)
        bits = as_bits(truth) if _is_array(truth) else read_bits(truth, most)
        if len(samples) > most:
            doubt(f"a study uses only the first {most:,} rows of a capture")
        samples, bits = samples[:most], np.ascontiguousarray(bits[:most])
        digest = hashlib.sha256(samples.data)
        digest.update(bits.data)
        self.digest = digest.hexdigest()[:16]

        self._lead = SETTLING if design.oversampling else _LEAD
        layout = lay_out_capture(design, (samples - design.offset) / design.gain, bits)
        self._usable_count = int(layout.usable.sum())
        self._unusable_count = len(layout.usable) - self._usable_count
        self._explain(layout)
        self._cut()
        self._check_fit(design)

    def _split_layout(self, layout: Layout) -> list[slice]:
        """Return the symbols of each stretch. Stretches overlap by a frame's lead and trail."""
        count = max(len(layout.bits) / _STRETCH_SYMBOLS, len(layout.heads) / _STRETCH_ROWS)
        bounds = np.linspace(0, len(layout.bits), math.ceil(count) + 1).astype(int).tolist()
        stretches = [slice(start, stop + self._lead + TRAILING) for start, stop in pairwise(bounds)]
        usable_counts = np.array([layout.usable[symbols].sum() for symbols in stretches])
        if not usable_counts.any():
            raise InputError("the capture follows its bits nowhere but in padding or a preamble")
        is_kept = usable_counts >= min(_MIN_STRETCH_SYMBOLS, usable_counts.max())
        return [stretches[index] for index in np.flatnonzero(is_kept)]

    def _explain(self, layout: Layout) -> None:
        self._stretches, figures, lengths = [], [], []
        for symbols in self._split_layout(layout):
            bits, usable = layout.bits[symbols], layout.usable[symbols]
            rows = np.searchsorted(layout.times, symbols.start + np.arange(len(bits) + 1))
            heads, times = (each[rows[0] : rows[-1]] for each in (layout.heads, layout.times))
            parts = parts_of(heads, bits, times - symbols.start, usable)
            countable = runs(layout.countable[symbols][self._lead : -TRAILING]) + self._lead
            rows = (rows - rows[0]).astype(np.int32)
            self._stretches.append(_Stretch(np.array(parts[:3], "f4"), bits, rows, countable))
            # More samples a bit each have more noise, for the same in the bit rate's band.
            noise_power = parts.noise_power * len(bits) / len(heads)
            figures.append([parts.energy, parts.jitter, parts.moved_power, noise_power])
            lengths.append(usable.sum())
        energy, self.jitter, moved, noise = np.average(figures, axis=0, weights=lengths).tolist()
        self.snr_db = round(10 * math.log10(energy / max(2 * noise, 1e-12 * energy)), 2)
        if self.snr_db > _NOISELESS_DB:
            raise InputError(f"the capture has no noise to judge: its SNR is {self.snr_db:.0f} dB")
        spare = 10 * math.log10(_MOST_JITTER * noise / moved) if moved else math.inf
        self.jitter_kept_db = self.snr_db + max(spare, 0)

    def _cut(self) -> None:
        self._runs = [
            (stretch, range(start, stop))
            for stretch in self._stretches
            for start, stop in stretch.countable.tolist()
            if stop - start >= _SHORTEST
        ]
        lengths = [len(run) for _, run in self._runs] or [_SHORTEST]
        target_size = min(max(sum(lengths) // (PIECES + len(lengths) - 1), _SHORTEST), _LONGEST)
        # Of the sizes near that, the one that leaves the fewest symbols over.
        sizes = np.arange(target_size, max(target_size * 3 // 4, _SHORTEST) - 1, -1)
        left_over = sum(length % sizes for length in lengths)
        self.piece_symbols = size = int(sizes[np.argmin(left_over)])
        self._pieces = [
            (stretch, first)
            for stretch, run in self._runs
            for first in run[: len(run) - size + 1 : size]
            if len(run) >= size
        ]
        self.pieces, self.symbols = len(self._pieces), len(self._pieces) * size

    def _check_fit(self, design: Design) -> None:
        if not self.pieces:
            return
        power = error_power(in_floating_point(design), self.typical_frame(self.snr_db))
        if power > _UNEXPLAINED * np.sum(responses(design) ** 2) / 2:
            raise InputError(
                "the design does not explain this capture: give the design that `rsse fit` makes "
                "of it, with --equaliser for raw read-back and --adaptive for a clock that moves"
            )
        found = with_noise(design, power).snr_db or 0
        if design.snr_db is not None and found < min(design.snr_db, 40) - _WORSE_DB:
            doubt(
                f"the design has an SNR of {found:.1f} dB on this capture, and {design.snr_db:.1f} "
                "dB on the one that it was fitted to: a fit of this one may do better"
            )

    def _frame(self, stretch: _Stretch, first: int, symbols: int, snr_db: float) -> Frame:
        start = first - self._lead
        stop = min(first + max(symbols, CELL) + TRAILING, len(stretch.bits))
        signal, moved, noise = stretch.parts[:, stretch.rows[start] : stretch.rows[stop]]
        kept = 10 ** (min(self.jitter_kept_db - snr_db, 0) / 20)
        heads = signal + kept * moved + 10 ** ((self.snr_db - snr_db) / 20) * noise
        return CaptureFrame(
            heads, stretch.bits[start:stop], slice(self._lead, self._lead + symbols)
        )

    def frame(self, piece: int, snr_db: float) -> Frame:
        """Return a piece at this SNR. At the capture's own, these are its own samples."""
        return self._frame(*self._pieces[piece], self.piece_symbols, snr_db)

    def typical_frame(self, snr_db: float) -> Frame:
        stretch, run = max(self._runs, key=lambda each: len(each[1]))
        return self._frame(stretch, run.start, min(len(run), 2 * _LONGEST), snr_db)

    def longer(self, times: float) -> str:
        """Return, for a message, the length that would have `times` the symbols that count."""
        return _length(self._usable_count + (times - 1) * self.symbols)

    def check_length(self, goal: Goal, shares: int = 1) -> None:
        """Refuse a capture in which each of so many equal `shares` would have too few errors."""
        errors = FEWEST_ERRORS * shares
        if self.symbols < (needed := max(errors / (2 * goal.hard_ber), PIECES * _SHORTEST)):
            easier = ", or a higher --ber" if goal.ber and needed > PIECES * _SHORTEST else ""
            if len(self._runs) <= 1 and self._unusable_count < TRAILING:
                shortfall = f"and needs {_length(1.06 * needed + self._lead + TRAILING)}"
            else:
                shortfall = (
                    f"of which {self.symbols:,} count: the rest are padding, or too near its ends, "
                    f"a slip or a gap. It needs a count of {_length(1.06 * needed)}"
                )
            raise InputError(
                f"the capture is too short for {goal}: it has "
                f"{self._usable_count + self._unusable_count:,} symbols whose bits are known, "
                f"{shortfall}{easier}"
            )

    def check_scale(self, snr_db: float) -> None:
        """Warn if a loss at this SNR would not be one of the capture's noise alone."""
        if snr_db > self.jitter_kept_db:
            warnings.warn(
                "the capture's jitter alone nearly keeps it from the goal, so above "
                f"{self.jitter_kept_db:.1f} dB the jitter is scaled down with the noise",
                DesignWarning,
                stacklevel=1,
            )
        if snr_db < self.snr_db - _FARTHEST_DB:
            warnings.warn(
                f"the goal lies over {_FARTHEST_DB} dB below the capture's {self.snr_db:.1f} dB, "
                "so small distortions are magnified with its noise: use a noisier capture",
                DesignWarning,
                stacklevel=1,
            )

    def get_key(self) -> dict[str, Any]:
        """Return all that decides the frames of this capture for a design."""
        return {"digest": self.digest, "decomposition": DECOMPOSITION_VERSION}

    def facts(self) -> dict[str, Any]:
        """Return what a study's results say of their capture."""
        measured = {"snr_db": self.snr_db, "jitter": round(self.jitter, 3)}
        return {**self.get_key(), "symbols": self.symbols, **measured}


def _is_array(rows: Any) -> bool:
    return isinstance(rows, np.ndarray) or np.ndim(rows) == 2


def _length(symbols: float) -> str:
    unit = 10 ** (int(math.log10(symbols)) - 1)
    beyond = " (more than a study takes)" * (symbols > limits.STUDY_CAPTURE_ROWS)
    return f"{math.ceil(symbols / unit) * unit:,} symbols{beyond}"
