"""Fit one target and the ITI to a capture that is already equalised."""

from collections.abc import Iterator

import numpy as np

from rsse import limits
from rsse.channel import noiseless
from rsse.design import Design
from rsse.errors import InputError
from rsse.fit.confidence import calibrated, count_soft_errors
from rsse.fit.delay import FEWEST_SYMBOLS
from rsse.fit.excitation import check_identifiable
from rsse.fit.pairing import Pairing
from rsse.fit.pulses import why_swapped
from rsse.fit.regression import NOISE_FLOOR, Regression, Solution, shared_rows
from rsse.fit.request import Request
from rsse.fit.residual import (
    MATTERS,
    between_heads,
    colour,
    correlation,
    heavy_tailed,
    uneven,
)
from rsse.fit.result import ChannelFit
from rsse.fit.verification import check_error_rate, check_predictions, describe_noise
from rsse.trellis import SYMBOL_BITS, Bits, Floats, unpack

_CURE = "--equaliser would cure this"
_LATE_DB = 3  # noise that moves a zero off the unit circle takes far less from h0


def _choose_taps(regression: Regression, taps: int | None, notes: list[str]) -> Solution:
    """Return the fit with `taps` taps, or with the fewest that are enough."""
    fewest, most = limits.TAPS
    span = len(regression.delays)
    longest = regression.solve(regression.delays[0], span)
    fits = {count: regression.best(count) for count in range(taps or fewest, most + 1)}
    enough = [
        count
        for count, fit in fits.items()
        if not regression.is_worse(fit.cost, longest.cost, span - count, MATTERS)
    ]
    taps = taps or min(enough, default=most)
    if regression.is_worse(longest.cost, regression.free_cost, 3 * span, MATTERS):
        notes.append(
            "the heads or tracks differ in response or timing, but the detector assumes one "
            "target for all: check for skew between the heads"
        )
    elif taps not in enough:
        advice = f"use {enough[0]}" if enough else f"equalise the capture to at most {most}"
        notes.append(f"{taps} taps are too few: the response is longer; {advice} taps")
    return fits[taps]


def _interference(weights: Floats, regression: Regression, notes: list[str]) -> tuple[float, float]:
    """Return the ITI and its offset from the weights of heads of unit power."""
    own, other = weights.diagonal(), weights[:, ::-1].diagonal()
    if np.all(np.abs(other) > np.abs(own)) and np.abs(other).min() > 0.15:
        mend = "reverse them in one file, as with --truth-columns 2,1"
        raise InputError(why_swapped(regression.pulses(), mend))
    for head, mine, theirs in zip("ab", np.abs(own), np.abs(other), strict=True):
        if mine < 0.15 or mine < theirs * (1 + 1e-5):
            raise InputError(
                f"head {head} does not match the bits of track {head}: check both files' columns"
            )
    into_a, into_b = other / own
    iti, offset = (into_a + into_b) / 2, (into_b - into_a) / 2
    chance = 4 * np.sqrt(max(np.mean(own**-2.0) - 1, 0) / regression.rows)
    if iti < -max(chance, 0.02):
        raise InputError(
            f"the ITI comes out negative, {iti:.3f}, which the detector does not model: "
            "one track's bits may be inverted, or the ITI was over-cancelled. "
            "--equaliser serves such a channel"
        )
    if iti < -max(chance, 1e-3):
        notes.append(f"the ITI comes out slightly negative, {iti:.4f}, and is taken as 0")
    return max(0.0, round(float(iti), 6)), round(float(offset), 6) + 0.0


def _starts_known(design: Design, heads: Floats, bits: Bits, variance: float) -> bool:
    """Tell whether the first samples fit −1 ahead of them about as well as any other bits."""
    memory = design.trellis.memory
    histories = SYMBOL_BITS[unpack(np.arange(4**memory), memory)]  # the first is all −1
    costs = [np.sum((heads[:memory] - noiseless(design, bits[:memory], h)) ** 2) for h in histories]
    return bool(costs[0] - min(costs) <= 10 * variance)


def _phase(target: tuple[float, ...]) -> Iterator[str]:
    # Reflecting a zero into the unit circle keeps the spectrum, and multiplies h0 by its size.
    late_db = 20 * np.log10(np.maximum(np.abs(np.roots(target)), 1)).sum()
    if late_db > _LATE_DB:
        yield (
            f"the target is far from minimum phase (h0 is {late_db:.1f} dB weaker than it could "
            "be), so a reduced trellis may make many more errors than ML"
        )


def fit_plain(pairing: Pairing, request: Request, warnings: list[str]) -> ChannelFit:
    """Fit heads of zero mean and unit power. `warnings` are those found so far."""
    (heads, bits, _, mask), regression = pairing, pairing.regress()
    check_identifiable(regression, FEWEST_SYMBOLS)
    notes: list[str] = []
    delay, response, weights, _ = _choose_taps(regression, request.taps, notes)
    iti, iti_offset = _interference(weights, regression, notes)
    design = Design(np.round(response / response[0], 6), iti=iti, iti_offset=iti_offset)
    gain = weights.diagonal() * response[0]

    # The residual is that of the design as it is reported, in the target's units.
    memory = design.trellis.memory
    rows = shared_rows(len(heads), len(bits), range(delay, delay + memory + 1))
    used = bits[rows.start - delay - memory : rows.stop - delay]
    seen = heads[rows.start : rows.stop] / gain
    residual = seen - noiseless(design, used[memory:], used[:memory])
    kept = mask[rows.start : rows.stop]
    used, seen, residual = used[memory:][kept], seen[kept], residual[kept]
    level = residual.mean(axis=0)
    residual -= level
    energy = np.sum(np.square(design.target))
    variance = np.sum(residual**2) / (residual.size - memory - 6)
    variance = max(variance, energy / 2 * 10 ** (-limits.SNR_DB[1] / 10))
    snr_db = float(np.clip(10 * np.log10(energy / (2 * variance)), *limits.SNR_DB))

    blur = max(variance, NOISE_FLOOR * energy)
    known = delay == 0 and _starts_known(design, heads[:memory] / gain - level, bits, blur)
    noisy = bool(snr_db < -10 * np.log10(NOISE_FLOOR) - 10)
    if noisy:
        # A misfit would pass for noise that the heads share.
        notes += [*colour(residual, 0.05), *([] if notes else between_heads(residual))]
    design = design.replace(free_start=not known, snr_db=round(snr_db, 3), trellis=request.trellis)
    if noisy and (notes or heavy_tailed(residual)):
        design = calibrated(design, residual, used)
    notes = [f"{note}; {_CURE}" for note in (*notes, *_phase(design.target))]
    warnings = [*warnings, *notes, *(uneven(residual) if noisy else ())]
    # A dozen parameters cannot overfit, so the check needs no rows of its own.
    count = count_soft_errors(design, residual, used)
    warnings += check_error_rate(count.errors / count.bits, snr_db, describe_noise(count), warnings)
    warnings += check_predictions(count, snr_db, warnings)
    return ChannelFit(
        design.replace(gain=gain, offset=level * gain),
        snr_db,
        delay,
        len(residual),
        float(1 - np.sum(residual**2) / np.sum((seen - seen.mean(axis=0)) ** 2)),
        correlation(residual)[0] if variance == blur else 0.0,
        tuple(warnings),
    )
