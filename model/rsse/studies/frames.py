"""Counts errors on long frames of raw read-back, through a front end that runs as in `detect`.

Loops and slow changes need frames far longer than a batch's. The front end takes such a frame a
sample at a time, and only its output is cut into lanes for the trellises.
"""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsse.channel import medium_gain, medium_level, noiseless
from rsse.design import OPTIONS, Design, ideal_channel
from rsse.engines.alignment import Aligner
from rsse.engines.calibration import llr_step
from rsse.engines.chains import LEAST_LLR, front_end_stage
from rsse.fixed.sizing.formats import formats_of
from rsse.kernel.adc import Adc
from rsse.kernel.build import keeps_kernels
from rsse.kernel.sampling import sampled_frame
from rsse.kernel.simulation import BATCH_SYMBOLS, CELL, Cells, count_errors
from rsse.loops import loops_of
from rsse.medium import Medium
from rsse.options import TRELLIS
from rsse.stages import Stage
from rsse.studies.slip_tracking import track_slips
from rsse.trellis import Bits, Floats

SETTLING = 4096  # rows of a frame before the first that counts: the loops' acquisition, and more
TRAILING = 640  # symbols after the last, for the survivors, the front end's lag and any slips
TRAINING_SEED = 2**63  # of the frames that a front end is designed on. No study can have it.
LOOP_GAINS = ("timing_gain", "agc_gain", "lms_gain")
_ASTRAY = 512  # rows by which a clock can leave its bits while the loops settle
_STARTS = [16.4 * n for n in range(12)]  # bits into a frame: each has another phase and other data
_SURELY_LOCKED, _ALIKE = 4.0, 1.15  # the slicer's error power, in floors. A false lock has 6 or 7.
_PIECE = 1 << 15  # samples
_GOLDEN = 0x9E3779B97F4A7C15  # 2⁶⁴ over the golden ratio

Sums = list[int]  # errors and their squares; if soft, kernel/information.py's; if adaptive, slips
Detectors = Sequence[tuple[Design, str]]


class Frame(NamedTuple):
    """Heads without their gain and offset. The front end's row n is of `bits[n]`, or near it."""

    heads: np.ndarray
    bits: Bits
    counted: slice  # of those rows


class CaptureFrame(Frame):
    """A frame of a user's capture, whose bits may have any statistics."""


class Rows(NamedTuple):
    """What a front end made of a frame. `written` and `erased` are of the counted rows."""

    samples: Floats  # in the target's units
    written: Bits
    erased: np.ndarray | None = None
    slips: int = 0


def simulated_frame(
    design: Design, medium: Medium, snr_db: float, seed: int, batch: int, symbols: int
) -> Frame:
    """Return a frame whose data and noise depend only on the medium, the seed and the batch."""
    data, noise, clock = np.random.default_rng([seed, batch]).spawn(3)
    start = clock.random() if medium.oversampling > 1 else 0.0
    # The counts of any run of frames begin at points spread evenly over the slow changes' period.
    share = (np.random.default_rng(seed).random() + batch * _GOLDEN % 2**64 / 2**64) % 1
    # Unless that is too far ahead, the loops start where the medium is as it was fitted.
    early = share % 0.5 if medium.swings and cell_symbols(medium) == CELL else 0
    first = SETTLING + round(early * medium.period)
    length = first + max(symbols, CELL) + TRAILING
    heads, bits = sampled_frame(medium, length, start, 2 * math.pi * (share - early), data)
    heads = read_by(design, medium, heads, snr_db, noise)
    return Frame(heads, bits, slice(first, first + symbols))


def read_by(
    design: Design, medium: Medium, heads: np.ndarray, snr_db: float, noise: np.random.Generator
) -> np.ndarray:
    """Return a medium's heads with their noise, at the size and level that the design expects."""
    noisy = noise.standard_normal(heads.shape, np.float32)
    noisy *= medium.noise_sigma(snr_db) * math.sqrt(medium.oversampling)
    noisy += heads
    gains, levels = medium_gain(design, medium), medium_level(design, medium)
    for head, gain, level in zip(noisy.T, gains.tolist(), levels.tolist(), strict=True):
        head *= gain
        head -= level
    return noisy


@lru_cache(maxsize=4096)
def front_end_key(design: Design, fixed: bool) -> tuple[object, ...]:
    """Return all that decides what a front end gives. A fixed design must name its formats."""
    groups = ("channel", "equaliser", "capture")
    names = (
        name
        for name, about in OPTIONS.items()
        if about.group in groups or (fixed and about.part != TRELLIS)
    )
    return fixed, *(getattr(design, name) for name in names)


@keeps_kernels
def _front_end(design: Design, fixed: bool, _thread: int) -> tuple[Stage, list[np.ndarray]]:
    """Return a thread's own stage, and the list that takes the traces of its loops."""
    traces: list[np.ndarray] = []
    return front_end_stage(design, fixed, traces.append), traces


def _codes(design: Design, heads: np.ndarray) -> np.ndarray:
    formats, capture = formats_of(design), heads.astype(float)
    for head, gain, offset in zip(capture.T, design.gain, design.offset, strict=True):
        head *= gain
        # A capture in steps of 1 is of the codes, half a step below their levels.
        head += offset + (formats.adc_step == 1) / 2
    return Adc(formats.adc_bits, formats.adc_full_scale).convert(capture)[0]


def _run(design: Design, fixed: bool, heads: np.ndarray) -> tuple[Floats, np.ndarray, np.ndarray]:
    """Return the front end's rows in the target's units, then any loops' erasures and powers."""
    stage, traces = _front_end(design, fixed, threading.get_ident())
    stage.finish()  # any frame that was interrupted
    traces.clear()
    pieces = (heads[at : at + _PIECE] for at in range(0, len(heads), _PIECE))
    rows = [stage.push(_codes(design, piece) if fixed else piece.astype(float)) for piece in pieces]
    samples = np.concatenate([*rows, stage.finish()])
    erased, powers = (
        np.concatenate([np.zeros(0, bool), *(trace[name] for trace in traces)])
        for name in ("erased", "power")
    )
    traces.clear()
    if fixed:  # the middle of each code's step, which a lane detector turns back into that code
        samples = (samples + 0.5) * formats_of(design).sample_step
    return samples, erased, powers


def _locking_start(design: Design, fixed: bool, heads: np.ndarray) -> float:
    """Return the first of a few starts, in bits, from which the loops lock about as well as any."""
    rate, powers = design.oversampling or 1, []
    for start in _STARTS:
        settling = heads[round(start * rate) : round(SETTLING * rate)]
        powers.append(_run(design, fixed, settling)[2][-SETTLING // 2 : -64].mean())
        if powers[-1] < _SURELY_LOCKED:
            break
    return next(
        s for s, power in zip(_STARTS, powers, strict=False) if power <= _ALIKE * min(powers)
    )


@lru_cache(maxsize=4096)
def _scout(design: Design) -> Design:
    """Slips are the front end's, so one small trellis finds them for all."""
    return ideal_channel(design).replace(trellis=[4] + [1] * (design.trellis.memory - 1))


def _align_capture(decisions: Bits, bits: Bits, row_count: int) -> tuple[Bits, int]:
    """Return each row's written bits, and the slips in the first `row_count` rows."""
    aligner = Aligner([bits], -_ASTRAY)
    aligner.add(decisions)
    aligner.finish()
    segments = [segment for segment in aligner.adjacent_segments if segment.start < row_count]
    symbols = np.concatenate([np.r_[segment.symbols] for segment in segments])
    return bits.take(symbols, axis=0, mode="clip"), len(segments) - 1


def rows_of(design: Design, fixed: bool, frame: Frame) -> Rows:
    """Run the design's front end, and find the written bits of its rows."""
    heads, bits, counted = frame
    if not design.oversampling:
        return Rows(_run(design, fixed, heads)[0] if design.equaliser else heads, bits[counted])

    # One false lock would outweigh the errors of a thousand frames, so it counts as a slip instead.
    start = _locking_start(design, fixed, heads)
    samples, erased, _ = _run(design, fixed, heads[round(start * design.oversampling) :])
    # A clock that is lost may run slow, and give too few rows.
    judged = slice(counted.start, max(counted.stop, counted.start + CELL))
    missing = (round(start), max(judged.stop - len(samples), 0))
    samples, erased = np.pad(samples, [missing, (0, 0)]), np.pad(erased, missing)
    scout = _scout(design)
    decisions = Cells(scout, samples, judged).decisions(scout)
    nearby_bits, row_count = bits[counted.start - _ASTRAY :], counted.stop - counted.start
    if isinstance(frame, CaptureFrame):
        written, slips = _align_capture(decisions, nearby_bits, row_count)
    else:  # where nothing fits, it is all chance
        written, slips = track_slips(decisions, nearby_bits) or (bits[judged], 0)
    return Rows(samples, written[:row_count], erased[counted], slips + (start > 0))


def error_power(design: Design, frame: Frame) -> float:
    """Return the mean squared error of the samples that the floating-point trellis takes."""
    rows = rows_of(design, False, frame)
    errors = rows.samples[frame.counted] - noiseless(design, rows.written)
    return float(np.mean(errors[len(design.target) :] ** 2))


@lru_cache(maxsize=4096)
def _least_llr(design: Design, engine: str) -> float:
    return llr_step(design) if design.soft and engine == "fixed" else LEAST_LLR


def count_frame(detectors: Detectors, frame: Frame) -> list[Sums]:
    """Return each (design, engine)'s sums. Those that have the same front end run it once."""
    shared: dict[tuple[object, ...], list[int]] = {}
    for place, (design, engine) in enumerate(detectors):
        shared.setdefault(front_end_key(design, engine == "fixed"), []).append(place)
    sums: list[Sums] = [[] for _ in detectors]
    for places in shared.values():
        design, engine = detectors[places[0]]
        rows = rows_of(design, engine == "fixed", frame)
        cells = Cells(design, rows.samples, frame.counted, rows.written, rows.erased)
        for place in places:
            design, engine = detectors[place]
            own = cells.count(design, engine, _least_llr(design, engine))
            sums[place] = [*own, rows.slips] if design.oversampling else own
    return sums


def runs_in_batches(design: Design, medium: Medium | None) -> bool:
    """Tell whether the short frames of kernel/simulation.py serve, which are far quicker."""
    return medium is None or (medium.steady and not design.oversampling)


def loops_reach(design: Design, samples_a_bit: float) -> bool:
    """Tell whether an adaptive design's clock can run at this rate."""
    loops = loops_of(design)
    return abs(samples_a_bit / (design.oversampling or 1) - 1) <= loops.reach / loops.step


def cell_symbols(medium: Medium | None) -> int:
    """Return over how many symbols counts must be taken, for their spread to show their error."""
    return BATCH_SYMBOLS if medium and medium.period > BATCH_SYMBOLS / 2 else CELL


def added(first: Sums, second: Sums) -> Sums:
    return [a + b for a, b in zip(first or [0] * len(second), second, strict=True)]


def _as_one_cell(sums: Sums) -> Sums:
    errors, _, *rest = sums
    costs = rest[: len(rest) // 2]
    return [errors, errors**2, *costs, *(cost**2 for cost in costs), *rest[2 * len(costs) :]]


def count_simulated(
    detectors: Detectors, snr_db: float, seed: int, batch: int, symbols: int, medium: Medium | None
) -> list[Sums]:
    """Return each (design, engine)'s sums over `symbols` symbols, from batch `batch` on."""
    first = detectors[0][0]
    if runs_in_batches(first, medium):
        counts = count_errors(detectors, snr_db, seed, batch, symbols, medium).tolist()
        return [own if d.soft else own[:2] for (d, _), own in zip(detectors, counts, strict=True)]
    assert medium
    totals: list[Sums] = [[] for _ in detectors]
    for index, done in enumerate(range(0, symbols, BATCH_SYMBOLS), batch):
        length = min(symbols - done, BATCH_SYMBOLS)
        sums = count_frame(detectors, simulated_frame(first, medium, snr_db, seed, index, length))
        if cell_symbols(medium) > CELL:
            sums = [_as_one_cell(own) for own in sums]
        totals = [added(*both) for both in zip(totals, sums, strict=True)]
    return totals
