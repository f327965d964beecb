"""Simulated read-back and error counts at vector speed, on simulation.cpp.

A frame is LEAD symbols to settle, CELLS cells of CELL counted symbols, and at least TAIL more
that only feed the survivors. No counted symbol is near an edge.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rsse import limits
from rsse.channel import medium_gain, mixing, noise_sigma, tap_matrices
from rsse.design import Design, equaliser_memory
from rsse.kernel import information
from rsse.kernel.batch import FRAMES, SAMPLES, SYMBOLS, WORKSPACE, scratch
from rsse.kernel.boundary import Function, Library, Type, address, reads, structure, writes
from rsse.kernel.build import constants, keeps_kernels, load
from rsse.kernel.equaliser import BatchEqualiser, batch_equaliser
from rsse.kernel.lanes import LaneDetector, lane_detector
from rsse.kernel.metric import sample_unit
from rsse.medium import Medium
from rsse.trellis import SYMBOL_BITS, Bits, Floats, Ints, symbols_of

LEAD, CELL, CELLS, TAIL = 96, 1024, 4, 128
BATCH_SYMBOLS = FRAMES * CELLS * CELL
# On a medium a frame begins this many symbols in, so that every equaliser is full by then.
EQUALISER_LEAD = limits.EQUALISER_TAPS[1]
_MARGIN = 96  # steps of read-back beyond a frame's length: that lead, a look-ahead and the reach
_CELL_STEPS = LEAD + CELL + limits.DEPTH  # of a frame that holds one cell, for any survivors

_DETECTOR = structure(
    "Detector",
    detect=address("Detect"),
    channel=address("const void"),
    length=np.int64,
    costs=address("const Costs"),
    equalise=address("Equalise"),
    equaliser=address("const void"),
    first_sample=np.int64,
    first_symbol=np.int64,
)


def _channel_type(taps: int) -> Type:
    matrices = (np.float32, taps, 2, 2)
    return structure(
        "Channel",
        sigma=(np.float32, 2),
        b_into_a=np.float32,
        a_into_b=np.float32,
        pulses=matrices,
        slopes=matrices,
    )


def library(taps: int, crossed: bool = False, jitter: bool = False) -> Library:
    place = {"channel": reads(_channel_type(taps)), "seed": np.uint64, "batch": np.uint64}
    words, normal = reads(np.uint32), writes(np.float32)
    boundary = {
        "gaussian_pairs": Function(first=words, second=words, count=np.int32, x=normal, y=normal),
        "read_back": Function(
            **place, length=np.int32, samples=writes(SAMPLES), written=writes(SYMBOLS)
        ),
        "count_cells": Function(
            detector=reads(_DETECTOR),
            samples=reads(SAMPLES),
            written=reads(SYMBOLS),
            erased=reads(SYMBOLS, optional=True),
            least=np.float32,
            stride=np.int64,
            symbols=np.int64,
            workspace=WORKSPACE,
            sums=writes(np.int64),
        ),
        "count_errors": Function(
            **place,
            symbols=np.int64,
            detectors=reads(_DETECTOR),
            how_many=np.int32,
            length=np.int32,
            workspace=WORKSPACE,
            sums=writes((np.int64, 2 + information.SUMS)),
        ),
    }
    shape = constants(TAPS=taps, CROSSED=crossed, JITTER=jitter, MARGIN=_MARGIN)
    cells = constants(LEAD=LEAD, CELL=CELL, CELLS=CELLS, **information.CONSTANTS)
    return load("simulation", boundary, shape, cells)


@keeps_kernels
def _channel(design: Design, snr_db: float, medium: Medium | None) -> tuple[Library, np.ndarray]:
    """Return the kernel for the design's target, or for the medium, and its struct Channel."""
    if medium is None:
        unit, leaks = sample_unit(design), mixing(design)
        sigmas = np.full(2, noise_sigma(design, snr_db) / unit)
        pulses = tap_matrices(design) / unit
        slopes = 0 * pulses
    else:
        gains, leaks = medium_gain(design, medium), np.eye(2)
        sigmas, pulses = gains * medium.noise_sigma(snr_db), gains[:, None] * medium.pulses
        slopes = gains[:, None] * medium.slopes * medium.jitter / 2  # a transition is a step of 2
        # The far tails, which no sum would notice, must not become slow subnormal numbers.
        pulses, slopes = (np.where(np.abs(taps) < 1e-12, 0, taps) for taps in (pulses, slopes))
    crossed = pulses[:, [0, 1], [1, 0]].any() or slopes[:, [0, 1], [1, 0]].any()
    channel = _channel_type(len(pulses))(
        sigma=sigmas, b_into_a=leaks[0, 1], a_into_b=leaks[1, 0], pulses=pulses, slopes=slopes
    )
    return library(len(pulses), bool(crossed), bool(slopes.any())), channel


def read_back_batch(
    design: Design, snr_db: float, seed: int, batch: int, length: int, medium: Medium | None = None
) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """Return the samples [step, head, frame] and symbols [step, frame] that `count_errors` sees.

    A medium's samples come `medium.reach` steps after their symbols.
    """
    samples = np.empty((length, 2, FRAMES), dtype=np.float32)
    written = np.empty((length, FRAMES), dtype=np.uint8)
    kernel, channel = _channel(design, snr_db, medium)
    kernel.read_back(channel, seed, batch, length, samples, written)
    return samples, written


def _detector(design: Design, lanes: LaneDetector, cells: int) -> np.ndarray:
    """Return the struct Detector for frames of so many cells, as yet without an equaliser."""
    row = np.zeros((), _DETECTOR.dtype)
    row["detect"], row["channel"] = lanes.entry, lanes.channel.ctypes.data
    row["length"] = LEAD + cells * CELL + max(TAIL, lanes.depth)
    if design.soft:
        row["costs"] = information.COST_TABLE.ctypes.data
    return row


@keeps_kernels
def _parts(design: Design, engine: str) -> tuple[LaneDetector, BatchEqualiser | None]:
    lanes = lane_detector(design, engine)
    if not design.equaliser:
        return lanes, None
    if engine != "fixed":  # every trellis then shares one equaliser, which runs once
        design = Design(
            design.target, equaliser=design.equaliser, equaliser_delay=design.equaliser_delay
        )
    return lanes, batch_equaliser(design, engine == "fixed")


def count_errors(
    detectors: Sequence[tuple[Design, str]],
    snr_db: float,
    seed: int,
    batch: int,
    symbols: int,
    medium: Medium | None = None,
) -> Ints:
    """Run (design, engine) pairs of one channel on the same `symbols`, from batch `batch` on.

    Return each one's bit errors, and the sum of their squares cell by cell. If any design is soft,
    the sums of information.py follow. The data and the noise depend only on the seed, the batch
    and the medium, not on the SNR, the detectors or the machine. The designs have equalisers if,
    and only if, there is a medium.
    """
    parts = [_parts(*detector) for detector in detectors]
    table = np.zeros(len(parts), _DETECTOR.dtype)
    for place, ((design, _), (lanes, equaliser)) in enumerate(zip(detectors, parts, strict=True)):
        assert (medium is None) == (equaliser is None)
        table[place] = _detector(design, lanes, CELLS)
        row = table[place]
        if medium and equaliser:
            ahead = medium.reach + design.equaliser_delay
            assert EQUALISER_LEAD + ahead <= _MARGIN
            row["equalise"], row["equaliser"] = equaliser.entry, equaliser.settings.ctypes.data
            row["first_sample"] = EQUALISER_LEAD + ahead - equaliser_memory(design)
            row["first_symbol"] = EQUALISER_LEAD
    longest = int(table["length"].max()) + (_MARGIN if medium else 0)
    # The heads, the equalised samples and the LLRs; the symbols written and those decided.
    buffers = longest * (3 * SAMPLES.dtype.itemsize + 2 * SYMBOLS.dtype.itemsize)
    workspace = scratch(buffers + max(lanes.workspace_bytes(longest) for lanes, _ in parts))
    sums = np.zeros((len(parts), 2 + information.SUMS), dtype=np.int64)
    kernel, channel = _channel(detectors[0][0], snr_db, medium)
    kernel.count_errors(channel, seed, batch, symbols, table, len(parts), longest, workspace, sums)
    return sums if any(design.soft for design, _ in detectors) else sums[:, :2]


def _in_lanes(rows: np.ndarray, first: int, symbols: int, kind: type) -> np.ndarray:
    """Return a frame around each cell of `rows` from `first` on, as [batch, step, …, frame]."""
    batches = -(-symbols // (FRAMES * CELL))
    padded: np.ndarray = np.zeros(
        ((batches * FRAMES - 1) * CELL + _CELL_STEPS, *rows.shape[1:]), kind
    )
    held = rows[max(first - LEAD, 0) : first - LEAD + len(padded)]
    padded[max(LEAD - first, 0) :][: len(held)] = held
    frames = sliding_window_view(padded, _CELL_STEPS, axis=0)[::CELL]
    frames = frames.reshape(batches, FRAMES, *frames.shape[1:])
    return np.ascontiguousarray(np.moveaxis(frames, (1, -1), (-1, 1)))


class Cells:
    """The `counted` rows of one long frame's samples, cut up for any trellis of the design.

    The samples are in the target's units. `written` and `erased` are of the counted rows alone.
    """

    def __init__(
        self,
        design: Design,
        samples: Floats,
        counted: slice,
        written: Bits | None = None,
        erased: np.ndarray | None = None,
    ) -> None:
        self._symbols = symbols = counted.stop - counted.start
        self._samples = _in_lanes(samples / sample_unit(design), counted.start, symbols, np.float32)
        self._written, self._erased = (
            None if rows is None else _in_lanes(rows, 0, symbols, np.uint8)
            for rows in (None if written is None else symbols_of(written), erased)
        )

    def decisions(self, design: Design) -> Bits:
        """Return the float detector's bits."""
        lanes = lane_detector(design, "float")
        cells = [lanes.detect(batch)[LEAD : LEAD + CELL].T for batch in self._samples]
        return SYMBOL_BITS.take(np.ravel(cells)[: self._symbols], axis=0)

    def count(self, design: Design, engine: str, least_llr: float) -> list[int]:
        """Return the sums that `count_errors` would. No erased symbol's LLR exceeds `least_llr`."""
        lanes = lane_detector(design, engine)
        buffers = _CELL_STEPS * (SAMPLES.dtype.itemsize + SYMBOLS.dtype.itemsize)
        workspace = scratch(buffers + lanes.workspace_bytes(_CELL_STEPS))
        sums = np.zeros(2 + information.SUMS * design.soft, dtype=np.int64)
        rows = self._samples, self._written, self._erased, least_llr, _CELL_STEPS, self._symbols
        _counting().count_cells(_detector(design, lanes, 1), *rows, workspace, sums)
        return list(sums.tolist())


@keeps_kernels
def _counting() -> Library:
    return library(2)  # any channel serves
