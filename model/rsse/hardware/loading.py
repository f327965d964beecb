"""Fit a channel into a programmable build, whose trellis and word lengths are fixed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsse.channel import noise_sigma, responses
from rsse.design import LOADABLE, Design, channel_label
from rsse.errors import InputError
from rsse.fixed.sizing.adaptive_tables import adc_crest
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.formats import finest_step, formats_of, quantiser_of
from rsse.hardware.coarseness import coarseness, level_load, weight_unit
from rsse.trellis import Floats
from rsse.verilog.top import Build

# Steps twice as coarse as a channel needs lose four times as much: 0.1 dB and more.
_COARSEST = 2
_LOUDEST = 1.3  # a signal may outgrow a range by this factor, and clip only its rare peaks
_LEAST_CREST = 2.5  # an ADC of fewer times the signal's RMS clips it often
_WORST_MISFIT = 0.12  # of the noise's power, which is 0.5 dB


class Loaded(NamedTuple):
    design: Design  # the build, as it detects with the channel in its registers
    misfit: float  # the noise that is added by taps which it has no room for, as a share
    doubts: tuple[str, ...]


def _finest_step(zone: Design) -> float:
    """Return the finest metric step at which the coefficients and the branch metrics both fit."""
    assert zone.coefficient_bits and zone.branch_bits
    wide = replace(quantiser_of(zone, []), coefficient_bits=32)
    guess = needs(zone).metric_step
    return max(
        finest_step(lambda step: wide.tables(step).branch_peak, zone.branch_bits, guess),
        finest_step(
            lambda step: int(abs(wide.tables(step).coefficients).max()),
            zone.coefficient_bits,
            guess,
        ),
    )


def _plainly_equalised(channel: Design) -> Design:
    """Return a channel without an equaliser behind one that only removes its gain and offset."""
    rms = np.sqrt(np.sum(responses(channel) ** 2, axis=(0, 2)))
    adc = {"sample_full_scale": channel.adc_full_scale, "adc_full_scale": None, "adc_bits": None}
    return channel.replace(equaliser=[np.diag(rms)], gain=rms * channel.gain, **adc)


def _shortened(channel: Design, taps: int, size: int) -> tuple[Floats, Floats, float]:
    """Return the target's first `taps`, `size` weights that give it, and the noise that this adds.

    The fitted target is minimum phase, so its inverse is causal and short.
    """
    target = responses(channel)
    old, new, weights = (
        np.fft.rfft(each, size, axis=0)
        for each in (target, target[:taps], np.array(channel.equaliser))
    )
    change = new @ np.linalg.pinv(old)
    gains = np.sum(np.fft.irfft(change, size, axis=0) ** 2) / 2
    return target[:taps], np.fft.irfft(change @ weights, size, axis=0), float(gains - 1)


def _within_taps(build: Design, channel: Design) -> tuple[Design, float]:
    """Return an equalised `channel` with the build's lengths and delay, and its misfit.

    A fit may choose any of several delays and lengths that are about equally good, and the taps
    by which those differ are small. So they are left out.
    """
    assert build.equaliser and channel.equaliser
    length, size = len(build.equaliser), 256
    target, added = np.array(channel.target), 0.0
    weights = np.pad(channel.equaliser, [(0, size - len(channel.equaliser)), (0, 0), (0, 0)])
    if len(target) > len(build.target):
        target, weights, added = _shortened(channel, len(build.target), size)
    ahead = build.equaliser_delay - channel.equaliser_delay
    if build.oversampling:  # its loops find the bits, so any delay serves
        ahead = max(min(ahead, length - len(channel.equaliser)), 0)
    weights = np.roll(weights, ahead, axis=0)
    # Each head has a power of 1, and most of it at low frequencies, where it counts double.
    sigma = needs(channel).sigma if channel.snr_db is None else noise_sigma(channel, channel.snr_db)
    misfit = max(added, 0) + float(np.sum(weights[length:] ** 2)) / sigma**2
    if misfit > _WORST_MISFIT or len(channel.equaliser) > length:
        reach, wanted = (
            f"{len(each.equaliser or ())} taps with a delay of {each.equaliser_delay}"
            + f" and a target of {len(each.target)}" * (len(channel.target) > len(build.target))
            for each in (build, channel)
        )
        raise InputError(
            f"its equaliser has {reach}, which do not span {wanted}. "
            "Give the build to the fit with --build, or export one with more taps"
        )
    kept = {"counted": channel.counted, "counted_with": channel.counted_with}
    shape = {"equaliser": weights[:length], "equaliser_delay": build.equaliser_delay}
    return channel.replace(target=target, trellis="ml", **shape, **kept), misfit


def _adc_range(build: Design, channel: Design, doubts: list[str]) -> float:
    """Return the range of an equalised build's ADC, in the capture's units. Note if it clips."""
    assert build.adc_bits and build.adc_full_scale
    offset, rms = np.abs(channel.offset), np.abs(channel.gain)
    reach = float(np.max(offset + adc_crest(channel) * rms))
    full_scale = channel.adc_full_scale
    if not full_scale:  # the same ADC as before, unless the signal would clip or be lost in it
        suits = 0.5 < reach / build.adc_full_scale < _LOUDEST
        return build.adc_full_scale if suits else float(f"{reach:.3g}")
    if channel.adc_bits and full_scale == 2 ** (channel.adc_bits - 1):  # the capture holds codes
        if (spare := channel.adc_bits - build.adc_bits) > 0:
            doubts.append(
                f"the capture's codes have {channel.adc_bits} bits and the build's ADC has "
                f"{build.adc_bits}: divide them by {2**spare}, rounding down"
            )
        return max(full_scale, 2 ** (build.adc_bits - 1))
    if np.max(offset + _LEAST_CREST * rms) > full_scale:
        doubts.append(
            f"an ADC of ±{full_scale:g} clips this signal, which needs about ±{reach:.3g}"
        )
    return full_scale


def _sample_range(build: Design, zone: Design) -> float:
    """Return the equalised samples' range: as tight as the build's, if the weights then fit."""
    assert build.adc_bits and build.weight_bits and build.sample_bits and build.sample_full_scale
    assert zone.equaliser and zone.adc_full_scale and build.weight_fraction_bits is not None
    # A coarser output makes the weights smaller.
    unit = weight_unit(build) * zone.adc_full_scale / 2**build.adc_bits
    largest = np.abs(np.divide(zone.equaliser, zone.gain)).max() * unit
    room = (2 ** (build.weight_bits - 1) - 1) / 2**build.weight_fraction_bits
    fitting = 1.006 * largest / room * 2 ** (build.sample_bits - 1)
    tightness = min(build.sample_full_scale / needs(build).adc_full_scale, 1)
    return float(f"{max(tightness * needs(zone).adc_full_scale, fitting):.3g}")


def _metric_step(build: Design, zone: Design) -> float:
    """Return the finest step that fits, but none at which LLR words saturate sooner than before."""
    assert build.metric_step
    same_llrs = build.metric_step * needs(zone).distance2 / needs(build).distance2
    return max(_finest_step(zone), float(f"{same_llrs:.3g}") * build.soft)


def _check_parts(build: Design, channel: Design) -> None:
    if build.oversampling and not channel.oversampling:
        raise InputError("it is adaptive, and needs the channel's oversampling: fit it --adaptive")
    if channel.oversampling and not build.oversampling:
        raise InputError("it has no adaptive front end")
    if channel.equaliser and not build.equaliser:
        raise InputError("it has no equaliser")
    if len(channel.target) > len(build.target) and not channel.equaliser:
        raise InputError(f"it has {len(build.target)} taps, not {len(channel.target)}")


def _zone(build: Design, channel: Design, doubts: list[str]) -> tuple[Design, float]:
    """Return the build with the channel in its registers, and the misfit."""
    misfit = 0.0
    if build.equaliser:
        equalised = channel if channel.equaliser else _plainly_equalised(channel)
        channel, misfit = _within_taps(build, equalised)

    taken = {name: getattr(channel, name) for name in LOADABLE if name != "taps"}
    spare_taps = np.zeros((len(build.target) - len(channel.target), *np.shape(channel.target[0])))
    taken["target"] = np.r_[channel.target, spare_taps]
    zone = build.replace(**taken | {"llr_scale": channel.llr_scale if build.soft else None})
    if build.equaliser:
        zone = zone.replace(adc_full_scale=_adc_range(build, channel, doubts))
        zone = zone.replace(sample_full_scale=zone.sample_full_scale or _sample_range(build, zone))
    else:
        zone = zone.replace(adc_full_scale=zone.adc_full_scale or needs(zone).adc_full_scale)
    return zone.replace(metric_step=zone.metric_step or _metric_step(build, zone)), misfit


def loaded(build: Design, channel: Design) -> Loaded:
    """Return what `program_zone` loads, or refuse the channel."""
    build = Build(build, programmable=True).settled().design
    refusal = f"this build cannot hold {channel_label(channel)}"
    doubts: list[str] = []
    try:
        _check_parts(build, channel)
        zone, misfit = _zone(build, channel, doubts)
        found = coarseness(zone)
    except InputError as error:
        raise InputError(f"{refusal}: {error}") from None
    if build.oversampling and level_load(zone) > _LOUDEST * max(level_load(build), 1):
        raise InputError(
            f"{refusal}: its peaks would be {level_load(zone):.1f} times the range of the levels. "
            "Attenuate it, or export a build from this channel"
        )
    allowed = _COARSEST * max(*coarseness(build).values(), 1)
    narrow = [name for name, ratio in found.items() if ratio > allowed]
    if channel.metric_step is None and narrow:
        raise InputError(
            f"{refusal}: its steps would be {max(found.values()):.1f} times too coarse. "
            + (f"And {doubts[0]}" if doubts else f"Export a build with more {' and '.join(narrow)}")
        )
    if zone.overlap and zone.overlap < (wanted := formats_of(zone.replace(overlap=None)).overlap):
        doubts.append(
            f"the build's windows overlap by {zone.overlap} symbols, and this channel's default is "
            f"{wanted}: their seams may add errors that do not fall with the noise"
        )
    return Loaded(zone, misfit, tuple(doubts))
