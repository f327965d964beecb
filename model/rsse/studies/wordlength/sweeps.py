"""Sweeps each word length on its own, with the others too wide to matter."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from rsse import limits
from rsse.channel import readback
from rsse.design import OPTIONS, SWEEPS, Design, format_names, ideal_channel, without_formats
from rsse.errors import InputError
from rsse.fixed.front_end import quantise
from rsse.fixed.sizing.formats import (
    finest_step,
    formats_of,
    metric_size,
    pinned,
    quantiser_of,
    receiver_of,
)
from rsse.fixed.sizing.records import TrellisRecord
from rsse.fixed.sizing.spread import widest_difference
from rsse.floating.equaliser import equalise
from rsse.options import FRONT_END, SAMPLES
from rsse.studies.contender import Contender
from rsse.studies.frames import rows_of, runs_in_batches
from rsse.studies.meter import LossMeter, LossRow, known
from rsse.studies.split import SPARE_BITS, generous_widths
from rsse.trellis import Floats, Ints

# In the order of their sweeps: a range comes first, since the others then use the best.
SWEPT = sorted(SWEEPS, key=lambda name: SWEEPS[name].kind != "range")
_RAW = [name for name in SWEPT if OPTIONS[name].part == FRONT_END]
ROUGH_DB = 0.04  # enough for a loss that is far over any budget
_ROUGH_SHARE = 0.3
_FULL_SCALES = (0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.4)  # times the default
_LENGTHS = {"window": (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1), "overlap": (0.25, 0.5, 1, 1.5, 2)}
_RAW_RANGE = 0.7  # of the default, which leaves room for a channel that it has not seen
_TRACED_SYMBOLS = 1500


@dataclass(frozen=True)
class SweepPoint:
    """One design of a sweep. `loss_db` is None at an error floor.

    `clipped` is the share of read-back samples beyond the ADC's range, or in a sweep of the
    equalised samples, beyond theirs. The spreads are the widest difference between compared path
    metrics, in steps: on read-back, on full-scale input, and the bound for any input. `slips`
    and `symbols` are as in a `LossRow`.
    """

    parameter: str
    value: float
    loss_db: float | None
    ci_db: float | None
    clipped: float
    spread_readback: int
    spread_full_scale: int
    spread_bound: int
    slips: int | None = None
    symbols: int | None = None

    def as_dict(self) -> dict[str, Any]:
        return known(asdict(self))


def with_formats(design: Design, **formats: Any) -> Design:
    """Return `design` with these formats. `metric_bits` alone gets the finest step that fits it."""
    bits = formats.pop("metric_bits", None)
    design = design.replace(**formats)
    if bits is None or design.metric_step or design.branch_bits:
        return design.replace(metric_bits=bits)
    quantiser = quantiser_of(design, [])
    guess = formats_of(design).metric_step
    step = finest_step(partial(metric_size, quantiser), bits, guess)
    return design.replace(metric_step=step, metric_bits=bits)


def accepted(design: Design, **formats: Any) -> Design | None:
    """Return `with_formats(...)`, or None if such word lengths are refused."""
    try:
        built = with_formats(design, **formats)
        formats_of(built)
    except InputError:
        return None
    return built


class Sweeper:
    """Runs sweeps on one meter, measuring closely only what is near the budget.

    `swept` names the formats that the study can judge. `least_db` is what the fixed-point
    algorithm loses with every format generous: soft output is SOVA, and its reference max-log.
    """

    def __init__(
        self, design: Design, meter: LossMeter, budget_db: float, note: Callable[[str], None]
    ) -> None:
        self._design, self._meter, self._note = without_formats(design), meter, note
        self._budget_db, self._link = budget_db, meter.reference.link
        self._usual = formats_of(self._design)
        # The loops run on the samples, and need more of them than the trellis does.
        loops = [name for name in SWEPT if OPTIONS[name].part == SAMPLES and design.oversampling]
        unseen = [*_RAW, *loops] if design.equaliser and not self._link.raw else []
        self.swept = [name for name in SWEPT if name in format_names(design) and name not in unseen]
        self._spreads: dict[tuple[object, ...], int] = {}
        self.least_db = self.least_ci_db = 0.0
        self._plan(design, budget_db)
        if design.soft:
            # One metric step for all keeps the LLR step, a power of two of it, out of the sweeps.
            generous = pinned(self.best_shift(with_formats(self._design, **self.generous)))
            detector = Contender(generous, "fixed", self._link)
            (row,) = meter.measure([detector], 0.01, losses_only=True)
            self.least_db, self.least_ci_db = max(row.loss_db or 0, 0), row.ci_db or 0
            self._plan(design, max(budget_db - self.least_db, 0.02))
            steps = ("metric_step", "llr_bits", "llr_shift")
            self.generous |= {name: getattr(generous, name) for name in steps} | {
                "branch_bits": None
            }

    def _plan(self, design: Design, spare_db: float) -> None:
        """Choose the precision, and the generous formats, for the loss that formats may add."""
        self.spare_db, self.precision_db = spare_db, min(max(spare_db / 5, 0.004), ROUGH_DB)
        # More bits again for a budget that is tighter than the defaults' own.
        self._spare = SPARE_BITS + max(0, math.ceil(math.log(0.05 / max(spare_db, 0.004), 4)))
        self.generous: dict[str, Any] = generous_widths(self._design, self.swept, self._spare)
        for name in self.swept:
            if SWEEPS[name].kind == "range":
                self.generous[name] = getattr(design, name) or getattr(self._usual, name)

    def measure(self, designs: Iterable[Design]) -> list[LossRow]:
        chosen = [Contender(design, "fixed", self._link) for design in designs]
        # Loops that are near losing lock make a large loss erratic, and very slow to pin down.
        share = _ROUGH_SHARE * bool(self._design.oversampling)
        rows = self._meter.measure(chosen, ROUGH_DB, losses_only=True, share=share)
        near = [
            contender
            for contender, row in zip(chosen, rows, strict=True)
            if row.loss_db is not None and row.loss_db < 1.5 * self._budget_db + ROUGH_DB
        ]
        closer = self._meter.measure(near, self.precision_db, losses_only=True)
        better = dict(zip(near, closer, strict=True))
        return [better.get(contender, row) for contender, row in zip(chosen, rows, strict=True)]

    def best_shift(self, design: Design) -> Design:
        """Return a soft design that leaves its LLR step open with the best one near the default."""
        if not design.soft or design.llr_shift is not None:
            return design
        usual = formats_of(design).llr_shift
        near = [built for by in (0, -1, 1) if (built := accepted(design, llr_shift=usual + by))]
        losses = [math.inf if row.loss_db is None else row.loss_db for row in self.measure(near)]
        return near[losses.index(min(losses))]

    def _values(self, parameter: str, others: dict[str, Any]) -> list[Any]:
        usual, sweep = getattr(self._usual, parameter), SWEEPS[parameter]
        if sweep.kind == "range":
            usual *= _RAW_RANGE if self._design.equaliser and parameter in _RAW else 1
            return [float(f"{usual * factor:.3g}") for factor in _FULL_SCALES]
        if sweep.kind == "length":
            shortest = max(len(self._design.target), usual // 3)
            lengths = np.linspace(shortest, self.generous[parameter], 10).round()
            return np.unique(lengths).astype(int).tolist()
        if sweep.kind == "transfers":
            unit = limits.OVERLAP[0]
            return sorted({unit * math.ceil(usual * part / unit) for part in _LENGTHS[parameter]})
        if sweep.kind == "shift":
            usual = getattr(formats_of(with_formats(self._design, **others)), parameter)
            return list(range(usual - 2, usual + 3))
        return list(range(usual - sweep.fewer, usual + self._spare))

    def sweep(self, parameter: str) -> list[SweepPoint]:
        self._note(f"sweeping {parameter}")
        others = dict(self.generous)
        if parameter in ("branch_bits", "metric_bits"):
            others |= {"metric_step": None, "branch_bits": None}
        if parameter in ("branch_bits", "metric_bits", "llr_bits", "llr_shift"):
            others["llr_shift"] = None
        if parameter == "llr_shift":
            others["llr_bits"] = None
        if parameter == "update_bits":  # they count from the weights' step
            others["weight_bits"] = None
        if parameter == "window":  # seams must cost something, for their number to show
            others["overlap"] = limits.OVERLAP[0]
        if SWEEPS[parameter].kind == "range":
            # Range trades against step only when the step takes a fair share of the budget.
            bits = parameter.replace("full_scale", "bits")
            others[bits] = max(getattr(self._usual, bits) + 1 - self._spare, limits.ADC_BITS[0])
        values = self._values(parameter, others)
        built = {value: accepted(self._design, **{**others, parameter: value}) for value in values}
        designs = {
            value: self.best_shift(design)
            for value, design in built.items()
            if design and not self._link.hides_seams(design)
        }
        rows = self.measure(designs.values())
        return [
            self.point(parameter, value, design, row)
            for (value, design), row in zip(designs.items(), rows, strict=True)
        ]

    def _spread(self, record: TrellisRecord, codes: Ints) -> int:
        """The golden model is slow, and many sweeps leave the metrics as they are."""
        arrays = record.coefficients, record.energies, codes
        key = (record.coefficient_fraction_bits, *(array.tobytes() for array in arrays))
        if key not in self._spreads:
            self._spreads[key] = widest_difference(record, codes)
        return self._spreads[key]

    @cached_property
    def _signals(self) -> tuple[Floats, Floats]:
        """A capture near the goal, and what the floating-point front end makes of it."""
        design, medium, snr_db = self._design, self._link.medium, self._meter.reference_snr_db()
        if self._link.capture or not runs_in_batches(design, medium):
            frame = self._link.typical_frame(design, snr_db)
            samples = rows_of(design, False, frame).samples[frame.counted]
            return frame.heads * design.gain + design.offset, samples
        source = design if medium else ideal_channel(design)
        capture, _ = readback(source, snr_db, 100_000, medium=medium)
        return capture, equalise(source, capture)

    def point(self, parameter: str, value: float, design: Design, row: LossRow) -> SweepPoint:
        """Return a measured design with what its ADC and path metrics see near the goal."""
        design = pinned(design).replace(soft=False)
        raw = design.equaliser and self._link.raw
        front_end, trellis = receiver_of(design)
        capture, samples = self._signals
        clipped = np.abs(capture) > front_end.adc_full_scale
        if not raw or (parameter in OPTIONS and OPTIONS[parameter].part == SAMPLES):
            clipped = np.abs(samples) > trellis.sample_full_scale
        codes = quantise(samples[:_TRACED_SYMBOLS], trellis.sample_bits, trellis.sample_full_scale)
        # Runs at the corners of the ADC's range part the metrics most.
        rng, half = np.random.default_rng(0), 2 ** (trellis.sample_bits - 1)
        corners = rng.choice([-half, half - 1], size=(_TRACED_SYMBOLS // 10, 2))
        runs = np.repeat(corners, rng.integers(1, len(design.target) + 3, len(corners)), axis=0)
        return SweepPoint(
            parameter,
            value,
            row.loss_db,
            row.ci_db,
            float(np.mean(clipped)),
            self._spread(trellis, codes),
            self._spread(trellis, runs),
            trellis.metric_bound,
            row.slips,
            row.symbols,
        )
