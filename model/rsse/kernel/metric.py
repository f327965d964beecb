"""The numbers of metric.h, which holds the branch metric of every search."""

from typing import NamedTuple

import numpy as np

from rsse.channel import is_symmetric, tap_vectors, target_norm, window_sums
from rsse.design import Design
from rsse.fixed.sizing.records import TrellisRecord
from rsse.kernel.boundary import Type, structure
from rsse.kernel.build import constants, typedefs

PAST = 0  # vectors that the metric keeps of earlier samples


class Metric(NamedTuple):
    """A branch metric in lanes of `bits` bits: its C++ parameters, and its struct Channel."""

    design: Design
    fixed: bool
    bits: int
    parameters: tuple[str, ...]
    type: Type
    channel: np.ndarray


def sample_unit(design: Design) -> float:
    """Return the size, in the target's units, of a kernel sample of 1: floats hold any scale."""
    return target_norm(design)


def _metric(design: Design, lane: str, product: str, kind: Type, **channel: object) -> Metric:
    fixed, bits = lane.startswith("int"), 8 * np.dtype(lane).itemsize
    entry = np.uint32 if fixed else lane
    parameters = (
        typedefs(Lane=lane, WordLane=f"int{bits}", Product=product, Entry=entry),
        constants(FIXED=fixed, SYMMETRIC=is_symmetric(design)),
        constants(REACH=design.trellis.memory, PAST=PAST),
    )
    return Metric(design, fixed, bits, parameters, kind, kind(**channel))


def _linear(design: Design, lane: str, product: str, **channel: object) -> Metric:
    taps = design.trellis.memory + 1
    kind = structure(
        "Channel",
        free_start=np.int64,
        depth=np.int64,
        adc_bits=np.int64,
        fraction_bits=np.int64,
        adc_gain=float,
        coefficients=(float, taps, 2, 2),
        energies=(float, 4**taps),
    )
    return _metric(design, lane, product, kind, free_start=design.free_start, **channel)


def reference_metric(design: Design) -> Metric:
    """Return the squared distance, in the target's units."""
    u, v = window_sums(tap_vectors(design)).T
    kind = structure("Channel", u=(float, len(u)), v=(float, len(v)))
    return _metric(design, "float64", "float64", kind, u=u, v=v)


def float_metric(design: Design, bits: int, gain: float = 1) -> Metric:
    """Return `gain` times the squared distance in `sample_unit`s, in the linear form."""
    vectors, real = tap_vectors(design) / sample_unit(design), f"float{bits}"
    return _linear(
        design,
        real,
        real,
        depth=1,
        adc_bits=1,
        fraction_bits=0,
        adc_gain=0,
        coefficients=gain * (2 * vectors),
        energies=gain * (window_sums(vectors) ** 2).sum(axis=1),
    )


def branch_range(metric: Metric) -> float:
    """Return a float metric's largest `of_branch`. None is negative."""
    return float(metric.channel["energies"].max())


def fixed_lane_bits(formats: TrellisRecord) -> int:
    """Return the width of lanes that never wrap.

    Branch metrics lie within R = 2^branch_bits of each other, and any state leads to any other in
    ν steps. So path metrics lie within ν·R, a state that starts ν·R behind never wins, and no sum
    on the way reaches (2ν + 1)·R.
    """
    return 16 if (2 * formats.channel.trellis.memory + 1) << formats.branch_bits <= 2**15 else 32


def fixed_metric(formats: TrellisRecord, unit: float = 0) -> Metric:
    """Return the golden model's metric. `unit` replaces `sample_unit`."""
    design, fraction_bits = formats.channel, formats.coefficient_fraction_bits
    bits = fixed_lane_bits(formats)
    product_bits = 32 if formats.branch_bits + max(fraction_bits, 0) < 31 else 64
    # Scaled as in BranchMetric, a coefficient is as large as it was, or twice a full-scale product.
    widths = (
        formats.sample_bits,
        formats.coefficient_bits - 1,
        fraction_bits,
        formats.branch_bits + 1,
    )
    if bits == 16 and is_symmetric(design) and max(widths) <= 15:
        product_bits = 16
    adc_gain = (
        (unit or sample_unit(design)) * 2 ** (formats.sample_bits - 1) / formats.sample_full_scale
    )
    return _linear(
        design,
        f"int{bits}",
        f"int{product_bits}",
        depth=formats.depth,
        adc_bits=formats.sample_bits,
        fraction_bits=fraction_bits,
        adc_gain=adc_gain,
        coefficients=formats.coefficients,
        energies=formats.energies,
    )
