"""The adaptive front end's formats, and its gains and tables in them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rsse import limits
from rsse.design import Design
from rsse.errors import InputError
from rsse.fixed.sizing import adaptive_record as sizes
from rsse.fixed.sizing.adaptive_record import AdaptiveRecord, Gains, SlicerTables
from rsse.fixed.sizing.defaults import needs, within
from rsse.fixed.sizing.equaliser_tables import CREST, quantised_weights, raw_adc
from rsse.fixed.sizing.records import TrellisRecord
from rsse.loops import LEAK_SHIFT, loops_of

# Extra noise power that each may add at the equaliser's output, as a fraction of the channel's.
LEVEL_SHARE = 0.0012
KERNEL_SHARE = 0.0004
_UPDATE_STEPS = 4  # the noise moves a weight by at least so many of its accumulator's steps


def level_step(design: Design, formats: Mapping[str, Any]) -> float:
    """Return what a count of a level is worth, in the capture's units."""
    half_step = formats["adc_full_scale"] / 2 ** formats["adc_bits"]
    summed = half_step / 2**sizes.FINE / loops_of(design).decimation ** 2
    return float(summed * 2.0 ** formats["level_shift"])


def _with_tables(design: Design, fine: float, **formats: Any) -> AdaptiveRecord:
    """Return the record of these formats, with the loops' tables not yet rounded.

    `fine` is a count of the loops' samples, in the target's units.
    """
    loops, none = loops_of(design), np.zeros(0, np.int64)
    record = AdaptiveRecord(
        **formats,
        delay=design.equaliser_delay,
        gap=0,
        decimation=loops.decimation,
        kernel=loops.kernel * 2.0 ** (formats["interpolator_bits"] - 2),
        rate=np.asarray(loops.step * 2**sizes.PHASE_FRACTION),
        gains=Gains(*[none] * len(Gains._fields)),
        slicer=SlicerTables(*[none] * len(SlicerTables._fields)),
    )
    half_steps = record.adc_full_scale / 2**record.adc_bits / np.array(design.gain)
    product, update_unit = fine**2 * 2.0**record.product_shift, _update_unit(design, formats)
    gains: tuple[Any, ...] = (
        loops.timing * product * 2**sizes.PHASE_FRACTION,
        loops.integral * product * 2**sizes.DRIFT_FRACTION,
        loops.agc * product * 2**sizes.GAIN_FRACTION,
        design.asymmetry * half_steps * 2.0 ** (record.adc_bits - 1 + sizes.BEND_FRACTION),
        loops.lms * update_unit * 2.0 ** (record.update_bits + sizes.LMS_FRACTION),
        loops.coupling * 2**sizes.COUPLING_FRACTION,
        loops.floor / (fine**2 * 2.0**record.power_shift),
        loops.quiet / fine,
        loops.reach * 2**sizes.REACH_FRACTION,
        loops.lean / fine,
        loops.most / fine / 2**sizes.FINE,
    )
    first = loops.target[0]
    target = np.einsum("lot,at->lao", loops.target, [[1, 1], [1, -1]]) / fine
    matched = first.T / np.abs(first).sum(axis=0).max()  # so that no matched sample is larger
    slicer = (
        matched * 2 ** (record.fine_bits - 1),
        (matched @ first)[0, 1] / fine,
        target,
        target[1:] @ matched.T,
    )
    return replace(
        record, gains=Gains(*map(np.asarray, gains)), slicer=SlicerTables(*map(np.asarray, slicer))
    )


def _update_unit(design: Design, formats: dict[str, Any]) -> float:
    """Return the factor from e times a coarse level to a weight's steps, at a loop gain of 1."""
    level = level_step(design, formats) / np.abs(design.gain).max()
    coarse = formats["level_bits"] - 1 - sizes.COARSE_BITS
    return float(level**2 * 2.0 ** (coarse + formats["weight_fraction_bits"]))


def _rounded(name: str, values: np.ndarray, bits: int, remedy: str) -> np.ndarray:
    words = np.asarray(np.rint(values))
    if np.abs(words).max() >= 2 ** (bits - 1):
        raise InputError(f"the adaptive front end's {name} does not fit {bits} bits: {remedy}")
    words = words.astype(np.int64)
    words.flags.writeable = False
    return words


def _quantised(record: AdaptiveRecord, doubts: list[str], chosen_update: bool) -> AdaptiveRecord:
    remedies = {"lms": "use fewer update_bits", "asymmetry": "use a smaller adc_full_scale"}
    gains = {}
    for name, exact in record.gains._asdict().items():
        remedy = remedies.get(name, "use a smaller sample_full_scale")
        gains[name] = _rounded(f"{name} word", exact, sizes.LOOP_BITS, remedy)
        watched = name in ("timing", "integral", "agc") or (name == "lms" and not chosen_update)
        if watched and 0 < exact.min() < 2:
            doubts.append(f"the {name} loop's gain is too small for its word")
    slicer = (
        _rounded("target", exact, record.fine_bits + 1, "use a larger sample_full_scale")
        for exact in record.slicer
    )
    return replace(
        record,
        kernel=np.rint(record.kernel).astype(np.int64),
        rate=np.asarray(np.rint(record.rate), np.int64),
        gains=Gains(**gains),
        slicer=SlicerTables(*slicer),
    )


def _head_noise(design: Design) -> float:
    """Return the heads' noise, in their RMS, at which the equaliser's output has the usual σ."""
    assert design.equaliser
    return needs(design).sigma / math.sqrt(np.sum(np.square(design.equaliser)) / 2)


def adc_crest(design: Design) -> float:
    """Return the ADC's range in a head's RMS. At a higher rate each sample has more noise."""
    return CREST + 5 * _head_noise(design) * max(math.sqrt(design.oversampling or 1) - 1, 0)


def wanted_level_step(design: Design) -> float:
    """Return the step that keeps levels, which are rounded twice, to their share of the noise."""
    return float(math.sqrt(6 * LEVEL_SHARE) * _head_noise(design) * np.abs(design.gain).min())


def adaptive_record(design: Design, trellis: TrellisRecord, doubts: list[str]) -> AdaptiveRecord:
    """Return the adaptive front end that gives `trellis` its samples, noting any shortfall."""
    assert design.equaliser
    assert design.oversampling
    loops, sigma, rms = loops_of(design), needs(design).sigma, np.abs(design.gain)
    fine = trellis.sample_step / 2**sizes.FINE

    def chosen(name: str, wanted: float, span: tuple[int, int], what: str) -> int:
        given = getattr(design, name)
        derived = max(math.ceil(wanted), span[0])
        return within(derived, span[1], what, doubts) if given is None else int(given)

    adc_bits, full_scale, offsets = raw_adc(design, adc_crest(design), doubts)
    formats: dict[str, Any] = {"adc_bits": adc_bits, "adc_full_scale": full_scale}

    # Levels span CREST to twice that.
    summed = level_step(design, formats | {"level_shift": 0})
    span = math.ceil(math.log2(2 * CREST * rms.max() / summed) - 0.01)
    shift = math.floor(math.log2(wanted_level_step(design) / summed))
    formats["level_bits"] = chosen("level_bits", span - shift, limits.LEVEL_BITS, "a level word")
    shift = span - formats["level_bits"]
    formats["level_shift"] = chosen("level_shift", shift, limits.LEVEL_SHIFT, "a level shift")
    step = math.sqrt(12 * KERNEL_SHARE / loops.kernel.shape[1]) * _head_noise(design)
    formats["interpolator_bits"] = chosen(
        "interpolator_bits", 2 - math.log2(step), limits.INTERPOLATOR_BITS, "an interpolator word"
    )

    weights = quantised_weights(design, level_step(design, formats) / fine, doubts)
    formats |= zip(("weight_bits", "weight_fraction_bits", "weights"), weights, strict=True)
    moved = sigma / fine * (design.lms_gain or Design.lms_gain) * _update_unit(design, formats)
    formats["update_bits"] = chosen(
        "update_bits", math.log2(_UPDATE_STEPS / moved), limits.UPDATE_BITS, "update bits"
    )
    exact = _with_tables(design, fine, **formats, offsets=offsets, sample_bits=trellis.sample_bits)
    return _quantised(exact, doubts, design.update_bits is not None)


def unrounded_record(design: Design) -> tuple[AdaptiveRecord, float]:
    """Return what makes the datapath compute `floating.adaptive`, and what a fine step is worth.

    Its formats only scale, and leave the accumulators room. It takes heads with an RMS of 1.
    """
    assert design.equaliser
    design, bits = design.replace(gain=1, offset=0, adc_full_scale=None), 12
    fine = loops_of(design).most / 2 ** (bits + sizes.FINE - 1)
    formats: dict[str, Any] = {"adc_bits": bits, "adc_full_scale": 2**bits, "level_shift": 0}
    weights = level_step(design, formats) / fine * np.array(design.equaliser)
    fraction_bits = bits - 3 - math.ceil(math.log2(np.abs(weights).max()))
    formats |= dict.fromkeys(
        ("level_bits", "interpolator_bits", "weight_bits", "sample_bits"), bits
    )
    formats |= {"weight_fraction_bits": fraction_bits, "weights": weights * 2.0**fraction_bits}
    return _with_tables(design, fine, **formats, update_bits=LEAK_SHIFT, offsets=np.zeros(2)), fine
