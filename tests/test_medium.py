import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.signal import welch

from rsse import Design, InputError, Medium, channel, readback, sampling

UNLIKE = "t50=1.1/1.35,iti=0.15/0.35,skew=0.4"


def waveform(bits, t50, times, moves=0.0):
    """A track's signal as a sum of transitions, each at its own place. It is −1 before the bits."""
    steps = np.diff(np.r_[-1, bits]) / 2
    places = np.arange(len(bits)) - 0.5 - moves
    return -1 + (np.vectorize(math.erf)(0.954 * (times[:, None] - places) / t50) + 1) @ steps


def test_read_back_is_a_sum_of_transitions(monkeypatch):
    monkeypatch.setattr(channel, "_PIECE", 7)  # so that seams are compared too
    samples, bits = readback(Design(), 200, 60, medium=UNLIKE)
    times = np.arange(50.0)
    for head, (t50, iti, skew) in enumerate([(1.1, 0.15, 0), (1.35, 0.35, 0.4)]):
        own, other = (waveform(bits[:, track], t50, times - skew) for track in (head, 1 - head))
        assert samples[:50, head] == pytest.approx(own + iti * other, abs=1e-5)


def test_jitter_has_the_power_of_displaced_transitions_and_both_heads_see_it():
    clean, bits = readback(Design(), 200, 50_000, medium="t50=1.2,iti=0.5")
    jitter = readback(Design(), 200, 50_000, medium="t50=1.2,iti=0.5,jitter=0.02")[0] - clean
    track, times = bits[:800, 0], np.arange(800.0)
    moves = np.random.default_rng(0).normal(0, 0.02, 800)
    power = np.var(waveform(track, 1.2, times, moves) - waveform(track, 1.2, times))
    assert np.cov(jitter.T) == pytest.approx(power * np.array([[1.25, 1], [1, 1.25]]), rel=0.2)


def test_snr_is_the_mean_pulse_energy_over_twice_the_noise():
    lone, times = np.where(np.arange(21) == 10, 1, -1), np.arange(21.0)
    pulses = [(waveform(lone, t50, times - skew) + 1) / 2 for t50, skew in [(1.1, 0), (1.35, 0.4)]]
    noisy, clean = (readback(Design(), snr, 100_000, medium=UNLIKE)[0] for snr in (10, 200))
    assert np.sum(np.square(pulses)) / 2 / (2 * np.var(noisy - clean)) == pytest.approx(10, 0.02)


def test_an_equalised_design_gets_its_own_gain_and_offset():
    design = Design(equaliser=[np.eye(2)], gain=(0.05, 2), offset=(0.4, -1))
    samples, _ = readback(design, 200, 100_000, medium=UNLIKE)
    assert samples.std(axis=0) == pytest.approx([0.05, 2], rel=0.02)
    assert (samples.mean(axis=0) - design.offset) / design.gain == pytest.approx([0, 0], abs=0.03)
    with pytest.raises(InputError, match="give a medium"):
        readback(design, 10, 100)


def test_text_reads_back_equal():
    assert Medium.parse(str(Medium.parse(UNLIKE))) == Medium((1.1, 1.35), (0.15, 0.35), skew=0.4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("iti=0.2", "needs t50"),
        ("t50=1,jiter=0.1", "did you mean 'jitter'"),
        ("t50=1,t50=2", "twice"),
        ("t50=1/2/3", "one a head"),
        ("t50=1,skew=0/1", "skew must be a number"),
        ("t50=0", "t50 must be from"),
        ("t50=1,iti=nan", "finite"),
        ("t50=1,oversampling=65", "oversampling must be from 1 to 64"),
        ("t50=1,period=1000", "that of wander, runout and fade"),
        ("t50=1,wander=50,period=300", "turn its clock back"),
        ("1.2", "not of the form"),
        ("", "not of the form"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Medium.parse(text)


def test_each_sample_is_read_at_its_own_time_through_heads_that_bend_and_drift(monkeypatch):
    monkeypatch.setattr(sampling, "_PIECE", 23)
    keys = "oversampling=2.7,ppm=4000,wander=1.5,runout=0.1,asymmetry=0.2,fade=0.3,period=120"
    samples, bits = readback(Design(), 200, 160, medium=f"{UNLIKE},{keys}")
    assert (len(bits), len(samples)) == (160, math.ceil(160 * 2.7 / 1.004))

    def expected(start):
        times = start + np.arange(400) * 1.004 / 2.7
        swing = np.sin(2 * np.pi * times / 120)
        for head, (t50, iti, skew) in enumerate([(1.1, 0.15, 0), (1.35, 0.35, 0.4)]):
            at = times + 1.5 * swing - skew
            own, other = (waveform(bits[:, track], t50, at) for track in (head, 1 - head))
            read = own + (iti + (-1) ** head * 0.1 * swing) * other
            yield (read + 0.2 * read**2) * (1 + 0.3 * swing)

    def misfit(start):
        return np.abs(np.transpose([*expected(start)]) - samples[:400]).max()

    assert minimize_scalar(misfit, bounds=(0, 1)).fun < 1e-3


def test_the_start_phase_follows_the_seed_and_is_zero_at_one_sample_a_bit():
    def start(medium, seed):
        samples, bits = readback(Design(), 200, 40, seed, medium=medium)
        times = np.arange(30) / Medium.parse(medium).oversampling
        starts = np.arange(-10, 60) / 50
        misfits = [np.std(waveform(bits[:, 0], 1, s + times) - samples[:30, 0]) for s in starts]
        return starts[np.argmin(misfits)]

    starts = {start("t50=1,oversampling=2", seed) for seed in range(6)}
    assert len(starts) > 3
    assert all(0 <= each <= 1 for each in starts)
    assert start("t50=1,ppm=1", 3) == 0


def test_ac_coupling_halves_the_power_at_its_corner(monkeypatch):
    monkeypatch.setattr(sampling, "_PIECE", 1000)
    plain, coupled = (
        readback(Design(), 200, 60_000, medium=f"t50=1,oversampling=2{key}")[0][:, 0]
        for key in ("", ",highpass=0.01")
    )
    frequencies, before = welch(plain, fs=2, nperseg=2000, detrend=False)
    ratio = welch(coupled, fs=2, nperseg=2000, detrend=False)[1] / before
    at = [5, 10, 30, 200]
    assert ratio[at] == pytest.approx(1 / (1 + (0.01 / frequencies[at]) ** 2), rel=0.05)


def test_oversampling_keeps_the_noise_in_the_bit_rates_band():
    def noise(medium):
        noisy, clean = (readback(Design(), snr, 20_000, medium=medium)[0] for snr in (10, 200))
        return np.var(noisy - clean)

    assert noise("t50=1.2,oversampling=5") == pytest.approx(5 * noise("t50=1.2"), rel=0.03)
