"""The float and fixed engines for one frame of any length, cut into lanes as in pieces.py."""

import numpy as np

from rsse.design import Design
from rsse.fixed.sizing.formats import receiver_of
from rsse.fixed.sizing.records import TrellisRecord
from rsse.kernel.batch import FRAMES
from rsse.kernel.pieces import Crew, Mask, batches_of, bits_of, cut, join
from rsse.kernel.sova import StreamSova
from rsse.kernel.specialise import hard_fixed_kernel, reference_kernel
from rsse.kernel.windows import StreamWindows
from rsse.trellis import Bits, wiring


def _joined(parts: list[Bits]) -> Bits:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, 2), np.int8), *parts])


class _Fixed:
    """Decides each symbol as soon as the hardware would, on lanes.cpp. Soft output follows."""

    def __init__(self, formats: TrellisRecord, crew: Crew) -> None:
        self._crew, self._delay = crew, formats.depth - 1
        self._kernel = hard_fixed_kernel(formats, formats.sample_step)
        self._state = self._kernel.start
        self._sova = StreamSova(formats, crew) if formats.llr_bits else None
        self._codes = np.empty((0, 2), np.float32)  # of the undecided symbols, which follow `state`

    def push(self, codes: np.ndarray) -> Bits:
        self._codes = np.concatenate([self._codes, codes], dtype=np.float32)
        runs = self._crew.plan(len(self._codes) - self._delay)
        return _joined([self._run(lanes, length, ends=False) for lanes, length in runs])

    def finish(self) -> Bits:
        return self._run(1, len(self._codes), ends=True)

    def _run(self, lanes: int, length: int, ends: bool) -> Bits:
        overlap = 0 if ends else self._delay
        samples, library = cut(self._codes, lanes, length, overlap), self._kernel.library
        decided = np.empty((len(samples), length, 1, FRAMES), np.uint8)

        def run(batch: int, begin: int, mask: Mask, *marks: np.ndarray) -> None:
            inputs = samples[batch, begin:], length + overlap - begin, length - begin
            library.decide(*self._kernel.leading(), *inputs, mask, *marks, decided[batch, :, 0])

        self._state = self._crew.carry(run, lanes, length, self._state, self._kernel.any_start)
        self._codes = self._codes[lanes * length :]
        if self._sova:
            return self._sova.run(samples, decided, lanes, ends)
        return bits_of(join(decided, lanes * length)[:, 0])


class _Float:
    """Keeps the snapshots of reference.cpp (see viterbi.h) until all survivors agree on them."""

    def __init__(self, design: Design, crew: Crew) -> None:
        self._crew, self._kernel, trellis = crew, reference_kernel(design), design.trellis
        self._span, self._state_of = 32 - trellis.memory, wiring(trellis).state_of
        self._state = self._kernel.start
        self._heads = np.empty((0, 2))  # less than a span
        self._snapshots = np.empty((0, trellis.states), np.uint64)
        self._held = self._next_try = 0  # counts of snapshots

    def push(self, heads: np.ndarray) -> Bits:
        self._heads, decided = np.concatenate([self._heads, heads]), []
        for lanes, length in self._crew.plan(len(self._heads), self._span):
            self._run(lanes, length)
            if self._held >= self._next_try:
                decided.append(self._decide(*self._merge()))
                self._next_try = 2 * self._held  # so that failed tries take linear time
        return _joined(decided)

    def finish(self) -> Bits:
        self._run(1, rest := len(self._heads))
        states = self._snapshots.shape[1]
        metrics, words = self._state[:states].copy(), self._state[states:]
        word = int(words[metrics.view(float).argmin()])
        state = self._state_of[(word >> 2 * rest) % len(self._state_of)]
        tail = np.array([word >> 2 * lag & 3 for lag in reversed(range(rest))], np.uint8)
        return _joined([self._decide(self._held, state), bits_of(tail)])

    def _run(self, lanes: int, length: int) -> None:
        samples, library = cut(self._heads, lanes, length), self._kernel.library
        spans, held = length // self._span, self._held
        if len(self._snapshots) < (needed := held + batches_of(lanes) * FRAMES * spans):
            kept = self._snapshots[:held].copy()  # so that the old memory is freed at once
            self._snapshots = np.empty((needed + held, kept.shape[1]), np.uint64)
            self._snapshots[:held] = kept

        def run(batch: int, begin: int, mask: Mask, *marks: np.ndarray) -> None:
            inputs = samples[batch, begin:], length - begin, mask
            snapshots = self._snapshots[held + batch * FRAMES * spans :]
            library.forward(*self._kernel.leading(), *inputs, *marks, spans, snapshots)

        self._state = self._crew.carry(run, lanes, length, self._state, self._kernel.any_start)
        self._heads, self._held = self._heads[lanes * length :], held + lanes * spans

    def _merge(self) -> tuple[int, int]:
        """Return how many snapshots all survivors share, and their state in the last of those."""
        count, states = self._held, np.arange(self._snapshots.shape[1])
        while count and len(states) > 1:
            count -= 1
            states = np.unique(self._state_of[self._snapshots[count, states] >> 2 * self._span])
        return count, int(states[0])

    def _decide(self, count: int, state: int) -> Bits:
        """Follow `state` back through the first `count` snapshots, and forget them."""
        word_at, state_of, shift = self._snapshots.item, self._state_of.tolist(), 2 * self._span
        words = np.empty(count, ">u8")
        for row in reversed(range(count)):
            words[row] = word = word_at(row, state)
            state = state_of[word >> shift]
        if count:
            self._held -= count
            self._snapshots[: self._held] = self._snapshots[count : count + self._held]
        quarters = words.view(np.uint8)
        symbols = np.stack([quarters >> shift & 3 for shift in (6, 4, 2, 0)], axis=1)
        return bits_of(symbols.reshape(-1, 32)[:, -self._span :].ravel())


class StreamDetector:
    """Takes samples (float) or their codes (fixed) in pieces, and gives ±1 decisions.

    For a soft design the fixed engine gives LLR words, as the golden model does.
    """

    def __init__(self, design: Design, engine: str, jobs: int = 1) -> None:
        crew, formats = Crew(jobs), receiver_of(design).trellis if engine == "fixed" else None
        windows = StreamWindows(formats, crew) if formats and formats.window else None
        inner = windows or (_Fixed(formats, crew) if formats else _Float(design, crew))
        self.push, self.finish, self.close = inner.push, inner.finish, crew.close
