"""The simulated data, channel, noise and error count."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats

from rsse import Design, Medium, detect, readback
from rsse.channel import noiseless
from rsse.fit.equaliser import design_for_medium
from rsse.kernel.batch import FRAMES
from rsse.kernel.information import least_cost
from rsse.kernel.lanes import lane_detector
from rsse.kernel.metric import sample_unit
from rsse.kernel.simulation import (
    BATCH_SYMBOLS,
    CELL,
    CELLS,
    EQUALISER_LEAD,
    LEAD,
    TAIL,
    count_errors,
    library,
    read_back_batch,
)
from rsse.medium import convolve
from rsse.trellis import SYMBOL_BITS


def gaussian_pairs(words):
    columns, pairs = words.T.astype(np.uint32, order="C"), np.empty((2, len(words)), np.float32)
    library(2).gaussian_pairs(*columns, len(words), *pairs)
    return pairs.T.astype(float)


def noise_of(design, snr_db, batch, length=4096):
    samples, written = read_back_batch(design, snr_db, 0, batch, length)
    clean = np.stack([noiseless(design, SYMBOL_BITS[frame]) for frame in written.T], axis=-1)
    return samples * sample_unit(design) - clean, written


def test_noise_has_the_snrs_power_and_nothing_is_correlated():
    design = Design("pr2", iti=0.3, iti_offset=0.2)  # ‖h‖² = 6, so 10 dB means σ² = 0.3
    (noise, written), (later, _) = noise_of(design, 10, 0), noise_of(design, 10, 1)
    a, b, bits = noise[:, 0], noise[:, 1], SYMBOL_BITS[written] * 0.3**0.5
    series = [a, b, np.roll(a, 1, 0), np.roll(a, 1, 1), later[:, 0], bits[..., 0], bits[..., 1]]
    series.append(np.roll(bits[..., 0], 1, 0))
    assert np.cov([x.ravel() for x in series]) == pytest.approx(0.3 * np.eye(8), abs=0.005)
    assert stats.kstest(noise.ravel() / 0.3**0.5, "norm").pvalue > 0.001


@pytest.mark.parametrize("sigmas", [3, 4, 5, 6, 6.5])
def test_the_tail_is_gaussian(sigmas):
    """Only a small first word can reach the tail, so draw from those and scale the count."""
    rng, count = np.random.default_rng(0), 1_000_000
    limit = 2 * int(np.ceil(2**31 * np.exp(-(sigmas**2) / 2)))
    words = np.stack([rng.integers(limit, size=count), rng.integers(2**32, size=count)], axis=1)
    pairs = gaussian_pairs(words)
    for side in (pairs > sigmas, pairs < -sigmas):
        assert side.mean(axis=0) * limit / 2**32 == pytest.approx(
            [stats.norm.sf(sigmas)] * 2, rel=0.03
        )


def test_the_radius_is_exact_out_to_7_sigma():
    first = np.unique(np.geomspace(1, 2**32 - 1, 2000).astype(np.int64))
    radius = np.hypot(*gaussian_pairs(np.stack([first, 0 * first], axis=1)).T)
    assert radius**2 == pytest.approx(-2 * np.log((first // 2 * 256 + 0.5) / 2**39), abs=5e-5)
    assert radius.max() > 7.4


@pytest.mark.parametrize(
    ("sigmas", "symbols"),
    [(1, 10**6), (4, 10**8), pytest.param(6, 4 * 10**10, marks=pytest.mark.slow)],
)
def test_ber_without_interference_is_the_q_function(sigmas, symbols):
    """Through the whole kernel, so that the generator itself is shown to reach the tail."""
    design = Design("1,0", iti=0, trellis="1")
    errors = count_errors([(design, "float")], 10 * np.log10(sigmas**2 / 2), 0, 0, symbols)[0, 0]
    low, high = stats.binom.interval(0.999, 2 * symbols, stats.norm.sf(sigmas))
    assert low <= errors <= high


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("symbols", [1, CELL + 5, BATCH_SYMBOLS])
def test_counts_equal_a_recount_of_the_decisions(engine, symbols):
    design = Design("pr2", trellis="4,2")
    samples, written = read_back_batch(design, -3, 9, 4, LEAD + CELLS * CELL + TAIL)
    wrong = (
        SYMBOL_BITS[lane_detector(design, engine).detect(samples)] != SYMBOL_BITS[written]
    ).sum(-1)
    cells = wrong[LEAD:-TAIL].reshape(CELLS, CELL, FRAMES).swapaxes(1, 2).ravel()
    cells = np.where(np.arange(BATCH_SYMBOLS) < symbols, cells, 0).reshape(-1, CELL).sum(axis=1)
    assert count_errors([(design, engine)], -3, 9, 4, symbols).tolist() == [
        [cells.sum(), cells @ cells]
    ]


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_frame_edges_do_not_bias_the_count(engine):
    design, length = Design("epr4", trellis="4,2,2"), LEAD + 200 + TAIL
    errors = np.zeros(length)
    for batch in range(400):
        samples, written = read_back_batch(design, 5, 0, batch, length)
        errors += (lane_detector(design, engine).detect(samples) != written).sum(axis=1)
    usual = errors[LEAD + 50 : LEAD + 150].mean()
    for counted_edge in (errors[LEAD : LEAD + 16], errors[-TAIL - 16 : -TAIL]):
        assert counted_edge.mean() == pytest.approx(usual, rel=0.12)
    assert errors[-1] > 2 * usual  # the true edge, which is why it is not counted


MATRIX = Design("1,0.3,-0.1,0.8; 0.5,0.2,0,-0.6; 0,0.1,0.3,0.2", trellis="4,2")
MEDIUM = Medium((1.1, 1.35), (0.15, 0.35), jitter=0.06, skew=0.4)


def equalised(snr_db=10, **options):
    return design_for_medium(MEDIUM, snr_db, 9, 3).replace(trellis="4,2", **options)


def test_a_matrix_target_is_read_back_as_in_the_model():
    noise, _ = noise_of(MATRIX, 10, 0)
    # ‖h‖² is the mean of the diagonals' energies, 1.25 and 1.04.
    assert noise.var(axis=(0, 2)) == pytest.approx([1.145 / 20] * 2, rel=0.02)


def test_a_medium_has_the_models_pulses_jitter_and_noise():
    """Against the other simulator, in what is left of each head once the pulses are taken away."""
    design, reach = equalised(), MEDIUM.reach
    pulses = MEDIUM.pulses / MEDIUM.signal_rms[:, None]

    def spread(heads, bits):
        left = heads[2 * reach :] - convolve(pulses, bits)
        flips = np.diff(bits, axis=0)[reach - 1 : -reach, 0] != 0
        return [*np.cov(np.c_[left[1:], left[:-1]].T).ravel(), *left[flips].var(axis=0)]

    samples, written = read_back_batch(design, 22, 0, 0, 8000, MEDIUM)
    ours = np.mean([spread(samples[..., f], SYMBOL_BITS[written[:, f]]) for f in range(FRAMES)], 0)
    heads, bits = readback(design, 22, 300_000, medium=MEDIUM)
    theirs = spread(np.roll(heads, reach, axis=0), bits)
    assert ours == pytest.approx(theirs, abs=0.015 * max(theirs))


@pytest.mark.parametrize(
    ("engine", "options"),
    [
        ("float", {}),
        ("fixed", {"gain": (0.3, -0.2), "offset": (0.1, -0.05), "adc_bits": 5, "sample_bits": 5}),
        ("fixed", {"adc_bits": 12, "weight_bits": 18, "adc_full_scale": 1.5}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(clip the ADC|the noise is not the design's)")
def test_counts_on_a_medium_equal_the_engines_on_the_same_capture(engine, options):
    design, length = equalised(**options), LEAD + CELLS * CELL + TAIL + 96
    samples, written = read_back_batch(design, 8, 3, 1, length, MEDIUM)
    counted, errors = slice(EQUALISER_LEAD + LEAD, EQUALISER_LEAD + LEAD + CELL), []
    for frame in range(FRAMES):
        capture = samples[MEDIUM.reach :, :, frame] * np.array(design.gain) + design.offset
        wrong = detect(design, capture[:1500], engine) != SYMBOL_BITS[written[:1500, frame]]
        errors.append(wrong[counted].sum())
    found = count_errors([(design, engine)], 8, 3, 1, FRAMES * CELL, MEDIUM)
    assert sum(errors) > 300 and found.tolist() == [[sum(errors), np.dot(errors, errors)]]


@pytest.mark.thorough
def test_a_medium_gives_the_same_counts_in_any_company_and_instruction_set(monkeypatch):
    detectors = [(equalised(), "float"), (equalised(depth=200), "fixed"), (equalised(4), "float")]
    detectors.append((equalised(soft=True), "bcjr"))
    together = count_errors(detectors, 8, 5, 0, 50_000, MEDIUM)
    for detector, sums in zip(detectors, together, strict=True):
        alone = count_errors([detector], 8, 5, 0, 50_000, MEDIUM)[0]
        assert np.array_equal(alone, sums[: len(alone)])

    script = (
        "import pickle, sys; from rsse.kernel.simulation import count_errors;"
        "print(count_errors(*pickle.load(sys.stdin.buffer)).tolist())"
    )
    monkeypatch.setenv("RSSE_KERNEL_FLAGS", "")
    work = pickle.dumps((detectors, 8, 5, 0, 50_000, MEDIUM))
    plain = subprocess.check_output([sys.executable, "-c", script], input=work)
    assert json.loads(plain) == together.tolist()


@pytest.mark.parametrize(
    ("engine", "snr_db", "assumed_db", "symbols"),
    [
        ("bcjr", 6, 6, BATCH_SYMBOLS),
        ("float", -5, -5, BATCH_SYMBOLS),
        ("float", 6, 27, 5 * CELL + 9),
        ("float", 9, 1, BATCH_SYMBOLS),
    ],
)
def test_the_sums_give_the_llrs_cost_at_their_best_scale(engine, snr_db, assumed_db, symbols):
    design = Design("pr2", trellis="4,2", soft=True, snr_db=assumed_db)
    samples, written = read_back_batch(design, snr_db, 9, 4, LEAD + CELLS * CELL + TAIL)
    signed = lane_detector(design, engine).llrs(samples).swapaxes(1, 2) * SYMBOL_BITS[written]
    in_order = signed[LEAD:-TAIL].reshape(CELLS, CELL, FRAMES, 2).swapaxes(1, 2).reshape(-1, 2)

    def costs(log_scale):
        return np.logaddexp(0, -np.exp(log_scale) * in_order[:symbols].astype(float)) / np.log(2)

    best = optimize.minimize_scalar(lambda x: costs(x).sum(), bounds=(-9, 4), method="bounded")
    cells = np.add.reduceat(costs(best.x).sum(axis=1), range(0, symbols, CELL))
    cost, squares = least_cost(count_errors([(design, engine)], snr_db, 9, 4, symbols)[0, 2:])
    assert cost == pytest.approx(best.fun, rel=0.002)
    assert squares == pytest.approx(cells @ cells, rel=0.1)
