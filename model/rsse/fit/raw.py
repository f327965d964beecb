"""Fit an equaliser and a matrix target to raw read-back, and try them on the rest of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsse import limits
from rsse.channel import tap_matrices
from rsse.design import ideal_channel
from rsse.errors import InputError
from rsse.fit.confidence import calibrated, count_soft_errors, unchecked
from rsse.fit.covariance import estimate_covariance, estimate_random_error
from rsse.fit.equaliser import Covariance, Receiver, receiver_design, with_noise
from rsse.fit.excitation import check_identifiable
from rsse.fit.pairing import Pairing
from rsse.fit.pulses import check_heads, gains, swapped, timing
from rsse.fit.regression import NOISE_FLOOR, REACH, Mask, explained, shared_rows
from rsse.fit.request import Request
from rsse.fit.residual import MATTERS, colour, correlation, spectrum, uneven
from rsse.fit.result import ChannelFit, Curves
from rsse.fit.verification import check_error_rate, check_predictions, describe_noise
from rsse.floating.equaliser import equalise
from rsse.machine.workers import checked_jobs
from rsse.trellis import Floats

TRAINED = 0.75  # of the symbols; the rest are held out
_LEAST_A_WEIGHT = 20  # symbols
_SETTLE = 32  # symbols at each end of the held-out part, where a frame's edge causes errors
_LATENCY_TIE = 5e-4  # of the error's power
_WORTH_A_TAP = 0.005  # of the error's power. A short target costs more errors than its power says.
_COLOURED = 0.2  # the error of a good equaliser is not quite white
_MORE_TAPS = "more taps in the equaliser or the target may help"


class Training(NamedTuple):
    """A fitted receiver, and its output for each row of the heads."""

    fit: ChannelFit  # without a held-out count or an LLR calibration
    samples: Floats
    error: Floats  # the samples less the target's output
    mask: Mask  # where that error is valid
    split: int  # the first row that is held out


def _unknowns(equaliser: int) -> int:
    """Return the most numbers that a fit finds for each output."""
    return 2 * (equaliser + limits.TAPS[1])


def fewest_symbols(equaliser: int) -> int:
    return _LEAST_A_WEIGHT * (_unknowns(equaliser) + REACH)


def check_length(symbols: int, equaliser: int) -> None:
    if symbols < (fewest := fewest_symbols(equaliser)):
        raise InputError(
            f"the capture is too short: an equaliser of length {equaliser} needs {fewest:,} or "
            f"more irregular symbols whose bits are known, not {symbols:,}"
        )


def _short(trained: int, equaliser: int) -> Iterator[str]:
    # Each unknown that is fitted to n noisy rows adds 1/n of the noise.
    if (excess := _unknowns(equaliser) / trained) > MATTERS:
        yield (
            f"the capture is short for this equaliser, which loses about "
            f"{10 * np.log10(1 + excess):.1f} dB by it: use "
            f"{_unknowns(equaliser) / MATTERS / TRAINED + 200:,.0f} symbols or more"
        )


def find_split(mask: Mask) -> int:
    """Return the first held-out row. The last quarter of the rows in `mask` is held out."""
    rows = np.flatnonzero(mask)
    return int(rows[int(TRAINED * len(rows))])


def _file_delay(
    covariance: Covariance, taps: int, onset: int, centres: list[int], equally_long: bool
) -> int:
    """Return 0 if the files line up, or else the lag of head a's centre."""
    length = covariance.taps
    if max(centres) < 0:
        return centres[0]
    if onset <= 0:
        return 0
    # A late response is the channel's own latency, if the equaliser has taps to spare for it.
    if equally_long and onset < length:
        within, free = (
            covariance.best(range(first, first + length), taps).cost for first in (0, centres[0])
        )
        if within <= free + MATTERS:
            return 0
    return centres[0]


def _receiver(covariance: Covariance, delay: int, request: Request, trained: int) -> Receiver:
    """Return the best receiver that was asked for, with the fewest target taps that are enough."""
    (fewest, most), taps = limits.TAPS, request.taps
    latencies = range(delay, delay + covariance.taps)
    latencies = latencies if request.delay is None else latencies[request.delay :][:1]
    receivers = [covariance.best(latencies, n) for n in range(taps or fewest, (taps or most) + 1)]
    enough = receivers[-1].cost + _WORTH_A_TAP + 4 * most / trained  # spare taps also fit the noise
    best = next(receiver for receiver in receivers if receiver.cost <= enough)
    if request.adaptive:  # its loops take up any delay
        return best
    # Noise picks among latencies that nearly tie. The middle one keeps a drive's refits alike.
    candidates = (covariance.solve(latency, len(best.target)) for latency in latencies)
    tied = [each for each in candidates if each.cost <= best.cost + _LATENCY_TIE]
    return tied[len(tied) // 2]


def fit_raw(pairing: Pairing, request: Request, warnings: list[str]) -> ChannelFit:
    """Fit heads of zero mean and unit power. `warnings` are those found so far."""
    fit, samples, error, mask, split = fit_receiver(pairing, request)
    rows = np.flatnonzero(mask[: len(samples) - _SETTLE])
    held_out = rows[rows >= split]
    design = calibrated(fit.design, error[rows], pairing.bits[rows - fit.delay])
    written = pairing.bits[held_out - fit.delay]
    # The held-out rows are detected as the middle of a longer frame.
    frame = samples[split - _SETTLE : held_out[-1] + 1 + _SETTLE]
    decided = unchecked(ideal_channel(design), frame, checked_jobs(None))
    errors = int(np.sum(decided[held_out - split + _SETTLE] != written))

    count, warnings = (
        count_soft_errors(design, error[held_out], written),
        [*warnings, *fit.warnings],
    )
    warnings += check_error_rate(errors / written.size, fit.snr_db, describe_noise(count), warnings)
    warnings += check_predictions(count, fit.snr_db, warnings)
    return replace(
        fit,
        design=design,
        held_out_bits=written.size,
        held_out_errors=errors,
        warnings=tuple(warnings),
    )


def fit_receiver(pairing: Pairing, request: Request, highpass: float = 0) -> Training:
    """Design the receiver for random bits. The pairing's bits are `coupled` at `highpass`."""
    (heads, bits, _, mask), equaliser = pairing, request.equaliser
    check_length(int(mask.sum()), equaliser)
    split = find_split(mask)
    regression = pairing._replace(heads=heads[:split]).regress(REACH + equaliser // 2)
    lags = regression.delays
    check_identifiable(regression, int(TRAINED * fewest_symbols(equaliser)))
    pulses, chance = regression.pulses(), regression.chance()
    check_heads(heads, pulses, chance)
    gain, offset = gains(pulses), regression.level()
    onset, centres = timing(pulses, chance, lags)

    # The bits span every latency that may be tried: from head a's centre, and from 0 if it is near.
    starts = [centres[0], *([0] if max(centres) >= 0 and onset < equaliser else [])]
    span = range(min(lags[0], *starts), max(lags[-1], max(starts) + limits.TAPS[1] - 1) + equaliser)
    signal = (heads - offset) / gain
    covariance, trained = estimate_covariance(
        pairing._replace(heads=signal[:split]), equaliser, span, highpass
    )
    longest = request.taps or limits.TAPS[1]
    delay = _file_delay(covariance, longest, onset, centres, len(heads) == len(bits))
    design = receiver_design(_receiver(covariance, delay, request, trained), delay)
    design = design.replace(gain=gain, offset=offset, trellis=request.trellis)

    # The residuals are those of the design as it is reported, on the held-out part too.
    rows = shared_rows(len(heads), len(bits), range(min(lags[0], delay), span.stop))
    mask = mask.copy()
    mask[: max(rows.start, equaliser)] = mask[min(rows.stop, len(heads) - equaliser) :] = False
    pulses, target, rows = pulses / gain[:, None], tap_matrices(design), range(len(heads))
    samples = equalise(design, heads)
    error = samples - explained(target, bits, range(delay, delay + len(target)), rows)
    before = (signal - explained(pulses, bits, lags, rows))[mask]
    power, after = estimate_random_error(Pairing(error, bits, delay, mask))
    design = with_noise(design, power)
    assert design.snr_db is not None
    noisy = power > 100 * NOISE_FLOOR

    notes = [
        *swapped(pulses),
        *_short(trained, equaliser),
        *(f"{note}; {_MORE_TAPS}" for note in (colour(after, _COLOURED) if noisy else ())),
        *(uneven(after) if noisy else ()),
    ]
    frequencies, head_noise = spectrum(before)
    error_spectrum = spectrum(after)[1] / np.sum(np.square(design.target), axis=(0, 2))
    shown = range(lags.start - delay, lags.stop - delay)
    fit = ChannelFit(
        design,
        design.snr_db,
        delay,
        trained,
        float(1 - np.sum(before**2) / np.sum(signal[mask] ** 2)),
        correlation(after)[0] if noisy else 0.0,
        tuple(notes),
        curves=Curves(shown, pulses, frequencies, head_noise, error_spectrum),
    )
    return Training(fit, samples, error, mask, split)
