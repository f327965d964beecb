"""Fit the adaptive front end to a capture as an instrument gave it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rsse import limits
from rsse.channel import responses
from rsse.design import Design
from rsse.engines.stretches import runs
from rsse.fit import trial
from rsse.fit.clock import Clock, Sampler, concatenate_clocks, get_mean_rate
from rsse.fit.confidence import calibrated, count_soft_errors
from rsse.fit.covariance import coupled, estimate_covariance, estimate_random_error
from rsse.fit.distortions import find_asymmetry, find_highpass, find_phase, remove_drift
from rsse.fit.equaliser import Receiver, with_noise
from rsse.fit.excitation import find_informative
from rsse.fit.lock import find_clocks
from rsse.fit.pairing import MARGIN, Pairing, describe_mismatches, find_mismatches
from rsse.fit.raw import Training, check_length, find_split, fit_receiver
from rsse.fit.regression import REACH, Mask
from rsse.fit.request import Request
from rsse.fit.result import ChannelFit, Course
from rsse.fit.verification import (
    POOR_BER,
    check_error_rate,
    check_predictions,
    check_slips,
    describe_noise,
    refuse_design,
)
from rsse.loops import loops_of
from rsse.trellis import Bits, Floats

_QUICK = 1 << 16  # symbols on which the phase, the corner and the asymmetry are chosen
_POINTS = 2000  # of a curve
_START_CHOICES = 8  # symbols
_MIN_FRAME = 256  # symbols. A run of unused symbols of this length also ends a frame.


def _estimate_distortions(
    heads: Floats, clocks: list[Clock], bits: Bits, mask: Mask, request: Request
) -> tuple[float, float, Floats]:
    """Return the AC coupling's corner, the best sampling phase and each head's asymmetry."""
    stop = int(np.flatnonzero(mask[: find_split(mask)])[:_QUICK][-1]) + 1
    rate, mask = get_mean_rate(clocks), mask[:stop]
    sampler = Sampler(heads, rate)
    positions = np.concatenate([clock.samples for clock in clocks])[:stop]
    lags = range(-REACH, REACH + request.equaliser + limits.TAPS[1])

    def couple_bits(highpass: float) -> Floats:
        used = coupled(bits[: max(clock.symbols.stop for clock in clocks)], highpass)
        return concatenate_clocks(clocks, used)[:stop]

    def design_receiver(pairing: Pairing, highpass: float) -> Receiver:
        covariance, _ = estimate_covariance(pairing, request.equaliser, lags, highpass)
        return covariance.best(range(request.equaliser), request.taps or limits.TAPS[1])

    sampled = sampler.at(positions)
    highpass = find_highpass(
        lambda corner: design_receiver(Pairing(sampled, couple_bits(corner), 0, mask), corner).cost
    )
    known = couple_bits(highpass)
    known -= known[mask].mean(axis=0)

    def pair_at(phase: float) -> Pairing:
        return remove_drift(Pairing(sampler.at(positions + phase * rate), known, 0, mask))

    phase = find_phase(lambda phase: design_receiver(pair_at(phase), highpass).cost)
    squares = Sampler(heads**2, rate).at(positions + phase * rate)
    asymmetry = find_asymmetry(
        pair_at(phase), squares, lambda each: design_receiver(each, highpass)
    )
    return highpass, phase, asymmetry


def _bent(design: Design, asymmetry: Floats) -> Design:
    """Return the design for heads `s`, given that for `s − asymmetry · s²`."""
    gain, offset = np.array(design.gain), np.array(design.offset)
    slope = np.sqrt(np.maximum(1 - 4 * asymmetry * offset, 0.25))
    bend = np.clip(asymmetry * gain / slope**2, *limits.ASYMMETRY).round(4)
    return design.replace(gain=gain / slope, offset=2 * offset / (1 + slope), asymmetry=bend + 0.0)


def _remove_bias_gain(design: Design, pulses: Floats, baseline: Floats) -> Design:
    """Return the design with the gain and the SNR that balanced bits would give.

    A head's asymmetry comes before the AC coupling. So the mean `baseline` of the bits, which the
    coupling hides, still moves the head's operating point, and with it the slope of its response.
    """
    assert design.snr_db is not None
    ratios = np.clip(1 - 2 * np.multiply(design.asymmetry, pulses.sum(axis=0) @ baseline), 0.7, 1.4)
    snr_db = round(design.snr_db + 20 * float(np.log10(ratios).mean()), 3)
    return design.replace(gain=np.multiply(design.gain, ratios), snr_db=snr_db)


def select_symbols(heads: Floats, clocks: list[Clock], bits: Bits) -> tuple[Mask, list[str]]:
    """Return which of the clocks' symbols to fit, and a warning for those that are damaged."""
    positions = np.concatenate([clock.samples for clock in clocks])
    mask = concatenate_clocks(clocks, find_informative(bits))
    for join in np.cumsum([len(clock.samples) for clock in clocks[:-1]], dtype=int):
        mask[join - MARGIN : join + MARGIN] = False
    sampled = Sampler(heads, get_mean_rate(clocks)).at(positions)
    mismatches = find_mismatches(sampled, concatenate_clocks(clocks, bits), 0, mask)
    intervals = positions.take(runs(mismatches), mode="clip").clip(0, len(heads)).astype(np.int64)
    return mask & ~mismatches, [*describe_mismatches(intervals)]


def _split_frames(clocks: list[Clock], bits: Bits, mask: Mask) -> Iterator[trial.Frame]:
    """Yield the frames on which to try the loops.

    A frame's `clock.first` is its index into `bits` and `mask`, which are the clocks' concatenated.
    """
    offset = 0
    for clock in clocks:
        used = np.flatnonzero(mask[offset : offset + len(clock.samples)])
        for part in np.split(used, np.flatnonzero(np.diff(used) > _MIN_FRAME) + 1):
            if len(part) >= _MIN_FRAME:
                # The loops start on a sample, so the frame starts at a symbol that lies near one.
                positions = clock.samples[part[:_START_CHOICES]]
                start = int(part[np.argmin(np.abs(positions - positions.round()))])
                own = Clock(offset + start, clock.samples[start : part[-1] + 1])
                settling = trial.get_settling(len(own.samples), int(mask.sum()))
                yield trial.Frame(own, bits[own.symbols], mask[own.symbols], settling)
        offset += len(clock.samples)


def _get_course(
    design: Design, frames: list[trial.Frame], trials: list[trial.Trial], split: int
) -> Course:
    """Return the loops' signals for the figure. Each frame's phase starts from 0."""
    assert design.oversampling
    curves, total = [], sum(len(frame.bits) for frame in frames)
    for (clock, *_), run in zip(frames, trials, strict=True):
        symbols = np.arange(len(clock.samples))
        rows = symbols[: len(run.symbols)]
        groups = np.array_split(rows, min(_POINTS * len(symbols) // total + 1, len(rows)))
        shown = np.array([group[len(group) // 2] for group in groups])
        late, phase = (
            (np.interp(at, symbols, clock.samples) - clock.samples[0]) / design.oversampling - shown
            for at in (shown, run.symbols[shown])
        )
        phase -= np.round(np.median(phase - late))  # a row's number says nothing of its bit's
        power = np.array([run.trace["power"][group].mean() for group in groups])
        power *= loops_of(design).floor / np.sum(responses(design) ** 2)
        curves.append((clock.first + shown, late, phase, run.trace["gain"][shown], power))
    shown, late, phase, gains, power = map(np.concatenate, zip(*curves, strict=True))
    return Course(shown, late, phase, gains, power, split)


def _describe_clock(clocks: list[Clock], training: Training, bits: Bits, ber: float) -> str:
    """Return the clock as the cause of a poor `ber` if the design does well on the true clock."""
    fit, rows = training.fit, np.flatnonzero(training.mask)
    count = count_soft_errors(fit.design, training.error[rows], bits[rows - fit.delay])
    if count.errors / count.bits >= ber / 3:
        return describe_noise(count._replace(errors=round(ber * count.bits)))
    rates = np.concatenate([np.diff(clock.samples) for clock in clocks]) / get_mean_rate(clocks)
    slowest, fastest = np.quantile(rates - 1, [0.02, 0.98])
    return (
        f". On the clock that the written bits give, it has {fit.snr_db:.1f} dB and "
        f"{count.errors / count.bits:.1%} wrong, so the loops cannot follow the capture's clock, "
        f"whose bit period varies from {slowest:+.2%} to {fastest:+.2%}"
    )


def fit_adaptive(heads: Floats, written: Bits, request: Request) -> ChannelFit:
    """Fit heads of zero mean and unit power."""
    clocks, written, warnings = find_clocks(heads, written, request.equaliser, request.oversampling)
    mask, mismatches = select_symbols(heads, clocks, written)
    check_length(int(mask.sum()), request.equaliser)
    highpass, phase, asymmetry = _estimate_distortions(heads, clocks, written, mask, request)

    rate = float(f"{get_mean_rate(clocks):.7g}")
    clocks = [Clock(clock.first, clock.samples + phase * rate) for clock in clocks]
    positions = np.concatenate([clock.samples for clock in clocks])
    straight = Sampler(heads - asymmetry * heads**2, rate).at(positions)
    known = concatenate_clocks(clocks, coupled(written, highpass))
    training = fit_receiver(remove_drift(Pairing(straight, known, 0, mask)), request, highpass)
    fit, split, bits = training.fit, training.split, concatenate_clocks(clocks, written)
    design = _bent(fit.design.replace(oversampling=rate, highpass=highpass), asymmetry)
    warnings += [*mismatches, *fit.warnings]

    frames = [*_split_frames(clocks, bits, mask)]
    trained = [
        frame.truncate(split - frame.clock.first) for frame in frames if frame.clock.first < split
    ]
    design = trial.with_best_gains(design, heads, trained, fit.delay)
    outcomes = [trial.detect_frame(design, heads, frame, fit.delay) for frame in frames]
    error, wrong_bits, measured = (
        np.zeros(bits.shape),
        np.zeros(len(bits), int),
        np.zeros_like(mask),
    )
    for frame, outcome in zip(frames, outcomes, strict=True):
        rows = frame.clock.symbols
        error[rows], wrong_bits[rows], measured[rows] = (
            outcome.error,
            outcome.wrong_bits,
            outcome.mask,
        )
    held_out = split + np.flatnonzero(measured[split:])
    if len(held_out) < _MIN_FRAME // 2:
        raise refuse_design(
            f"the held-out quarter is too short to try the loops: it has {len(held_out)} settled "
            f"symbols in runs of {_MIN_FRAME} or more irregular ones, and needs {_MIN_FRAME // 2}",
            warnings,
        )
    design = with_noise(design, estimate_random_error(Pairing(error, bits, 0, measured))[0])
    assert design.snr_db is not None
    bit_count, error_count = 2 * len(held_out), int(wrong_bits[held_out].sum())
    ber = error_count / bit_count
    slips = np.concatenate([outcome.slips for outcome in outcomes])
    cause = _describe_clock(clocks, training, bits, ber) if ber > POOR_BER or len(slips) else ""
    warnings += check_slips(slips, int(measured.sum()), design.snr_db, cause, warnings)
    warnings += check_error_rate(ber, design.snr_db, cause, warnings)
    design = calibrated(design, error[measured], bits[measured])
    count = count_soft_errors(design, error[held_out], bits[held_out])
    assert design.snr_db is not None and fit.curves
    warnings += check_predictions(count, design.snr_db, warnings)
    design = _remove_bias_gain(design, fit.curves.pulses, np.mean((bits - known)[mask], axis=0))
    assert design.snr_db is not None
    return replace(
        fit,
        design=design,
        snr_db=design.snr_db,
        delay=round(positions[0] / rate) + fit.delay - clocks[0].first,
        warnings=tuple(warnings),
        held_out_bits=bit_count,
        held_out_errors=error_count,
        course=_get_course(design, frames, [outcome.trial for outcome in outcomes], split),
    )
