"""The channel as the integers that the detector holds: coefficients and energies."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from fxpmath import Fxp

from rsse import limits
from rsse.channel import tap_vectors, window_sums
from rsse.design import Design
from rsse.fixed.front_end import tap_products
from rsse.fixed.sizing.metric_bound import metric_bound
from rsse.trellis import Ints


@dataclass(frozen=True, eq=False)
class Tables:
    coefficients: Ints  # [lag, axis, u or v]
    fraction_bits: int
    saturated: bool  # a coefficient did not fit its format
    energies: Ints  # [window]
    # A branch metric joins the path metric in two parts: a sum of products, and an energy with at
    # most the newest product. Neither is larger than this.
    branch_peak: int


@dataclass(frozen=True)
class Quantiser:
    """Quantises one design's channel, for any metric step."""

    design: Design
    adc_bits: int
    adc_full_scale: float
    coefficient_bits: int
    windowed: bool = False  # most windows start in any state, whatever a frame does

    def tables(self, metric_step: float) -> Tables:
        # A product is 2·(u, v)·Y in metric steps, with (u, v) in ADC steps.
        gain = 2 * (self.adc_full_scale / 2 ** (self.adc_bits - 1)) / metric_step
        exact = gain * tap_vectors(self.design)
        largest = 2 ** (self.coefficient_bits - 1) - 1
        fraction_bits = self.design.coefficient_fraction_bits
        if fraction_bits is None:
            room = np.floor(np.log2((largest + 0.49) / abs(exact).max()))
            fraction_bits = int(np.clip(room, *limits.COEFFICIENT_FRACTION_BITS))
        fixed = Fxp(
            exact,
            signed=True,
            n_word=self.coefficient_bits,
            n_frac=fraction_bits,
            rounding="around",
            overflow="saturate",
        )
        coefficients = np.asarray(fixed.raw(), dtype=np.int64)

        # Energies of the quantised taps, so that the metric is a true distance to them.
        points = window_sums(coefficients) * (2.0**-fraction_bits / gain)
        energies = np.floor(np.minimum((points**2).sum(axis=1) / metric_step, 2.0**60) + 0.5)

        # Products are linear in the two codes, so they peak at the corners of the ADC's range.
        edge = 2**self.adc_bits - 1
        corners = np.array([[edge, 0], [-edge, 0], [0, edge], [0, -edge]])
        products = np.abs([tap_products(uv, coefficients, fraction_bits) for uv in corners])
        peaks = products.max(axis=(0, 2))
        return Tables(
            coefficients,
            fraction_bits,
            bool(fixed.status["overflow"] or fixed.status["underflow"]),
            energies.astype(np.int64),
            max(int(peaks.sum()), int(energies.max()) + int(peaks[0])),
        )

    def bound(self, metric_step: float) -> int:
        """Return the most that two compared path metrics can differ by."""
        return _bound(self, metric_step)


@lru_cache(maxsize=256)
def _bound(quantiser: Quantiser, metric_step: float) -> int:
    tables = quantiser.tables(metric_step)
    design = quantiser.design
    numbers = tables.coefficients, tables.energies, tables.fraction_bits, quantiser.adc_bits
    starts = {design.free_start, design.free_start or quantiser.windowed}
    return max(metric_bound(design.trellis, free, *numbers) for free in starts)
