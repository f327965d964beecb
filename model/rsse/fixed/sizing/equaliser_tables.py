"""The equaliser's formats, and its weights and offsets as the integers that the core holds."""

import math

import numpy as np
from fxpmath import Fxp

from rsse import limits
from rsse.design import Design
from rsse.design.checks import check_front_end_gain
from rsse.errors import InputError
from rsse.fixed.sizing.defaults import needs, within
from rsse.fixed.sizing.records import EqualiserRecord, TrellisRecord
from rsse.trellis import Ints

# Extra noise power that each may add at the equaliser's output, as a fraction of the channel's.
RAW_ADC_SHARE = 0.0012
WEIGHT_SHARE = 0.0003
# The ADC's range around the offset, in units of the gain. A fit makes that the signal's RMS.
CREST = 4.0


def wanted_steps(design: Design) -> tuple[float, float]:
    """Return the ADC's step and the weights' that keep to their shares, in the capture's units."""
    assert design.equaliser
    check_front_end_gain(design)
    weights, noise = np.divide(design.equaliser, design.gain), needs(design).sigma ** 2
    # Rounding to a step q adds q²/12 of noise, which the other factor of each product scales.
    noise_gain = np.sum(weights**2) / 2
    input_power = len(weights) * np.sum(np.square(design.gain))
    return (
        math.sqrt(12 * RAW_ADC_SHARE * noise / noise_gain),
        math.sqrt(12 * WEIGHT_SHARE * noise / input_power),
    )


def _offsets(design: Design, adc_bits: int, full_scale: float) -> Ints:
    step = full_scale / 2 ** (adc_bits - 1)
    # With a step of exactly 1 the capture is the ADC's own codes, and each stands for itself + ½.
    offsets = np.floor(2 * np.divide(design.offset, step) + (step == 1) + 0.5)
    if np.abs(offsets).max() >= 2**adc_bits:
        raise InputError(
            f"the offset, {max(design.offset, key=abs):g}, is outside the ADC's range of "
            f"±{full_scale:g}. With an equaliser, adc_full_scale is in the capture's units"
        )
    return offsets.astype(np.int64)


def raw_adc(design: Design, crest: float, doubts: list[str]) -> tuple[int, float, Ints]:
    """Return the ADC's bits and full scale, and the heads' offsets in its half steps."""
    check_front_end_gain(design)
    offset = max(design.offset, key=abs)
    if abs(offset) > limits.GAIN_RATIO * np.abs(design.gain).min():
        raise InputError(
            f"the offset, {offset:g}, is over {limits.GAIN_RATIO:g} times the gain: "
            "no ADC spans both"
        )
    reach = np.max(np.abs(design.offset) + crest * np.abs(design.gain))
    full_scale = design.adc_full_scale or float(f"{reach:.3g}")
    bits = design.adc_bits or within(
        max(4, math.ceil(math.log2(2 * full_scale / wanted_steps(design)[0]))),
        limits.ADC_BITS[1],
        "an ADC word",
        doubts,
    )
    return bits, full_scale, _offsets(design, bits, full_scale)


def quantised_weights(design: Design, unit: float, doubts: list[str]) -> tuple[int, int, Ints]:
    """Return the weights' bits and fraction bits, and the weights.

    `unit` is a step of their input, in the capture's units, over a step of their output.
    """
    assert design.equaliser
    exact = unit * np.divide(design.equaliser, design.gain)
    largest, (coarsest, finest) = np.abs(exact).max(), limits.WEIGHT_FRACTION_BITS
    wanted_fraction = max(math.ceil(-math.log2(unit * wanted_steps(design)[1])), coarsest)
    bits = design.weight_bits or within(
        max(round(largest * 2.0**wanted_fraction).bit_length() + 1, limits.WEIGHT_BITS[0]),
        limits.WEIGHT_BITS[1],
        "a weight word",
        doubts,
    )
    fraction_bits = design.weight_fraction_bits
    if fraction_bits is None:
        room = math.floor(math.log2((2 ** (bits - 1) - 0.51) / largest))
        fraction_bits = min(max(room, coarsest), finest)
    fixed = Fxp(exact, signed=True, n_word=bits, n_frac=fraction_bits, rounding="around")
    if fixed.status["overflow"] or fixed.status["underflow"]:
        raise InputError(
            f"the equaliser's weights do not fit weight_bits {bits} with weight_fraction_bits "
            f"{fraction_bits}: use more weight_bits, or fewer sample_bits"
        )
    return bits, fraction_bits, np.asarray(fixed.raw(), dtype=np.int64)


def equaliser_record(design: Design, trellis: TrellisRecord, doubts: list[str]) -> EqualiserRecord:
    """Return the equaliser that gives `trellis` its samples, noting any shortfall."""
    adc_bits, full_scale, offsets = raw_adc(design, CREST, doubts)
    # A weight takes half steps of the ADC to steps of the output.
    weights = quantised_weights(design, full_scale / 2**adc_bits / trellis.sample_step, doubts)
    output = design.equaliser_delay, trellis.sample_bits, len(design.target)
    return EqualiserRecord(adc_bits, full_scale, *weights, offsets, *output)
