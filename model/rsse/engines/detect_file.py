"""Detect a capture from file to file, in bounded memory."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from rsse.design import Design
from rsse.engines.check.report import Report
from rsse.engines.interface import (
    Detector,
    best_piece,
    check_engine,
    check_takes_priors,
    decisions_from,
)
from rsse.engines.stretches import joined
from rsse.engines.truth import Count, TruthCounter
from rsse.errors import InputError, doubts, whole_number
from rsse.files.atomic import check_outputs
from rsse.files.backlog import Backlog
from rsse.files.captures import File, as_source, open_bits, open_capture
from rsse.files.source import FilePath, Piece, Source, Table, bad_value, fault, named
from rsse.files.writers import Progress, bits_writer, llr_writer
from rsse.fixed.sizing.formats import formats_of
from rsse.kernel.pieces import BLOCK
from rsse.limits import CAPTURE_SYMBOLS
from rsse.trellis import Floats


@dataclass(frozen=True)
class Detection(Report):
    """What `detect_file` counted, and its check. The counts need a truth file.

    `warnings` has those about the files too, and `unreliable` the rows around each slip.
    """

    symbols: int
    bits: int | None = None  # compared with the truth, over both tracks
    errors: int | None = None  # wrong bits among them
    delay: int | None = None  # output row n + delay is of written symbol n, at first
    slips: int | None = None  # how often that changed

    @property
    def ber(self) -> float | None:
        return self.errors / self.bits if self.bits and self.errors is not None else None


class _Priors:
    """Hands out a file's priors twice: to the detector, and later with their extrinsic LLRs.

    An adaptive front end's rows cannot be told from its samples, so it gets its priors `early`.
    """

    def __init__(self, source: Source, table: Table, capture: Source, early: bool) -> None:
        self._source, self._capture, self._early = source, capture, early
        self.rows = Backlog(piece.values for piece in table.pieces)
        self._waiting = np.empty((0, 2))

    def for_samples(self, count: int) -> Floats:
        if self._early:
            priors = self.rows.take(max(2 * (count + BLOCK) - len(self._waiting), 0)).reshape(-1, 2)
        elif len(priors := self.rows.take(count)) < count:
            raise self.other_length(self.rows.taken, None)
        self._waiting = np.concatenate([self._waiting, priors])
        return priors

    def added_to(self, extrinsic: Floats) -> Floats:
        priors, self._waiting = np.split(self._waiting, [len(extrinsic)])
        return extrinsic + priors

    def other_length(self, own: int, symbols: int | None) -> InputError:
        other = f"{named(self._capture)} has {'more' if symbols is None else f'{symbols:,}'}"
        return fault(self._source, f"has priors for {own:,} symbols, but {other}")


def _codes(source: Source, piece: Piece, bits: int) -> np.ndarray:
    low, high = -(1 << bits - 1), (1 << bits - 1) - 1
    codes = np.clip(piece.values, low, high).astype(np.int64)
    if (bad := codes != piece.values).any():
        problem = f"is not a code of the {bits}-bit ADC, a whole number from {low} to {high}"
        raise bad_value(source, piece, bad, problem)
    return codes


def _grouped(pieces: Iterable[Piece], symbols: int) -> Iterator[list[Piece]]:
    """Yield the pieces in runs of at least `symbols`, and then the rest."""
    group, held = [], 0
    for piece in pieces:
        group.append(piece)
        if (held := held + len(piece.values)) >= symbols:
            yield group
            group, held = [], 0
    if group:
        yield group


def detect_file(
    design: Design,
    samples: File,
    output: FilePath | None = None,
    *,
    engine: str = "fixed",
    truth: File | None = None,
    delay: int | None = None,
    adc_codes: bool = False,
    priors: File | None = None,
    progress: Progress | None = None,
    jobs: int | None = None,
) -> Detection:
    """Detect the capture in `samples` as one frame, and write its ±1 bits or LLRs to `output`.

    `truth` holds the bits that were written, or one period of them. Errors are counted on each
    side of any slip, and a slip is a warning. Apart from slips the files must be equally long,
    unless `delay` says that sample `n + delay` belongs to written symbol `n`. An adaptive design
    finds the delay itself, starting from `delay`, and counts once its loops have settled.
    `adc_codes` says that the capture holds the core's own ADC codes. `priors` holds a finite LLR
    for each bit of the output, as for `detect`; errors are then those of the prior and the output
    together. `progress(done, total)` is called after each piece. `jobs` is as for `Detector`. On
    any error `output` is left as it was.
    """
    capture = as_source(samples)
    written, believed = (None if file is None else as_source(file) for file in (truth, priors))
    check_outputs([output], [path for s in (capture, written, believed) if s for path in s.paths])
    if believed:
        check_takes_priors(design, check_engine(engine))
    if delay is not None:
        delay = whole_number("delay", delay, -CAPTURE_SYMBOLS, CAPTURE_SYMBOLS)
        if written is None:
            raise InputError("--delay lines the capture up with --truth, which was not given")

    with ExitStack() as stack:
        doubted = stack.enter_context(doubts())
        table = stack.enter_context(open_capture(capture))
        detector = stack.enter_context(Detector(design, engine, adc_codes=adc_codes, jobs=jobs))
        counter = None
        if written:
            chunks, _ = stack.enter_context(open_bits(written))
            adaptive_detector = detector if design.oversampling else None
            counter = TruthCounter(capture, written, chunks, delay, adaptive_detector)
            stack.enter_context(counter.aligner)
        beliefs = None
        if believed:
            rows = stack.enter_context(open_capture(believed, holds="priors"))
            beliefs = _Priors(believed, rows, capture, early := bool(design.oversampling))
            if not early and rows.length and table.length and rows.length != table.length:
                raise beliefs.other_length(rows.length, table.length)
        writer = llr_writer if design.soft else bits_writer
        write = None if output is None else stack.enter_context(writer(output))

        def detected() -> Iterator[np.ndarray]:
            adc_bits = formats_of(design).adc_bits if adc_codes else 0
            for group in _grouped(table.pieces, best_piece(engine, jobs)):
                parts = [_codes(capture, p, adc_bits) if adc_codes else p.values for p in group]
                values = np.concatenate(parts) if len(parts) > 1 else parts[0]
                yield detector.push(values, beliefs.for_samples(len(values)) if beliefs else None)
                if progress:
                    progress(group[-1].done, 1)
            yield detector.finish()

        symbols = 0
        for given in detected():
            symbols += len(given)
            if write:
                write(given)
            posterior = beliefs.added_to(given) if beliefs else given
            if counter:
                counter.add(
                    decisions_from(posterior) if design.soft else np.asarray(given, np.int8)
                )
        if beliefs and beliefs.rows.total() != symbols:
            raise beliefs.other_length(beliefs.rows.total(), symbols)
        count, slip_ranges = counter.finish(not doubted) if counter else (Count(), joined())
        assert detector.report
        report = replace(detector.report, warnings=tuple(doubted)).add_unreliable(slip_ranges)
        return Detection(symbols, *count, **vars(report))
