"""Soft output by two-step SOVA. Verilog: rsse_sova.v.

The first step is the hard detector, which decides each symbol. The second revisits the step at
which that symbol was newest, in the state that the decisions name. The paths that entered that
state and lost are its *rivals*, and a rival's *margin* is by how much it lost. A bit's
*reliability* is the least margin of any rival that disagrees with it, or 0 in a long zero cycle.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsse.fixed.margin import margin
from rsse.fixed.nulls import find_nulls
from rsse.fixed.reliability import llr_words, reliability_limits
from rsse.fixed.rivals import rivals
from rsse.fixed.sizing.records import TrellisRecord
from rsse.fixed.survivor import update_survivors
from rsse.fixed.zero_cycle import ZeroCycle, get_counter_limits
from rsse.trellis import SYMBOL_BITS, Ints, wiring


class Record(NamedTuple):
    """What the second step needs of one trellis step."""

    candidates: Ints  # [state, incoming branch] their path metrics
    live: NDArray[np.bool_]  # [state, incoming branch]
    choices: Ints  # [state]
    symbols: Ints  # [branch]
    pair_differences: Ints  # [branch] the positive symbol's metric less the negative one's


class Sova:
    """The second step, for one frame. It takes a `record` of each step, and later its symbol."""

    def __init__(self, formats: TrellisRecord) -> None:
        self._trellis, self._formats = formats.channel.trellis, formats
        self._records: deque[Record] = deque()
        self._survivors = np.zeros((self._trellis.states, formats.llr_window), dtype=np.int64)
        self._decided = np.zeros(formats.llr_window, dtype=np.int64)  # newest first
        self._reliabilities = np.zeros((0, 2), dtype=np.int64)  # of the bits still in the window
        self._zero_cycle = ZeroCycle(find_nulls(formats), get_counter_limits(formats))

    def record(self, record: Record) -> None:
        self._records.append(record)

    def decide(self, symbol: int, is_flush: bool = False) -> list[Ints]:
        """Take the next decision. Return the words that leave the window, once there are any."""
        self._decided = np.r_[symbol, self._decided[:-1]]
        limits, winner = self._limits(self._records.popleft())
        # A zero cycle erases the bit that leaves the window or, in the flush, all that remain.
        limits[0 if is_flush else -1 :, self._zero_cycle.erased] = 0
        if not is_flush:
            disputed = SYMBOL_BITS[winner[-1]] != SYMBOL_BITS[self._decided[-1]]
            self._zero_cycle.add_symbol(symbol, disputed)
        limits = limits[: len(self._reliabilities) + 1]
        self._reliabilities = np.minimum(limits, np.r_[limits[:1], self._reliabilities])
        if len(self._reliabilities) < self._formats.llr_window:
            return []
        self._reliabilities, oldest = self._reliabilities[:-1], self._reliabilities[-1]
        return [llr_words(self._decided[-1], oldest)]

    def finish(self) -> list[Ints]:
        """Return the frame's last words.

        The flush leads to state 0 by symbols of 0. On the way, the paths that ended the frame in
        other states become rivals.
        """
        memory = self._trellis.memory
        words = [word for _ in range(memory) for word in self.decide(0, is_flush=True)]
        lags = reversed(range(memory, len(self._reliabilities)))
        return words + [llr_words(self._decided[lag], self._reliabilities[lag]) for lag in lags]

    def _limits(self, record: Record) -> tuple[Ints, Ints]:
        """Replay one step. Return the limits from the decided state's rivals, and its survivor."""
        tables, formats, memory = wiring(self._trellis), self._formats, self._trellis.memory
        exits = len(tables.exits)
        state = tables.state_of[self._decided[:memory] @ 4 ** np.arange(memory)]
        branches = tables.incoming[state, : tables.fan_in[state]]
        entering = update_survivors(self._survivors, branches // exits, record.symbols[branches])
        winner, beaten = rivals(
            record.candidates[state, : len(branches)], record.live[state], formats.metric_bits
        )

        # The winner is nearly always the decided path. Where it is not, it disputes at no margin.
        paths, differences = [entering[winner], *entering[list(beaten)]], [0, *beaten.values()]
        if len(tables.exits[branches[winner] % exits]) == 2:
            # The parallel branch that the winner's comparator discarded differs in both new bits.
            paths.append(np.r_[entering[winner, 0] ^ 1, self._decided[1:]])
            differences.append(int(record.pair_differences[branches[winner]]))
        margins = [margin(d, formats.llr_shift, formats.llr_bits) for d in differences]

        won = tables.incoming[np.arange(self._trellis.states), record.choices]
        self._survivors = update_survivors(self._survivors, won // exits, record.symbols[won])
        limits = reliability_limits(self._decided, np.array(paths), margins, formats.llr_bits)
        return limits, entering[winner]
