"""A design's steps and ranges, beside those that its channel needs."""

import numpy as np

from rsse.design import Design
from rsse.fixed.sizing.adaptive_tables import level_step, wanted_level_step
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.equaliser_tables import CREST, wanted_steps
from rsse.fixed.sizing.formats import formats_of, receiver_of
from rsse.fixed.sizing.records import EqualiserRecord


def weight_unit(design: Design) -> float:
    """Return the `weight_unit` of the design's equaliser, fixed or adaptive."""
    record = receiver_of(design).front_end
    assert isinstance(record, EqualiserRecord)
    return record.weight_unit


def level_load(design: Design) -> float:
    """Return the share of the levels' range that the louder head's peaks take."""
    formats = formats_of(design)
    reach = level_step(design, vars(formats)) * 2 ** (formats.level_bits - 1)
    return float(CREST * np.abs(design.gain).max() / reach)


def coarseness(design: Design) -> dict[str, float]:
    """Return how many times coarser than the channel needs each step is, by the word to widen."""
    formats, wanted = formats_of(design), needs(design)
    found = {
        "sample_bits" if design.equaliser else "adc_bits": formats.sample_step / wanted.adc_step,
        "branch_bits": formats.metric_step / wanted.metric_step,
    }
    if design.equaliser:
        weight_step = 2 * formats.sample_step / formats.adc_step / 2**formats.weight_fraction_bits
        weight_step /= weight_unit(design)
        steps = np.divide((formats.adc_step, weight_step), wanted_steps(design)).tolist()
        found["adc_bits"], found["weight_bits"] = steps
    if design.oversampling:
        found["level_bits"] = level_step(design, vars(formats)) / wanted_level_step(design)
    return found
