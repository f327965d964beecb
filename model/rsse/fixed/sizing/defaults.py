"""The precision that a channel needs, for the formats that a design leaves open.

Each source of loss gets a share of the 0.05 dB that default formats may lose at a BER of 1e-4.
docs/word-lengths.md has the measurements behind the shares.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rsse.analysis.error_graph import error_graph, least_distance2, survivor_depth
from rsse.channel import tap_vectors, window_sums
from rsse.design import Design, ideal_channel, largest_tap

# Extra noise power that each may add, as a fraction of the channel's. 0.0023 is 0.01 dB.
ADC_SHARE = 0.0016
CLIPPING_SHARE = 0.0015
COEFFICIENT_SHARE = 0.0004
METRIC_SHARE = 0.0060
ROUNDINGS_PER_TAP = 10  # rounding errors in the metrics of a typical error event

# (d/2σ of the closest error event, extra errors allowed from a short survivor) at BERs of
# about 1e-4 and 1e-7.
OPERATING_POINTS = ((3.8, 0.015), (5.3, 0.08))


@dataclass(frozen=True)
class Needs:
    """What keeps each loss within its share. Sizes are in the target's units."""

    distance2: float  # of the closest error event
    sigma: float  # the noise at which the BER is about 1e-4
    adc_full_scale: float  # this and the step are the equalised samples', behind an equaliser
    adc_step: float
    coefficient_bits: int
    metric_step: float
    depth: int


def within(wanted: int, limit: int, what: str, doubts: list[str]) -> int:
    """Return as much of `wanted` as `limit` allows, and note a shortfall in `doubts`."""
    if wanted > limit:
        doubts.append(f"it needs {what} of {wanted}, and the limit is {limit}")
    return min(wanted, limit)


def _full_scale(design: Design, sigma: float) -> float:
    """Return the least ADC range, to a tenth of σ, whose clipping keeps to its share."""
    u, v = window_sums(tap_vectors(design)).T
    levels, counts = np.unique(np.round(np.r_[u + v, u - v] / (2 * sigma), 2), return_counts=True)
    noise = np.linspace(-5, 5, 101)
    chances = np.outer(counts / counts.sum(), np.exp(-(noise**2) / 2) / math.sqrt(2 * math.pi) / 10)
    samples = np.abs(np.add.outer(levels, noise))
    for margin in np.arange(0, 5, 0.1):
        limit = levels.max() + margin
        if np.sum(chances * np.maximum(samples - limit, 0) ** 2) <= CLIPPING_SHARE:
            break
    return float(f"{limit * sigma:.3g}")


def needs(design: Design) -> Needs:
    """Return what the design's channel and trellis need, whatever formats it names."""
    return _needs(ideal_channel(design))


@lru_cache(maxsize=256)
def _needs(design: Design) -> Needs:
    graph = error_graph(design)
    taps = len(design.target)
    # The floor keeps the sizes finite for a channel that no word length could serve.
    distance2 = max(least_distance2(graph), 1e-16 * largest_tap(design) ** 2)
    sigmas = [math.sqrt(distance2) / (2 * ratio) for ratio, _ in OPERATING_POINTS]
    depth = max(
        survivor_depth(graph, s, extra)
        for s, (_, extra) in zip(sigmas, OPERATING_POINTS, strict=True)
    )
    sigma = sigmas[0]

    # Rounding to a step q adds q²/12 of noise. (u, v) carry 2σ² each, and the metric difference
    # of the closest event carries 16·d²·σ².
    coefficient_step = math.sqrt(12 * COEFFICIENT_SHARE * 2 * sigma**2 / taps)
    return Needs(
        distance2=distance2,
        sigma=sigma,
        adc_full_scale=_full_scale(design, sigma),
        adc_step=math.sqrt(12 * ADC_SHARE) * sigma,
        # A sign bit, and one for a binary point that can waste up to half the range.
        coefficient_bits=2
        + math.ceil(math.log2(abs(tap_vectors(design)).max() / coefficient_step)),
        metric_step=math.sqrt(12 * METRIC_SHARE * 16 * distance2 / (ROUNDINGS_PER_TAP * taps))
        * sigma,
        depth=max(depth, taps),
    )
