"""Count a frame's errors and slips against a file of the bits that were written."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rsse.engines.alignment import Aligner, describe_slips
from rsse.engines.check.written import KEPT, WrittenCheck
from rsse.engines.interface import Detector
from rsse.engines.stretches import joined, place
from rsse.errors import doubt
from rsse.files.backlog import Backlog
from rsse.files.source import Source, fault, named
from rsse.loops import ACQUISITION
from rsse.trellis import Bits, Ints

_MIN_BURST_ROWS = 257  # for a warning. A small trellis's own burst of errors may fill one block.
_BURST_GAP_ROWS = 1024  # bursts that are closer are named as one


class Count(NamedTuple):
    bits: int | None = None
    errors: int | None = None
    delay: int | None = None
    slips: int | None = None


class TruthCounter:
    """Takes a detector's decisions in chunks. Row `n + delay` is of written symbol `n`, at first.

    With a recovered clock `delay` is only a hint, and the count starts once the loops have locked.
    Otherwise, without a `delay`, only slips or a repeating pattern may make the lengths differ.
    """

    def __init__(
        self,
        capture: Source,
        truth: Source,
        written: Iterable[Bits],
        delay: int | None,
        adaptive_detector: Detector | None,
    ) -> None:
        self._capture, self._truth, self._delay = capture, truth, delay
        self._adaptive_detector = adaptive_detector
        self._source = Backlog(written)
        self._check = WrittenCheck(delay or 0)
        self._source.peek(KEPT)  # so that a file of other values is refused before the detection
        self.aligner = Aligner(
            map(self._check.add_written, self._source.rest()),
            delay or 0,
            anchored=not adaptive_detector,
            periodic=None,
        )

    def add(self, decisions: Bits) -> None:
        self._check.add(decisions)
        self.aligner.add(decisions)

    def finish(self, is_nominal: bool) -> tuple[Count, Ints]:
        """Return the count, and the row ranges around slips and gaps.

        `is_nominal` says that the diagnostics found nothing wrong with the capture itself.
        """
        aligner = self.aligner
        first_row = self._adaptive_detector.settled if self._adaptive_detector else 0
        if first_row is None:
            raise fault(
                self._capture, "ends before the loops have locked, so no errors can be counted"
            )
        aligner.finish(first_row, ACQUISITION if self._adaptive_detector else 0)
        self._check_overlap(is_nominal)
        delay = aligner.counted_segments[0].delay
        if aligner.periodic:
            delay %= aligner.symbol_count
        for message in filter(None, self._get_warnings(delay, is_nominal)):
            doubt(message, stacklevel=3)
        return Count(aligner.bits, aligner.errors, delay, aligner.slips), aligner.get_slip_ranges()

    def _check_overlap(self, is_nominal: bool) -> None:
        aligner, capture = self.aligner, named(self._capture)
        if self._adaptive_detector:
            if not aligner.bits:
                cause = self._check.cause(unrelated=is_nominal)
                problem = f"lines up nowhere with the decisions on {capture}"
                raise fault(self._truth, f"{problem}: {cause}" if cause else problem)
        elif self._delay is None:
            is_explained = aligner.periodic or aligner.slips
            if aligner.symbol_count != aligner.row_count and not is_explained:
                value = (
                    "; rsse fit finds its value" if aligner.delay is None else f" {aligner.delay}"
                )
                header_hint = ". If its first line is pandas' header 0,1, give --truth-skip-rows 1"
                header_hint *= aligner.symbol_count == aligner.row_count + 1
                raise fault(
                    self._truth,
                    f"has {aligner.symbol_count:,} symbols, but {capture} has "
                    f"{aligner.row_count:,}. To compare the part they share, give --delay{value}"
                    f"{header_hint}",
                )
        elif not aligner.bits or not (
            aligner.periodic or -aligner.symbol_count < self._delay < aligner.row_count
        ):
            raise fault(self._truth, f"shares no symbol with {capture} at --delay {self._delay}")

    def _get_warnings(self, delay: int, is_nominal: bool) -> list[str | None]:
        aligner, expected_delay = self.aligner, self._delay or 0
        warnings = [describe_slips(aligner.segments)]
        if aligner.periodic:
            expected_delay = delay if self._delay is None else self._delay % aligner.symbol_count
        if not self._adaptive_detector and delay != expected_delay:
            warnings.append(
                f"the written bits do not match at a delay of {self._delay or 0}: they line up at "
                f"--delay {delay}, which the count uses"
            )
        bursts = aligner.bursts[np.diff(aligner.bursts)[:, 0] >= _MIN_BURST_ROWS]
        if is_nominal and aligner.segments and len(bursts):
            rows = place(joined(bursts, gap=_BURST_GAP_ROWS), aligner.row_count)
            return [
                *warnings,
                f"the written bits part from the decisions {rows}: over 35% of them differ there, "
                "and count as errors",
            ]
        return [*warnings, self._check.doubt(aligner.errors / aligner.bits, is_nominal)]
