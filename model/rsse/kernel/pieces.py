"""One frame in many lanes: a block of it is cut into consecutive pieces, one a lane.

A recursion soon forgets how it began. So each lane first runs the last WARM_UP steps of its piece
from an arbitrary state, and hands what it reaches to the next lane as a guess. `stitch` then checks
every guess, and runs a piece again if its guess was wrong.

Lanes come in batches of FRAMES, which threads can run side by side. An array that covers them has
the batch as its first axis, and the lane within the batch as its last.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from rsse.kernel.batch import FRAMES
from rsse.kernel.boundary import Function, Library, reads, writes
from rsse.kernel.build import keeps_kernels, load
from rsse.trellis import Bits

WARM_UP = 128  # steps
PIECE = 2048  # steps in a lane, which make it worth a thread's while
BLOCK = FRAMES * PIECE
LONGEST = 4  # times PIECE. A longer run gains nothing.
MOST_THREADS = 8  # each holds a block

Lanes = NDArray[np.bool_]
Mask = int  # of lanes in one batch


def batches_of(lanes: int) -> int:
    return -(-lanes // FRAMES)


@keeps_kernels
def _library() -> Library:
    sizes = {"count": np.int64, "length": np.int32, "steps": np.int32}
    source, result = reads(np.uint8), writes(np.uint8)
    boundary = {
        "cut": Function(row_bytes=np.int32, rows=source, **sizes, pieces=result),
        "join": Function(row_bytes=np.int32, rows=result, **sizes, pieces=source),
        "bits_of": Function(symbols=source, count=np.int64, bits=writes((np.int8, 2))),
    }
    return load("pieces", boundary)


def _transpose(
    move: Callable[..., None], rows: np.ndarray, length: int, pieces: np.ndarray
) -> None:
    row_bytes = rows.shape[1] * rows.itemsize
    assert (rows.shape[1], row_bytes) in ((1, 1), (2, 2), (2, 8), (2, 16))
    for number, batch in enumerate(pieces.view(np.uint8)):
        rest = rows[number * FRAMES * length :].view(np.uint8)
        move(row_bytes, rest, len(rest), length, len(batch), batch)


def cut(rows: np.ndarray, lanes: int, length: int, overlap: int = 0) -> np.ndarray:
    """Return rows as pieces of `length`, [batch, step, column, lane], padded with zeros.

    Each piece goes on for `overlap` rows of the next.
    """
    pieces = np.empty((batches_of(lanes), length + overlap, rows.shape[1], FRAMES), rows.dtype)
    rows = np.ascontiguousarray(rows[: lanes * length + overlap])
    _transpose(_library().cut, rows, length, pieces)
    return pieces


def join(pieces: np.ndarray, count: int) -> np.ndarray:
    """Return the first `count` of the rows that `cut` turns into `pieces`."""
    rows = np.empty((count, pieces.shape[2]), pieces.dtype)
    _transpose(_library().join, rows, pieces.shape[1], pieces)
    return rows


def bits_of(symbols: NDArray[np.uint8]) -> Bits:
    """Return `SYMBOL_BITS[symbols]`, far sooner than NumPy would."""
    bits = np.empty((len(symbols), 2), np.int8)
    _library().bits_of(symbols, len(symbols), bits)
    return bits


def stitch(
    run: Callable[[NDArray[np.intp]], object],
    lanes: NDArray[np.intp],
    known: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    agree: Callable[[np.ndarray, np.ndarray], Lanes],
) -> None:
    """Run `lanes` until the first starts from `known`, and each other where the one before ends.

    `run` takes some lanes from `starts` to `ends`, which hold guesses to begin with. `agree` gets
    states with the lane as their last axis. Each round settles at least one more lane, so the time
    stays linear in the frame's length even if no guess is ever right.
    """
    starts, ends = np.moveaxis(starts, 0, -2), np.moveaxis(ends, 0, -2)
    (batch, lane), stale = np.divmod(lanes, FRAMES), np.ones(len(lanes), dtype=bool)
    for settled in range(len(lanes)):
        wanted = np.concatenate([known[..., None], ends[..., batch[:-1], lane[:-1]]], axis=-1)
        if settled and not (stale := ~agree(starts[..., batch, lane], wanted)).any():
            return
        starts[..., batch[stale], lane[stale]] = wanted[..., stale]
        run(lanes[stale])


class Crew:
    """The threads that run one frame's lanes. The kernels run without Python's lock."""

    def __init__(self, jobs: int) -> None:
        self.threads = min(jobs, MOST_THREADS)
        self._pool = ThreadPoolExecutor(self.threads)
        # Once glibc has freed an array this large, it keeps the pages of smaller ones for reuse.
        # Otherwise fetching each block's arrays afresh takes longer than detecting it.
        np.empty(30 << 20, np.uint8)

    def close(self) -> None:
        self._pool.shutdown()

    def run(
        self, kernel: Callable[[int, Mask], object], lanes: NDArray[np.intp], width: int = FRAMES
    ) -> None:
        """Call `kernel(batch, mask)` for `lanes`, with at most `width` neighbours in a call."""
        masks: dict[int, int] = {}
        for lane in lanes.tolist():
            masks[lane // width] = masks.get(lane // width, 0) | 1 << lane % FRAMES
        batches = [group * width // FRAMES for group in masks]
        each = self._pool.map if len(masks) > 1 else map
        list(each(kernel, batches, masks.values()))

    def plan(self, count: int, unit: int = 1) -> Iterator[tuple[int, int]]:
        """Yield (lanes, length) for each run over `count` rows. Lengths are whole `unit`s."""
        while count >= unit:
            few = min(max(count // (WARM_UP + unit - 1), 1), FRAMES)
            lanes = FRAMES * min(count // BLOCK, self.threads) or few
            length = min(count // lanes, LONGEST * PIECE) // unit * unit
            yield lanes, length
            count -= lanes * length

    def carry(
        self,
        kernel: Callable[[int, int, Mask, np.ndarray, np.ndarray], object],
        count: int,
        length: int,
        state: np.ndarray,
        any_state: np.ndarray,
    ) -> np.ndarray:
        """Take `state` through `count` pieces, with seams that agree bit for bit, and return it.

        `kernel(batch, begin, mask, starts, ends)` runs pieces from their step `begin` on.
        """
        starts, ends = np.empty((2, batches_of(count), *state.shape, FRAMES), state.dtype)
        starts[:], lanes = any_state[..., None], np.arange(count)

        def run(some: NDArray[np.intp], begin: int = 0) -> None:
            def one(batch: int, mask: Mask) -> None:
                kernel(batch, begin, mask, starts[batch], ends[batch])

            self.run(one, some)

        run(lanes[:-1], length - WARM_UP)
        stitch(run, lanes, state, starts, ends, lambda a, b: np.all(a == b, axis=0))
        return ends[-1, :, (count - 1) % FRAMES]


class Blocks:
    """Gathers pairs of doubles into blocks that lie at the same places however they arrive."""

    def __init__(self) -> None:
        self._rows, self._count = np.empty((BLOCK, 2)), 0

    def add(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """Yield each block that `rows` complete. Its last PIECE rows begin the next one."""
        while len(rows):
            taken, rows = np.split(rows, [BLOCK - self._count])
            self._rows[self._count : self._count + len(taken)] = taken
            self._count += len(taken)
            if self._count == BLOCK:
                yield self._rows
                self._rows[:PIECE], self._count = self._rows[-PIECE:], PIECE

    def rest(self) -> np.ndarray:
        """Return the rows of the unfinished block."""
        return self._rows[: self._count]
