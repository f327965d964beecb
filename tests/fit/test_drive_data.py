"""The fit and `unreliable` on any data and any damage. RSSE_DRAWS=100:400 runs those seeds."""

import math
import os
import re
from functools import cache

import numpy as np
import pytest

import drives
import rsse
from drive_data import SNR_DB, draw_capture

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")

SEEDS = range(*map(int, os.environ.get("RSSE_DRAWS", "0:14").split(":")))
TOLERANCE_DB = 0.5
BURST_ROWS, BURST_ERRORS = 48, 16  # noise alone gives error events of a few bits
SLIP_COST = 6  # wrong bits that a change of delay must save

# The draws that may be refused, and the cause that the message must then name.
REFUSALS = {
    "filler": "regular",
    "equal_tracks": "regular|equal|same bits",
    "run_length_limited": "regular",
    "short": "short|too few",
}


def fit_capture(samples, bits, rate):
    return rsse.fit_channel(samples, bits, equaliser=11, trellis="4,2,2", adaptive=rate != 1)


@cache
def fit_clean_capture(rate):
    bits = drives.random_bits(40_000, seed=10_000)
    return fit_capture(drives.noisy(drives.read(bits, rate), SNR_DB, 10_000, rate), bits, rate)


@cache
def count_fresh_errors(design, rate, snr_db, phase=0.0):
    """Return the errors on one fixed capture of random bits, after the acquisition."""
    bits = drives.random_bits(40_000, seed=10_001)
    samples = drives.noisy(drives.read(bits, rate, phase), snr_db, 10_001, rate)
    return drives.wrong(rsse.detect(design, samples), bits, range(2000, 39_000))[0]


def find_wrong_bits(decisions, bits, slip_symbols):
    """Return each row's wrong bits, on the path of delays that makes the fewest (Viterbi)."""
    delays = np.unique(np.arange(-6, 7) + np.array([[0], [round(slip_symbols)]]))
    indices = np.arange(len(decisions))[:, None] - delays
    costs = np.sum(decisions[:, None] != bits.take(indices, 0, mode="clip"), axis=2)
    totals, sources = np.zeros(len(delays)), []
    for row_costs in costs:
        stays = totals <= totals.min() + SLIP_COST
        sources.append(np.where(stays, np.arange(len(delays)), totals.argmin()))
        totals = np.minimum(totals, totals.min() + SLIP_COST) + row_costs
    wrong, state = np.zeros(len(costs), int), totals.argmin()
    for row in reversed(range(len(costs))):
        wrong[row], state = costs[row, state], sources[row][state]
    return wrong


@pytest.mark.thorough
@pytest.mark.parametrize("seed", SEEDS)
def test_a_fit_is_as_good_as_on_clean_data_or_refused_with_the_cause(seed):
    draw = draw_capture(seed)
    is_synchronous_step = draw.rate == 1 and draw.damage == "phase_step"
    try:
        fit = fit_capture(draw.samples, draw.bits, draw.rate)
    except rsse.InputError as error:
        causes = [REFUSALS[kind] for kind in (draw.data, draw.damage) if kind in REFUSALS]
        causes += ["phase|clock"] * is_synchronous_step
        assert any(re.search(cause, str(error)) for cause in causes), (draw.description, error)
        return
    clean = fit_clean_capture(draw.rate)
    assert abs(fit.snr_db - clean.snr_db) <= TOLERANCE_DB, draw.description

    # Without timing recovery, the design can suit only one side of a phase step.
    phases = [0.0, *[-draw.slip_symbols] * is_synchronous_step]
    errors = min(count_fresh_errors(fit.design, draw.rate, SNR_DB - 1, phase) for phase in phases)
    limit = count_fresh_errors(clean.design, draw.rate, SNR_DB - 1 - TOLERANCE_DB)
    assert errors <= limit + 2 * math.sqrt(limit), draw.description


@pytest.mark.thorough
@pytest.mark.parametrize("seed", SEEDS)
def test_every_burst_of_errors_is_unreliable(seed):
    draw = draw_capture(seed)
    with rsse.Detector(fit_clean_capture(draw.rate).design) as detector:
        decisions = np.concatenate([detector.push(draw.samples), detector.finish()])
    wrong = find_wrong_bits(decisions, draw.bits, draw.slip_symbols)
    has_burst = np.convolve(wrong, np.ones(BURST_ROWS, int)).max() >= BURST_ERRORS
    for first, last in detector.report.unreliable:
        wrong[first : last + 1] = 0
    unlisted = np.convolve(wrong, np.ones(BURST_ROWS, int))
    assert unlisted.max() < BURST_ERRORS, (draw.description, f"up to row {unlisted.argmax()}")
    if draw.damage == "none" and not has_burst:  # the loops can lose lock on filler bytes
        assert detector.report.warnings == (), draw.description
