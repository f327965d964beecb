"""The blocks joined into a detector. Verilog: rsse_state.v, rsse_trellis.v and rsse_datapath.v.

The Verilog adds the same terms in another order. docs/core.md says why the results are equal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rsse.design import Design
from rsse.fixed.acs import add_compare_select
from rsse.fixed.adaptive import AdaptiveModel
from rsse.fixed.best_state import best_state
from rsse.fixed.branch_metric import BranchMetric
from rsse.fixed.equaliser import EqualiserModel
from rsse.fixed.erasures import Erasures
from rsse.fixed.sizing.formats import formats_of, receiver_of
from rsse.fixed.sizing.records import TrellisRecord
from rsse.fixed.sova import Record, Sova
from rsse.fixed.survivor import update_survivors
from rsse.fixed.windows import Windows
from rsse.stages import Chain, Stage
from rsse.trellis import SYMBOL_BITS, Bits, Ints, live_states, unpack, wiring


@dataclass(frozen=True, eq=False)
class Step:
    """Everything that one trellis step computed. Arrays are indexed by state first."""

    branch_symbols: Ints  # [state, exit] the symbol on each branch out, after the comparators
    branch_metrics: Ints  # [state, exit]
    choices: Ints  # which incoming branch won
    path_metrics: Ints  # wrapped to `metric_bits`
    survivors: Ints  # [state, lag] symbol codes, newest first
    best_state: int


class TrellisModel(Stage):
    """Takes sample codes, and gives ±1 decisions or LLR words."""

    def __init__(
        self, formats: TrellisRecord, on_step: Callable[[Step], None] | None = None
    ) -> None:
        self._formats, self._trellis, self._on_step = formats, formats.channel.trellis, on_step
        self.latency = formats.lookahead
        self._start_frame()

    def push(self, samples: Ints) -> Bits:
        decided = []
        for codes in samples:
            decided += self._step(*self._metric.step(codes, self._survivors))
        return self._output(decided)

    def finish(self) -> Bits:
        """The flush is ν steps in which every branch costs nothing.

        They give every state the best survivor, so the tail can be read from state 0.
        """
        formats, memory, decided = self._formats, self._trellis.memory, []
        nothing = np.zeros((self._trellis.states, 4), dtype=np.int64)
        for _ in range(memory):
            decided += self._step(nothing, positive=nothing)
        decided += reversed(self._survivors[0, memory : min(self._age, formats.depth - 1)])
        output = self._output(decided, ends=True)
        self._start_frame()
        return output

    def _output(self, decided: list[int], ends: bool = False) -> Bits:
        if self._sova is None:
            return SYMBOL_BITS[decided]
        words = [word for symbol in decided for word in self._sova.decide(symbol)]
        return np.array(words + (self._sova.finish() if ends else []), np.int8).reshape(-1, 2)

    def _start_frame(self) -> None:
        trellis = self._trellis
        self._age, self._metric = 0, BranchMetric(self._formats)
        self._sova = Sova(self._formats) if self._formats.llr_bits else None
        self._metrics = np.zeros(trellis.states, dtype=np.int64)
        self._survivors = unpack(wiring(trellis).first_history, trellis.memory)
        self._survivors = np.pad(
            self._survivors, [(0, 0), (0, self._formats.depth - trellis.memory)]
        )

    def _step(self, metrics: Ints, positive: Ints) -> list[int]:
        """Advance by a step of `BranchMetric`. Return any symbol that reaches the depth."""
        trellis, bits = self._trellis, self._formats.metric_bits
        tables = wiring(trellis)
        states = np.arange(trellis.states)

        symbols = np.empty((trellis.states, len(tables.exits)), dtype=np.int64)
        for column, (lowest, *parallel) in enumerate(tables.exits):
            symbols[:, column] = lowest + (positive[:, lowest >> 1] if parallel else 0)
        costs = metrics[states[:, None], symbols]

        sources = tables.incoming // len(tables.exits)
        live = sources < live_states(trellis, self._age, self._formats.channel.free_start)
        before, added = self._metrics[sources], costs.ravel()[tables.incoming]
        self._metrics, choices = add_compare_select(before, added, live, bits)
        if self._sova:
            pairs = (metrics[:, 1::2] - metrics[:, ::2])[states[:, None], symbols >> 1]
            self._sova.record(Record(before + added, live, choices, symbols.ravel(), pairs.ravel()))
        self._survivors = update_survivors(
            self._survivors,
            sources[states, choices],
            symbols.ravel()[tables.incoming[states, choices]],
        )
        best = best_state(self._metrics, tables.ranked, bits)

        self._age += 1
        if self._on_step:
            self._on_step(Step(symbols, costs, choices, self._metrics, self._survivors, best))
        return [self._survivors[best, -1]] if self._age >= self._formats.depth else []


# Each front end's model. It takes its record, and a function to which it may report erasures.
_FRONT_ENDS: dict[str, Callable[[Any, Callable[[np.ndarray], None]], Stage]] = {
    "equaliser": lambda record, _: EqualiserModel(record),
    "adaptive": AdaptiveModel,
}


class GoldenModel:
    """The bit-accurate detector. `push` a frame's ADC codes in any pieces, then `finish` it.

    `on_step`, if given, receives a `Step` for each sample and for each of the ν closing steps.
    A soft design gives LLR words in place of ±1, with the same signs. With `symbols_per_clock`,
    the output comes a window at a time, and `on_step` sees each window as a frame.

    >>> model = GoldenModel(Design("dicode", iti=0, adc_bits=4, adc_full_scale=4.0))
    >>> model.push([[4, 0], [-4, 4]]).tolist(), model.finish().tolist()
    ([], [[1, -1], [-1, 1]])
    """

    def __init__(self, design: Design, on_step: Callable[[Step], None] | None = None) -> None:
        self._checked = formats_of(design).checked_codes
        front_end, trellis = receiver_of(design)
        erasures = Erasures()  # which leaves a hard decision as it is
        ahead = [_FRONT_ENDS[front_end.name](front_end, erasures.mark)] if front_end.name else []
        model = partial(TrellisModel, on_step=on_step)
        detector = Windows(trellis, model) if trellis.window else model(trellis)
        self._chain = Chain(*ahead, detector, erasures)

    def push(self, codes: Ints) -> Bits:
        """Take codes of shape (N, 2). Return the decisions, or LLR words, that are ready."""
        return self._chain.push(self._checked(codes))

    def finish(self) -> Bits:
        """End the frame and return its last decisions. The next `push` starts a new frame."""
        return self._chain.finish()
