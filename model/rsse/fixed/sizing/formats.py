"""Every number format of a design, with those that it leaves open derived from the channel."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from rsse import limits
from rsse.channel import as_samples, tap_matrices
from rsse.design import OPTIONS, Design, format_names, front_end_of, ideal_channel, largest_tap
from rsse.errors import DesignWarning, InputError
from rsse.fixed.sizing.adaptive_tables import adaptive_record
from rsse.fixed.sizing.defaults import needs, within
from rsse.fixed.sizing.equaliser_tables import equaliser_record
from rsse.fixed.sizing.llr_formats import llr_formats
from rsse.fixed.sizing.records import FrontEndRecord, Receiver, TrellisRecord
from rsse.fixed.sizing.tables import Quantiser, Tables
from rsse.fixed.sizing.window_formats import window_formats
from rsse.options import FRONT_END
from rsse.trellis import Ints

_TINY_H0 = 0.02  # of the largest tap


def _no_table() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Formats:
    """A design's word lengths, all settled, and its channel quantised to them.

    A field with the name of a design option is that option's value. docs/fixed-point.md has each.
    """

    adc_bits: int
    adc_full_scale: float
    coefficient_bits: int
    coefficient_fraction_bits: int
    metric_step: float
    branch_bits: int
    metric_bits: int
    depth: int
    metric_bound: int  # no two compared path metrics differ by more steps than this
    coefficients: Ints = field(repr=False)  # [lag, axis, u or v]
    energies: Ints = field(repr=False)  # [4·history + symbol]
    # What the trellis takes: the equaliser's output, or without one the ADC's.
    sample_bits: int = 0
    sample_full_scale: float = 0.0
    # These are 0 or empty without an equaliser.
    weight_bits: int = 0
    weight_fraction_bits: int = 0
    weights: Ints = field(default_factory=_no_table, repr=False)  # [tap, output, head]
    offsets: Ints = field(default_factory=_no_table, repr=False)  # [head], in half ADC steps
    # These are 0 without soft output.
    llr_bits: int = 0
    llr_shift: int = 0
    llr_window: int = 0
    # These are 0 without the adaptive front end.
    level_bits: int = 0
    level_shift: int = 0
    interpolator_bits: int = 0
    update_bits: int = 0
    # These are 0 without windows.
    window: int = 0
    overlap: int = 0

    @property
    def adc_step(self) -> float:
        """What one ADC code is worth, in the units of `adc_full_scale`."""
        return self.adc_full_scale / 2 ** (self.adc_bits - 1)

    @property
    def sample_step(self) -> float:
        """What one code at the trellis's input is worth, in the target's units."""
        return self.sample_full_scale / 2 ** (self.sample_bits - 1)

    def checked_codes(self, codes: ArrayLike) -> Ints:
        """Return `codes` as integers of shape (N, 2), if this ADC could have given them."""
        values = as_samples(codes)
        half = 2 ** (self.adc_bits - 1)
        wrong = (values != np.floor(values)) | (values < -half) | (values >= half)
        if wrong.any():
            raise InputError(
                f"{values[wrong][0]:g} is not a code of the {self.adc_bits}-bit ADC, "
                f"which gives whole numbers from {-half} to {half - 1}"
            )
        return values.astype(np.int64)


def signed_bits(magnitude: int) -> int:
    """Return the fewest bits that hold ±`magnitude`."""
    return magnitude.bit_length() + 1


def finest_step(size: Callable[[float], int], bits: int, guess: float) -> float:
    """Return nearly the finest metric step, to three digits, whose `size` fits `bits` signed bits.

    `size` must be about inversely proportional to the step.
    """
    room = 2 ** (bits - 1) - 1
    step = guess * max(size(guess), 1) / room
    for _ in range(200):
        step = float(f"{step * 1.006:.3g}")
        found = size(step)
        if found <= room:
            return step
        step *= min(found / room, 2)
    raise InputError(f"no metric step fits {bits} bits: use wider metrics or a smaller full scale")


def metric_size(quantiser: Quantiser, step: float) -> int:
    """Return the largest magnitude that a path metric's word must hold."""
    return max(quantiser.tables(step).branch_peak, quantiser.bound(step))


def _metric_step(design: Design, quantiser: Quantiser, doubts: list[str]) -> float:
    if design.metric_step is not None:
        return design.metric_step

    def peak(step: float) -> int:
        return quantiser.tables(step).branch_peak

    fine = 1e-4 * largest_tap(design) * max(quantiser.adc_full_scale, float(np.max(design.target)))
    if design.branch_bits is not None:
        return finest_step(peak, design.branch_bits, fine)
    # Two bits below the limit leave room to fill the path metric's range.
    finest = finest_step(peak, limits.BRANCH_BITS[1] - 2, fine)
    wanted = needs(design).metric_step
    if wanted < finest:
        doubts.append("it needs finer metrics than the widest branch metric can hold")
        return finest
    # The path metric has a whole number of bits, and its spare range is free precision.
    bits = signed_bits(metric_size(quantiser, wanted))
    return finest_step(partial(metric_size, quantiser), bits, wanted)


def quantiser_of(design: Design, doubts: list[str]) -> Quantiser:
    """Return the quantiser for the design's samples and coefficients, noting any shortfall."""
    adc_bits, full_scale = design.adc_bits, design.adc_full_scale
    if front_end_of(design):
        adc_bits, full_scale = design.sample_bits, design.sample_full_scale
    full_scale = full_scale or needs(design).adc_full_scale
    if adc_bits is None:
        wanted = max(4, math.ceil(math.log2(2 * full_scale / needs(design).adc_step)))
        adc_bits = within(wanted, limits.ADC_BITS[1], "an ADC word", doubts)
    coefficient_bits = design.coefficient_bits or within(
        needs(design).coefficient_bits, limits.COEFFICIENT_BITS[1], "a coefficient word", doubts
    )
    # Designs that differ in nothing else share their metric bounds, which are slow to find.
    point = design.coefficient_fraction_bits
    channel = ideal_channel(design).replace(coefficient_fraction_bits=point)
    return Quantiser(
        channel, adc_bits, full_scale, coefficient_bits, bool(design.symbols_per_clock)
    )


def _branch_bits(design: Design, tables: Tables, step: float) -> int:
    needed = max(signed_bits(tables.branch_peak), limits.BRANCH_BITS[0])
    allowed = design.branch_bits or limits.BRANCH_BITS[1]
    if needed > allowed:
        raise InputError(
            f"at metric_step {step:g} branch metrics need {needed} bits, "
            f"more than branch_bits {allowed}: use a larger metric_step"
        )
    return design.branch_bits or needed


def _trellis_record(design: Design, doubts: list[str]) -> TrellisRecord:
    quantiser = quantiser_of(design, doubts)
    step = _metric_step(design, quantiser, doubts)
    tables = quantiser.tables(step)
    if tables.saturated:
        raise InputError(
            f"the coefficients do not fit coefficient_bits {quantiser.coefficient_bits} "
            f"with coefficient_fraction_bits {tables.fraction_bits}"
        )
    branch_bits = _branch_bits(design, tables, step)
    bound = quantiser.bound(step)
    needed = max(signed_bits(bound), branch_bits)
    if design.metric_bits is not None and design.metric_bits < needed:
        raise InputError(
            f"metric_bits {design.metric_bits} is too few: path metrics can differ by {bound} "
            f"steps and branch metrics have {branch_bits} bits, so it must be at least {needed}. "
            f"Doubling metric_step (now {step:g}) saves a bit"
        )
    depth = design.depth or within(needs(design).depth, limits.DEPTH, "a survivor depth", doubts)

    h0 = np.linalg.norm(tap_matrices(design)[0], -2) / largest_tap(design)
    own = [
        n for n in format_names(design) if OPTIONS[n].part != FRONT_END or not front_end_of(design)
    ]
    if h0 < _TINY_H0 and any(getattr(design, name) is None for name in own):
        doubts.append(f"h0 is only {h0:.2g} of the largest tap")
    return TrellisRecord(
        ideal_channel(design),
        quantiser.adc_bits,
        quantiser.adc_full_scale,
        quantiser.coefficient_bits,
        tables.fraction_bits,
        step,
        branch_bits,
        design.metric_bits or needed,
        depth,
        bound,
        tables.coefficients,
        tables.energies,
        **(llr_formats(design, step) if design.soft else {}),
        **(window_formats(design, doubts) if design.symbols_per_clock else {}),
    )


def _adc_alone(_: Design, trellis: TrellisRecord, __: list[str]) -> FrontEndRecord:
    return FrontEndRecord(trellis.sample_bits, trellis.sample_full_scale)


_FRONT_ENDS: dict[str, Callable[[Design, TrellisRecord, list[str]], FrontEndRecord]] = {
    "": _adc_alone,
    "equaliser": equaliser_record,
    "adaptive": adaptive_record,
}


@lru_cache(maxsize=256)
def _resolve(design: Design) -> tuple[Receiver, Formats, tuple[str, ...]]:
    doubts: list[str] = []
    trellis = _trellis_record(design, doubts)
    front_end = _FRONT_ENDS[front_end_of(design)](design, trellis, doubts)
    found = vars(trellis) | vars(front_end)
    for value in found.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False  # the cache shares them
    formats = Formats(**{f.name: found[f.name] for f in fields(Formats) if f.name in found})
    return Receiver(front_end, trellis), formats, tuple(doubts)


def _resolved(design: Design) -> tuple[Receiver, Formats]:
    receiver, formats, doubts = _resolve(design)
    if doubts:
        warnings.warn(
            f"default formats may lose more than 0.05 dB on {design}: {'; '.join(doubts)}",
            DesignWarning,
            stacklevel=1,
        )
    return receiver, formats


def receiver_of(design: Design) -> Receiver:
    """Return a record for each of the design's stages. It refuses and warns like `formats_of`."""
    return _resolved(design)[0]


def formats_of(design: Design) -> Formats:
    """Return the design's formats. Refuse word lengths that could overflow.

    Warns when the channel is too extreme for default formats to promise a loss of 0.05 dB.
    """
    return _resolved(design)[1]


def pinned(design: Design) -> Design:
    """Return the design with every format written out, so that its bits can never change."""
    formats = formats_of(design)
    rate = design.filter_oversampling or design.oversampling
    named = {name: getattr(formats, name) for name in format_names(design)}
    return design.replace(**named, filter_oversampling=rate)
