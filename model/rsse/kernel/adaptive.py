"""The float and fixed adaptive front ends, on adaptive.cpp."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rsse import loops
from rsse.design import Design
from rsse.fixed.equaliser import centre
from rsse.fixed.sizing import adaptive_record
from rsse.fixed.sizing.adaptive_record import AdaptiveRecord
from rsse.fixed.sizing.adaptive_tables import unrounded_record
from rsse.fixed.sizing.formats import receiver_of
from rsse.kernel.boundary import Function, reads, structure, writes
from rsse.kernel.build import constants, load, typedefs
from rsse.stages import Chain, Map, Stage

TRACE = structure(
    "Trace",
    position=float,
    gain=(np.float32, 2),
    power=np.float32,
    erased=bool,
    acquiring=bool,
    no_signal=bool,
)
Follower = Callable[[np.ndarray], None]  # is shown a TRACE for each row, before the row is given
_SIZES = (
    "delay decimation adc_bits level_bits level_shift interpolator_bits weight_bits "
    "weight_fraction_bits update_bits nudge_bits fine_bits product_shift power_shift"
)
_CONSTANTS = {
    name: value
    for module in (loops, adaptive_record)
    for name, value in vars(module).items()
    if name.isupper() and name[0] != "_" and isinstance(value, int)
}
_LEAST_STEP = 0.6  # decimated samples a symbol, when the timing loop pulls as hard as it can


def _padded(array: np.ndarray) -> np.ndarray:
    """Return filters, indexed [any, tap, any], in whole rows of four taps."""
    return np.pad(array, [(0, 0), (0, -array.shape[1] % 4), (0, 0)])


def _narrowest(record: AdaptiveRecord) -> type:
    """Return a type that holds the filters' sums, the weights' updates and the baseline's."""
    weight, taps = record.weight_bits, len(record.weights)
    widths = (
        record.level_bits + record.interpolator_bits,
        record.level_bits + weight + (2 * taps).bit_length(),
        max(weight + record.update_bits, record.nudge_bits + adaptive_record.COARSE_BITS) + 1,
        record.fine_bits + adaptive_record.COUPLING_FRACTION + 1,
        record.weight_fraction_bits + 1,
    )
    return np.int32 if max(widths) <= 32 else np.int64


class AdaptiveKernel(Stage):
    """Takes centred codes and gives sample codes, or doubles if the record is not rounded."""

    one_for_one = False

    def __init__(self, record: AdaptiveRecord, watch: Follower) -> None:
        self.latency, self._record, self._watch = record.lookahead, record, watch
        fixed = record.kernel.dtype.kind == "i"
        self._long = long = np.int64 if fixed else np.float64
        self._value = value = _narrowest(record) if fixed else long

        words: dict[str, Any] = {"rate": record.rate} | record.gains._asdict()
        tables = record.slicer._asdict() | {
            "matched": record.slicer.matched.T,
            "kernel": _padded(np.stack([record.kernel] * 2, axis=-1)),
            "weights": _padded(record.weights.transpose(2, 0, 1)),
        }
        settings = structure(
            "Settings",
            **{name: (long, *word.shape) for name, word in words.items()},
            **{name: (value, *table.shape) for name, table in tables.items()},
        )
        self._settings = settings(**words, **tables)
        push = Function(
            np.int64,
            given=reads(settings),
            memory=writes(np.uint8),
            codes=reads((long, 2)),
            count=np.int64,
            ends=bool,
            rows=writes((value, 2)),
            traces=writes(TRACE),
        )
        self._library = load(
            "adaptive",
            {"push": push, "state_bytes": Function(np.int64)},
            typedefs(Value=value, Long=long),
            constants(
                **_CONSTANTS,
                **{name.upper(): getattr(record, name) for name in _SIZES.split()},
                FIXED=fixed,
                KERNEL_TAPS=record.kernel.shape[1],
                TAPS=len(record.weights),
                TARGET_TAPS=len(record.slicer.target),
            ),
        )
        self._memory = np.zeros(self._library.state_bytes(), np.uint8)

    def push(self, levels: np.ndarray) -> np.ndarray:
        return self._run(levels, ends=False)

    def finish(self) -> np.ndarray:
        rows = self._run(np.empty((0, 2)), ends=True)
        self._memory[:] = 0
        return rows

    def _run(self, levels: np.ndarray, ends: bool) -> np.ndarray:
        levels = np.ascontiguousarray(levels, self._long)
        room = int((len(levels) // self._record.decimation + 2 * self.latency) / _LEAST_STEP)
        rows: np.ndarray = np.empty((room, 2), self._value)
        traces = np.empty(room, TRACE.dtype)
        given = self._settings, self._memory, levels, len(levels), ends
        count = self._library.push(*given, rows, traces)
        self._watch(traces[:count])
        return rows[:count].astype(self._long, copy=False)


def adaptive_stage(design: Design, fixed: bool, watch: Follower) -> Stage:
    """Return the front end from ADC codes to sample codes, or from heads to the target's units."""
    if fixed:
        record = receiver_of(design).front_end
        assert isinstance(record, AdaptiveRecord)
        return Chain(Map(partial(centre, offsets=record.offsets)), AdaptiveKernel(record, watch))
    record, fine = unrounded_record(design)
    return Chain(
        Map(lambda heads: np.clip(heads, -loops.MOST_INPUT, loops.MOST_INPUT)),
        AdaptiveKernel(record, watch),
        Map(partial(np.multiply, fine * 2**adaptive_record.FINE)),
    )
