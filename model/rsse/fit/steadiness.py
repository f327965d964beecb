"""Check that a capture suits a receiver without loops: one sampling phase and one baseline."""

import numpy as np

from rsse.errors import InputError
from rsse.fit.covariance import coupled
from rsse.fit.distortions import find_highpass
from rsse.fit.pairing import Pairing
from rsse.fit.phase import BLOCK, MIN_STEP, find_steps, get_slopes, measure_phases
from rsse.fit.regression import NOISE_FLOOR, REACH, Mask, Regression, shared_rows
from rsse.fit.residual import MATTERS
from rsse.trellis import Floats, Ints

_SIGMAS = 3
_MAX_COST = 0.05  # of the residual's power, or 0.2 dB
_MAX_EXCLUDED = 0.1  # of the rows, which may lie at another phase than the rest
_MIN_BIAS = 0.02  # of the bits' mean
_MAX_COLOUR = 0.25  # of the log of the bits' low-frequency power, against that of random bits
_MIN_EVIDENCE = 25  # log-likelihood ratio
_BASELINE_ROWS = 1 << 15
_REMEDY = "--equaliser with --adaptive would follow it"


def _get_drift_energy(phases: Floats, weights: Floats) -> float:
    """Return the residual energy that the phase's changes explain, or 0 if chance could.

    Noise is uncorrelated between neighbouring blocks, and a phase error is not.
    """
    scaled = (phases - np.average(phases, weights=weights)) * np.sqrt(weights)
    products = scaled[1:] * scaled[:-1]
    return float(products.sum() * (products.sum() > _SIGMAS * np.linalg.norm(products)))


def _find_other_phases(phases: Floats, weights: Floats, steps: Ints, row_count: int) -> Mask:
    """Return the rows beside a step, or between steps and off the longest segment's phase."""
    starts = np.r_[0, steps]
    pulls, totals = (np.add.reduceat(each, starts) for each in (phases * weights, weights))
    levels = pulls / (totals + 1e-30)
    is_other = np.abs(levels - levels[totals.argmax()]) > MIN_STEP
    blocks = np.repeat(is_other, np.diff(starts, append=len(phases)))
    blocks[steps - 1] = blocks[steps] = True
    return blocks.take(np.arange(row_count) // BLOCK, mode="clip")


def select_steady_phase(pairing: Pairing, has_slips: bool) -> tuple[Pairing, list[str]]:
    """Return the pairing without the few rows at another sampling phase, and any warning.

    Raise InputError if phase steps, or a drift that makes slips, spoil the fit.
    """
    heads, bits, peak, mask = pairing
    rows = shared_rows(len(heads), len(bits), range(peak - REACH, peak + REACH + 1))
    model, used = pairing.get_model(), np.zeros((len(heads), 1), bool)
    used[rows.start : rows.stop, 0] = mask[rows.start : rows.stop]
    residual = (heads - model) * used
    phases, weights = measure_phases(residual, get_slopes(model) * used)
    if (energy := np.sum(residual**2)) <= 100 * NOISE_FLOOR * used.sum() or not weights.any():
        return pairing, []
    cost = _get_drift_energy(phases, weights) / energy
    steps, sizes = find_steps(phases, weights * (weights > np.median(weights[weights > 0]) / 4))
    if len(steps):
        more = f", and {len(steps) - 1:,} more" * (len(steps) > 1)
        message = (
            f"the clock has a phase step of {sizes[0]:+.2f} bit near row {steps[0] * BLOCK:,}{more}"
        )
        excluded = mask & _find_other_phases(phases, weights, steps, len(mask))
        if excluded.sum() <= _MAX_EXCLUDED * mask.sum():
            message += f", so {excluded.sum():,} rows were left out: {_REMEDY}"
            return pairing._replace(mask=mask & ~excluded), [message]
    elif cost > MATTERS:
        deviation = np.sqrt(cost * energy / weights.sum())
        message = f"the clock drifts against the bits by {deviation:.2g} bit RMS or more"
    else:
        return pairing, []
    message += f". Its phase error is {cost:.0%} of the residual's power: {_REMEDY}"
    if cost > _MAX_COST and (len(steps) or has_slips):
        raise InputError(message)
    return pairing, [message]


def check_baseline(pairing: Pairing) -> None:
    """Raise InputError if AC coupling makes the fit depend on these bits' low frequencies.

    A receiver without loops takes the mean baseline for an offset, and its wander for noise.
    """
    heads, bits, peak, mask = pairing
    rows = np.flatnonzero(mask)[:_BASELINE_ROWS]
    used = bits[rows - peak]
    sums = np.add.reduceat(used, np.arange(0, len(used), BLOCK), dtype=float)
    colour = np.abs(np.log(np.mean(sums**2, axis=0) / BLOCK + 1e-9)).max()
    is_white = colour < max(_MAX_COLOUR, 4 * np.sqrt(2 / len(sums)))
    if is_white and np.abs(used.mean(axis=0)).max() < max(_MIN_BIAS, 4 / np.sqrt(len(used))):
        return
    heads, bits = heads[: rows[-1] + 1], bits[: rows[-1] + 1 - peak]

    def regress(highpass: float) -> Regression:
        return Pairing(heads, coupled(bits, highpass), peak, mask).regress()

    def get_cost(highpass: float) -> float:
        return float(np.log(regress(highpass).unexplained).mean())

    highpass = find_highpass(get_cost)
    if (get_cost(0) - get_cost(highpass)) * len(rows) < _MIN_EVIDENCE:
        return
    random = np.random.default_rng(0).choice([-1, 1], bits.shape)
    dc_gains = regress(highpass).pulses().sum(axis=0)
    actual, expected = (
        (each - coupled(each, highpass))[rows - peak] @ dc_gains.T for each in (bits, random)
    )
    noise = regress(0).residual_power.mean() + NOISE_FLOOR
    offset_error = np.mean(actual.mean(axis=0) ** 2) / noise
    wander_error = np.mean(actual.var(axis=0) - expected.var(axis=0)) / noise
    if (cost := offset_error + abs(wander_error)) > 2 * _MAX_COST:
        ones = " and ".join(f"{(1 + mean) / 2:.0%}" for mean in used.mean(axis=0))
        raise InputError(
            f"the capture is AC-coupled, with a corner near {highpass:.2g} of the bit rate, so its "
            f"baseline depends on the data. On these bits, with {ones} ones, it differs from that "
            f"on random bits by {cost:.0%} of the noise power: {_REMEDY}"
        )
