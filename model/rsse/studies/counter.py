"""Counts errors block by block, on any workers, and remembers every block.

A block's counts depend only on the seed, the detector, the SNR and its place. Studies take blocks
strictly in order, so their results are the same on any workers and after a resume.
"""

import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rsse import limits
from rsse.errors import whole_number
from rsse.machine.cluster import ClusterError
from rsse.machine.workers import Workers, open_workers
from rsse.studies.contender import Contender, at_snr
from rsse.studies.folder import StudyFolder
from rsse.studies.frames import Sums, count_frame, count_simulated

LARGEST_BLOCK = 32  # batches: long enough to hide the scheduling, short enough to lose in a kill


class Block(NamedTuple):
    """`symbols` symbols from batch `batch` on, seen by all of `contenders`."""

    contenders: tuple[Contender, ...]
    snr_db: float
    batch: int
    symbols: int

    def key(self, contender: Contender) -> tuple[Any, ...]:
        return (at_snr(contender, self.snr_db)[0], self.snr_db, self.batch, self.symbols)


@dataclass
class Counter:
    seed: int
    workers: Workers
    folder: StudyFolder | None

    def __post_init__(self) -> None:
        records = self.folder.records() if self.folder else ()
        self._known = {tuple(record[:4]): record[4:] for record in records}
        self.rate = 0.0  # symbols a second, from the end of the first block, which may compile
        self._started, self._simulated = 0.0, 0

    def count(self, blocks: Iterable[Block]) -> Iterator[tuple[Block, list[Sums]]]:
        """Yield each block in turn with its contenders' sums. Stop at any time."""
        started: deque[tuple[Block, list[Contender], Any]] = deque()
        try:
            for block in blocks:
                keys = {block.key(each): each for each in block.contenders}
                new = [each for key, each in keys.items() if key not in self._known]
                started.append((block, new, self._submit(block, new) if new else None))
                while started and (not started[0][1] or len(started) >= self.workers.in_flight):
                    yield self._collect(*started.popleft())
            while started:
                yield self._collect(*started.popleft())
        finally:
            for _, new, future in started:
                if new:
                    self.workers.cancel(future)

    def _submit(self, block: Block, new: list[Contender]) -> Any:
        detectors = [(at_snr(each, block.snr_db)[1], each.engine) for each in new]
        if capture := new[0].link.capture:  # its pieces take the place of batches
            frame = capture.frame(block.batch, block.snr_db)
            return self.workers.submit(count_frame, detectors, frame)
        place = (block.snr_db, self.seed, block.batch, block.symbols)
        return self.workers.submit(count_simulated, detectors, *place, new[0].link.medium)

    def _time(self, symbols: int) -> None:
        if self._started:
            self._simulated += symbols
            self.rate = self._simulated / max(time.monotonic() - self._started, 1e-3)
        else:
            self._started = time.monotonic()

    def _collect(self, block: Block, new: list[Contender], future: Any) -> tuple[Block, list[Sums]]:
        if new:
            counts = dict(zip(map(block.key, new), self.workers.result(future), strict=True))
            self._known |= counts
            self._time(block.symbols)
            if self.folder:
                self.folder.record([(*key, *sums) for key, sums in counts.items()])
        return block, [self._known[block.key(each)] for each in block.contenders]


def how_to_resume(out: str | Path | None) -> str:
    return "The same command resumes." if out else "With --out, a run can be resumed."


@contextmanager
def open_counter(
    kind: str,
    settings: Mapping[str, Any],
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    out: str | Path | None,
) -> Iterator[Counter]:
    """Yield a counter for one study. With `out`, it resumes from that folder and saves to it."""
    seed = whole_number("seed", seed, 0, limits.SEED)
    try:
        with ExitStack() as stack:
            workers = stack.enter_context(open_workers(jobs, scheduler))
            folder = None
            if out is not None:
                folder = stack.enter_context(StudyFolder(out, kind, {"seed": seed, **settings}))
            yield Counter(seed, workers, folder)
    except ClusterError as error:
        raise ClusterError(f"{error}. {how_to_resume(out)}") from None
