"""From head samples to sample-times-tap products. Verilog: rsse_front_end.v."""

import numpy as np

from rsse.trellis import Floats, Ints


def quantise(samples: Floats, adc_bits: int, full_scale: float) -> Ints:
    """The ADC: mid-rise and saturating. Code `c` stands for `c + ½` steps.

    >>> quantise(np.array([-9.0, -0.1, 0.0, 1.0, 9.0]), adc_bits=3, full_scale=4.0).tolist()
    [-4, -1, 0, 1, 3]
    """
    half = 2 ** (adc_bits - 1)
    steps = np.floor(np.clip(samples, -full_scale, full_scale) * (half / full_scale))
    return np.clip(steps, -half, half - 1).astype(np.int64)


def sum_difference(codes: Ints) -> Ints:
    """Return (u, v) in ADC steps for codes (a, b). Exact: the codes' two halves make the 1."""
    a, b = codes[..., 0], codes[..., 1]
    return np.stack([a + b + 1, a - b], axis=-1)


def tap_products(uv: Ints, coefficients: Ints, fraction_bits: int) -> Ints:
    """Return one sample's products, indexed [lag, axis], rounded half up to the metric step."""
    exact = coefficients @ uv
    if fraction_bits <= 0:
        return exact << -fraction_bits
    return (exact + (1 << (fraction_bits - 1))) >> fraction_bits
