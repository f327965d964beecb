"""Detects one frame with any engine."""

import math
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rsse.channel import as_samples, real_array
from rsse.design import Design, front_end_of
from rsse.engines.calibration import llr_step
from rsse.engines.chains import FLOATING, BelievingTrellis, check_engine, engine_stages
from rsse.engines.check.monitor import Monitor
from rsse.engines.check.report import Report
from rsse.errors import InputError, doubt
from rsse.fixed.sizing.formats import formats_of
from rsse.kernel.adc import SPARE_BITS, Adc
from rsse.kernel.pieces import BLOCK, LONGEST, MOST_THREADS
from rsse.machine.workers import checked_jobs
from rsse.stages import Chain, Map, tap
from rsse.trellis import Bits, Floats

_LARGEST_SAMPLE = 1e100  # its square must stay finite


def decisions_from(llrs: np.ndarray) -> Bits:
    """Return the ±1 bits that a-posteriori LLRs favour. An LLR of 0 gives −1."""
    return 2 * (llrs > 0).astype(np.int8) - 1


def check_takes_priors(design: Design, engine: str) -> None:
    if engine not in FLOATING:
        raise InputError(f"the {engine} engine takes no priors: use the float or bcjr engine")
    if not design.soft:
        raise InputError("priors need soft output: give --soft (soft=True in Python)")


def best_piece(engine: str, jobs: int | None) -> int:
    """Return how many symbols a push needs to keep every thread busy, and Python's part small."""
    if engine == "rtl" and jobs is not None and checked_jobs(jobs) > 1:
        raise InputError("the rtl engine is one simulation, which cannot use more than one job")
    threads = min(checked_jobs(jobs), MOST_THREADS)
    return BLOCK * (1 if engine == "rtl" else threads * math.ceil(LONGEST / threads))


def _as_priors(priors: ArrayLike, symbols: int | None) -> Floats:
    """Check priors for so many `symbols`, or for any number."""
    array = real_array("priors", priors)
    if symbols is not None and array.shape != (symbols, 2):
        raise InputError(f"priors must have the samples' shape, {symbols, 2}, not {array.shape}")
    if array.shape[1:] != (2,):
        raise InputError(f"priors must have shape (N, 2), not {array.shape}")
    if (bad := np.isnan(array)).any():
        row = bad.any(axis=1).argmax()
        raise InputError(f"priors[{row}] is NaN: a bit of which nothing is known has a prior of 0")
    return array.astype(np.float64, copy=False)


class Detector:
    """Detects one frame that arrives in pieces. The output does not depend on the pieces.

    It gives ±1 decisions or, for a soft design, LLRs: ln P(+1) / P(−1) from every engine.

    Samples are in the capture's units, and the design's gain, offset and equaliser apply to them.
    With `adc_codes` they are the core's own signed ADC codes instead. Long pushes run on up to
    `jobs` threads, by default one a core, which do not change the output.

    After `finish`, `report` has the frame's `measured_snr_db`, `unreliable` rows and `warnings`.

    >>> with Detector(Design("dicode", iti=0), "float") as detector:
    ...     pieces = [detector.push([[2, 0]]), detector.push([[-2, 2]]), detector.finish()]
    >>> np.concatenate(pieces).tolist()
    [[1, -1], [-1, 1]]
    """

    def __init__(
        self,
        design: Design,
        engine: str = "fixed",
        *,
        adc_codes: bool = False,
        jobs: int | None = None,
    ) -> None:
        floating = check_engine(engine) in FLOATING
        self._piece, threads = best_piece(engine, jobs), checked_jobs(jobs)
        if floating and adc_codes:
            raise InputError(f"ADC codes go to the fixed and rtl engines; {engine} has no ADC")
        self._design, self._name, self._adc_codes = design, engine, adc_codes
        self._formats = formats = None if floating else formats_of(design)
        spare_bits = 0 if front_end_of(design) else SPARE_BITS
        self._adc = Adc(formats.adc_bits, formats.adc_full_scale, spare_bits) if formats else None
        self._monitor = monitor = Monitor(design, engine, adc_codes)
        self.report: Report | None = None
        if design.soft:
            output = [] if floating else [Map(partial(np.multiply, llr_step(design)))]
        else:
            output = [Map(decisions_from)] if engine == "bcjr" else []
        stages = engine_stages(
            design,
            engine,
            threads,
            tap(monitor.samples),
            monitor.lock.follow,
            monitor.undecided.add,
        )
        self._believing = next((s for s in stages if isinstance(s, BelievingTrellis)), None)
        self._chain: Chain | None = Chain(*stages, tap(monitor.decisions), *output)

    @property
    def settled(self) -> int | None:
        """The first output row after an adaptive front end's acquisition, once that is over."""
        return self.report.settled if self.report else self._monitor.lock.settled

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def push(self, samples: ArrayLike, priors: ArrayLike | None = None) -> np.ndarray:
        """Take samples of shape (N, 2). Return the output that is ready, of shape (M, 2).

        `priors` are the LLRs of the same N symbols, as for `detect`. None stands for zeros. With
        the adaptive front end they are those of the next output rows, and must come before these.
        """
        chain, heads = self._open_chain(), as_samples(samples, singles=bool(self._adc))
        # Only where a sample is a symbol can a push's priors be matched to its samples.
        symbols = len(heads) if chain.one_for_one else None
        if priors is not None:
            check_takes_priors(self._design, self._name)
            priors = _as_priors(priors, symbols)
        output = []
        for start in range(0, len(heads) or 1, self._piece):
            at = slice(start, start + self._piece)
            inputs = self._inputs(heads[at])
            if self._believing and symbols is not None:
                self._believe(np.zeros(inputs.shape) if priors is None else priors[at])
            elif priors is not None and not start:
                self._believe(priors)
            output.append(chain.push(inputs))
        return np.concatenate(output) if output[1:] else output[0]

    def finish(self) -> np.ndarray:
        """End the frame and return its last output. Warn if it was unlike the design's."""
        output = self._open_chain().finish()
        self.close()
        self.report = self._monitor.finish()
        for message in self.report.warnings:
            doubt(message, stacklevel=2)
        return output

    def close(self) -> None:
        """Free the engine. `finish` and leaving a `with` block both do."""
        if self._chain is not None:
            self._chain.close()
            self._chain = None

    def _open_chain(self) -> Chain:
        if self._chain is None:
            raise InputError("this detector's frame has ended: make a new Detector")
        return self._chain

    def _believe(self, priors: Floats) -> None:
        assert self._believing
        self._believing.believe(priors)
        self._monitor.priors(priors)

    def _inputs(self, heads: Floats) -> np.ndarray:
        """Return ADC codes, or in floating point the heads without their gain and offset."""
        design, formats = self._design, self._formats
        given, raw = heads, formats and (self._adc_codes or front_end_of(design))
        if not raw and (design.gain, design.offset) != ((1, 1), (0, 0)):
            with np.errstate(over="ignore"):
                heads = (heads - design.offset) / design.gain
        if formats is None or self._adc is None:
            if np.abs(heads).max(initial=0) > _LARGEST_SAMPLE:
                raise InputError(
                    f"a sample is beyond ±{_LARGEST_SAMPLE:g}: check the file and gain"
                )
            self._monitor.inputs.add(given, 0)
            return heads
        codes: np.ndarray
        if self._adc_codes:
            codes = formats.checked_codes(heads)
            clipped = int(np.count_nonzero(np.abs(codes + 0.5) > 2 ** (formats.adc_bits - 1) - 1))
        else:
            codes, clipped = self._adc.convert(heads)
        self._monitor.inputs.add(given, clipped)
        return codes


def detect(
    design: Design,
    samples: ArrayLike,
    engine: str = "fixed",
    *,
    adc_codes: bool = False,
    priors: ArrayLike | None = None,
    jobs: int | None = None,
) -> np.ndarray:
    """Return the ±1 decisions for one frame of samples, or a soft design's LLRs, as (N, 2).

    `engine` is `"float"` (max-log, if soft), `"bcjr"` (true sums), `"fixed"` (the golden model's
    bits) or `"rtl"` (the Verilog). An LLR is ln P(+1) / P(−1). The first two engines take `priors`,
    LLRs of the output's shape, which may be infinite. The output is then extrinsic: each bit's LLR
    leaves out its own prior. `jobs` is as for `Detector`.
    """
    with Detector(design, engine, adc_codes=adc_codes, jobs=jobs) as detector:
        return np.concatenate([detector.push(samples, priors), detector.finish()])
