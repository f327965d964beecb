"""Checks one frame, from what its trellis takes and decides. Rows are the trellis's."""

import math
from collections import deque

import numpy as np

from rsse.design import Design
from rsse.engines.check.causes import TIMING_CAUSES, cause_of
from rsse.engines.check.evidence import Evidence
from rsse.engines.check.expected import expected_of
from rsse.engines.check.flag_runs import FlagRuns
from rsse.engines.check.frame import Frame
from rsse.engines.check.inputs import InputCheck
from rsse.engines.check.phase import find_phase_steps, find_skew
from rsse.engines.check.priors import PriorCheck
from rsse.engines.check.report import Report
from rsse.engines.check.search import Search
from rsse.engines.check.silence import find_silence, find_silent_tracks, is_short_frame_silent
from rsse.engines.check.verdict import verdict
from rsse.engines.lock import Lock
from rsse.engines.stretches import joined, overlaps
from rsse.fixed.sizing.formats import formats_of
from rsse.kernel.residual import BEFORE, CELL, Cells, signs
from rsse.loops import ACQUISITION, PHASING
from rsse.trellis import Floats, Ints

_SEARCHED = 1 << 15  # cells that are searched together. The last search has up to twice as many.
_SETTLING = 32  # cells after the acquisition, in which the adaptive weights may still be moving
_MIN_SEARCHED = 4  # cells. A frame with fewer after its acquisition is judged on its last cells.
_STRIDE = 13  # rows, of which one is looked at for saturation
_REPEATS = 0.8  # a track whose decisions repeat more than this surely holds a pattern


def _taken(waiting: deque[np.ndarray], count: int) -> list[np.ndarray]:
    """Remove the first `count` rows of some pieces, and return them in pieces."""
    parts = []
    while count:
        parts.append(piece := waiting.popleft())
        if len(piece) > count:
            parts[-1] = piece[:count]
            waiting.appendleft(piece[count:])
        count -= len(parts[-1])
    return parts


class Monitor:
    """The result does not depend on how the frame is cut."""

    def __init__(self, design: Design, engine: str, adc_codes: bool) -> None:
        self._expected = expected_of(design, engine, adc_codes)
        self._formats = formats_of(design) if self._expected.fixed else None
        self._adc_codes = adc_codes
        self.inputs, self._prior_check = InputCheck(), PriorCheck()
        self.lock, self.undecided = Lock(design.oversampling, self._expected.edge), FlagRuns()
        self._samples: deque[np.ndarray] = deque()  # that wait for their decisions
        self._priors: deque[np.ndarray] = deque()
        self._taken = self._rows = self._saturated = 0
        # Decided rows. The first of the next cell is `_start`, with BEFORE rows ahead of it.
        nothing = np.zeros((BEFORE, 2), np.int8)
        self._held: tuple[np.ndarray, np.ndarray]
        self._held = nothing.astype(self._expected.residual.sample), nothing
        self._start = BEFORE + self._expected.edge
        self._cells: deque[np.ndarray] = deque()  # not yet searched, with the cell as first axis
        self._measured = self._searched = 0  # counts of cells
        self._evidence, self._quietest = Evidence(), math.inf

    def samples(self, samples: np.ndarray) -> None:
        """Note what the trellis takes: heads in the target's units, or fixed-point codes."""
        if self._formats and self._expected.equalised:
            half = 1 << self._formats.sample_bits - 1
            some = samples[-self._taken % _STRIDE :: _STRIDE]
            self._saturated += int(np.count_nonzero((some <= -half) | (some >= half - 1)))
        self._taken += len(samples)
        if len(samples):  # doubles may be the caller's, but their conversion is a copy
            with np.errstate(over="ignore"):
                self._samples.append(np.ascontiguousarray(samples, self._expected.residual.sample))

    def priors(self, priors: Floats) -> None:
        """Note the priors, ahead of the LLRs that leave them out."""
        if len(priors):
            self._priors.append(priors.copy())

    def decisions(self, decided: np.ndarray) -> None:
        """Note bits, LLR words or LLRs."""
        if not len(decided):
            return
        if self._priors and (priors := np.concatenate(_taken(self._priors, len(decided)))).any():
            self._prior_check.add(priors, decided)
            decided = decided + priors
        self._rows += len(decided)
        rest, most_held = signs(decided), BEFORE + 2 * CELL + 2 * self._expected.edge
        for samples in _taken(self._samples, len(rest)):
            bits, rest = rest[: len(samples)], rest[len(samples) :]
            # Only a piece's first rows are copied. All that is then held is among them.
            firsts = samples[:most_held], bits[:most_held]
            self._take(*map(np.concatenate, zip(self._held, firsts, strict=True)))
            if len(samples) > most_held:
                start = most_held - len(self._held[0])
                self._take(samples[start:], bits[start:])
        while self._measured - self._searched >= 2 * _SEARCHED:
            self._search(_SEARCHED)

    def finish(self) -> Report:
        expected, evidence, (samples, bits) = self._expected, self._evidence, self._held
        if self._measured:
            if (end := len(samples) - expected.edge) > self._start:
                self._measure(end - CELL, 1)
                self.lock.phases.append(np.array([np.nan]))  # in case the cell has none
            self._search(self._measured - self._searched)
        elif is_short_frame_silent(samples[BEFORE:], bits[BEFORE:], expected):
            evidence.silence = np.array([[0, self._rows]])
        saturated = max(math.sqrt(self._saturated) - 2, 0) ** 2 * _STRIDE / max(2 * self._rows, 1)
        frame = Frame(expected, self._formats, self._adc_codes, self._rows, saturated, evidence)
        report = verdict(frame, self.inputs, self.lock, self._prior_check.doubt())
        return report.add_unreliable(self.undecided.intervals)

    def _take(self, samples: np.ndarray, bits: np.ndarray) -> None:
        """Measure the whole cells of rows that begin with those held, and hold the rest."""
        self._held, done = (samples, bits), 0
        if (cells := (len(samples) - self._start - self._expected.edge) // CELL) > 0:
            self._measure(self._start, cells)
            # One more cell is kept, for the frame's last cell may overlap it.
            done, self._start = self._start + (cells - 1) * CELL - BEFORE, BEFORE + CELL
        self._held = samples[done:], bits[done:].copy()

    def _measure(self, start: int, cells: int) -> None:
        rows = slice(start - BEFORE, start + cells * CELL)
        samples, bits = self._held
        self._cells.append(self._expected.residual.measure(samples[rows], bits[rows]).T)
        self._measured += cells

    @np.errstate(over="ignore", invalid="ignore")  # a wild sample may make a score infinite
    def _search(self, count: int) -> None:
        found = np.concatenate([part.T for part in _taken(self._cells, count)], axis=2)
        expected, evidence, skipped = self._expected, self._evidence, 0
        if expected.adaptive and not self._searched:
            skipped = max(min(ACQUISITION // CELL, count - _MIN_SEARCHED), 0)
        cells = Cells(*found[:, :, skipped:])
        first_row = expected.edge + (self._searched + skipped) * CELL
        search = Search(cells, expected, self._quietest)
        self._quietest = search.quietest
        evidence.whole.add(joined(), found[:, :, skipped:])
        evidence.has_noise |= search.has_noise
        evidence.patterned += int(np.count_nonzero(cells.repeats > _REPEATS))
        evidence.random_error += search.random_error

        silence = find_silence(cells, expected, search.noise)
        silent_tracks = find_silent_tracks(cells, expected, search.noise)
        evidence.silence = joined(evidence.silence, first_row + CELL * joined(*silence))
        evidence.uncertain = joined(evidence.uncertain, first_row + CELL * silent_tracks)
        marked = joined(search.stretches(), silence.gaps)
        self._describe(found[:, :, skipped:], first_row, search, marked, silence.ambiguous)
        if expected.adaptive:
            self._search_phases(Cells(*found), skipped + joined(marked, *silence))
        self._searched += count

    def _describe(
        self, fields: np.ndarray, first_row: int, search: Search, marked: Ints, silent: Ints
    ) -> None:
        """Note the cause of each `marked` interval of cells, with the `silent` ones it meets."""
        expected, evidence, count = self._expected, self._evidence, fields.shape[2]
        # The loops hide a defect from the residual, but their erasures show where it is.
        erased = ((self.lock.erased.intervals - first_row) // CELL).clip(0, count)
        intervals = joined(marked, erased[erased[:, 0] < erased[:, 1]])
        intervals = joined(intervals, silent[overlaps(silent, intervals) > 0])
        may_settle = expected.adaptive and not self._searched and count > _SETTLING
        for (start, stop), marked_count in zip(intervals, overlaps(intervals, marked), strict=True):
            inside, rows = fields[:, :, start:stop], first_row + CELL * np.array([[start, stop]])
            cause = cause_of(inside, expected, search.noise, search.get_usual_power())
            if may_settle and not start and stop <= _SETTLING and cause in TIMING_CAUSES:
                evidence.uncertain = joined(evidence.uncertain, rows)
            elif marked_count or cause not in TIMING_CAUSES:
                evidence.findings[cause].add(rows, inside)

    def _search_phases(self, cells: Cells, disturbed: Ints) -> None:
        """Look for phase steps and skew, outside the `disturbed` intervals of cells."""
        expected, evidence, count = self._expected, self._evidence, cells.error.shape[1]
        first_row = expected.edge + self._searched * CELL
        clock = np.concatenate(_taken(self.lock.phases, count))
        usable = np.isfinite(clock) & (first_row + CELL * np.arange(count) >= PHASING // 2)
        for start, stop in disturbed:
            usable[start:stop] = False
        if not evidence.skew and (skew := find_skew(cells, expected, usable)):
            evidence.skew = first_row + CELL * skew.start, skew.bits
        steps, bridged = find_phase_steps(cells, expected, clock, usable)
        evidence.bridged = joined(evidence.bridged, first_row + CELL * bridged)
        for step in steps:
            start, stop = first_row + CELL * step.start, first_row + CELL * step.stop
            if stop > ACQUISITION - CELL:
                evidence.phase_steps.append((start, stop, step.bits))
