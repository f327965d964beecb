"""What the adaptive front end does with a drive's troubles."""

import numpy as np
import pytest

import drives
import rsse
from drives import RATE, noisy, random_bits, read, wrong

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
either = pytest.mark.parametrize("engine", ["float", "fixed"])


def at(first, stop):
    return slice(round(first * RATE), round(stop * RATE))


def detected(heads, engine, **changes):
    with rsse.Detector(drives.fitted().replace(**changes), engine) as detector:
        return np.concatenate([detector.push(heads), detector.finish()]), detector.report


def is_erased(llrs, engine):
    """Return whether each row has the least LLR on both tracks."""
    min_llr = rsse.llr_step(drives.fitted().replace(soft=True)) if engine == "fixed" else 2**-10
    return np.abs(llrs).max(axis=1) <= min_llr


@either
@pytest.mark.parametrize("start", ["data", "preamble", "preambles in quadrature"])
def test_it_locks_in_1000_symbols_from_any_phase_within_1000_ppm(engine, start):
    for seed, phase in enumerate(np.arange(20) / 20):
        bits, ppm = random_bits(2100, seed), (-1000, 1000)[seed % 2]
        if start != "data":
            bits[:1000] = np.resize([1, 1, -1, -1], 1000)[:, None]
            bits[:1000, 1] = np.roll(bits[:1000, 1], start != "preamble")
        output, report = detected(noisy(read(bits, RATE, phase, ppm), 13, seed), engine)
        assert wrong(output, bits, range(1000, 2000))[0] <= 4, (phase, ppm)
        assert 900 < report.settled <= 1000


@either
def test_it_measures_the_clock(engine):
    _, report = detected(noisy(read(random_bits(20_000), ppm=-700), 13), engine)
    assert report.clock_ppm == pytest.approx(-700, abs=10)
    assert report.warnings == ()


@either
@pytest.mark.parametrize("defect", ["dropout", "asperity"])
def test_it_coasts_through_a_defect_and_erases_it(engine, defect):
    for seed in range(8):
        bits = random_bits(5000, seed)
        heads = read(bits, ppm=(-800, 800)[seed % 2])
        if defect == "dropout":
            heads[at(3000, 3200)] *= 0.3
        else:
            heads[3750:] += 2.4 * np.exp(-np.arange(len(heads) - 3750) / 80 / RATE)[:, None]
        llrs, _ = detected(noisy(heads, 13, seed), engine, soft=True)
        before, after = (wrong(llrs, bits, range(first, first + 1400)) for first in (1500, 3550))
        assert before[1] == after[1]
        assert after[0] <= 4
        erased = is_erased(llrs, engine)
        assert erased[3010 : 3190 if defect == "dropout" else 3100].mean() > 0.95
        assert np.r_[erased[1200:2900], erased[3600:4900]].mean() < 0.03


@either
@pytest.mark.parametrize("symbols", [700, 3000, 40_000])
@pytest.mark.parametrize("gap", ["zeros", "noise", "constant run", "one constant track", "rail"])
def test_it_recovers_from_a_gap(engine, gap, symbols):
    for seed in range(3):
        bits, end = random_bits(symbols + 6000, seed), 2000 + symbols
        if "constant" in gap:
            bits[2000:end, : 1 if "one" in gap else 2] = 1
        heads = read(bits, ppm=(-600, 0, 600)[seed])
        if "constant" not in gap:
            heads[at(2000, end)] = 99 * (gap == "rail")
        heads = noisy(heads, 13, seed)
        if gap == "zeros":
            heads[at(2000, end)] = 0
        output, _ = detected(heads, engine)
        assert wrong(output[-2000:], bits[-2000:], range(20, 1980))[0] <= 6, seed


@either
def test_it_follows_a_capture_of_another_gain(engine):
    for gain in (0.5, 1.5):
        bits = random_bits(6000)
        output, _ = detected(gain * noisy(read(bits), 13), engine)
        assert wrong(output, bits, range(2000, 5900))[0] <= 8


@either
def test_the_output_does_not_depend_on_the_pieces(engine):
    heads = noisy(read(random_bits(3000)), 11)
    with rsse.Detector(drives.fitted().replace(soft=True), engine) as detector:
        pieces = [*map(detector.push, np.split(heads, [0, 1, 7, 1300])), detector.finish()]
    assert (np.concatenate(pieces) == detected(heads, engine, soft=True)[0]).all()


@pytest.mark.parametrize(
    ("symbols", "spoil", "message"),
    [
        (600, lambda heads: heads, "too short to find the clock in"),
        (5000, lambda heads: heads / 50, "no signal throughout"),
        (5000, lambda heads: heads * (np.arange(len(heads)) // 2000 != 1)[:, None], "at row 2,1"),
    ],
)
def test_a_frame_without_a_lock_gets_a_warning(symbols, spoil, message):
    with pytest.warns(rsse.DesignWarning, match=message):
        rsse.detect(drives.fitted(), spoil(noisy(read(random_bits(symbols)), 13)))


@pytest.mark.parametrize("engine", ["float", "bcjr"])
def test_priors_belong_to_the_output_rows(engine):
    design, bits = drives.fitted().replace(soft=True, snr_db=9), random_bits(20_000)
    heads = noisy(read(bits), 10)
    alone = rsse.detect(design, heads, engine)
    errors, delay = wrong(alone, bits, rows := range(1500, 19_900))
    priors = 3.0 * bits.take(np.arange(len(alone)) - delay, 0, mode="clip")
    assert wrong(rsse.detect(design, heads, engine, priors=priors), bits, rows)[0] < errors / 3
    for rows in (priors[:-1], np.r_[priors, priors]):
        with pytest.raises(rsse.InputError, match=f"priors for {len(rows):,} symbols"):
            rsse.detect(design, heads, engine, priors=rows)


@either
def test_each_acquisition_gets_the_least_llr(engine):
    bits = random_bits(7000)
    heads = read(bits, phase=0.5)
    heads[at(2500, 3500)] = 0
    heads = noisy(heads, 13)
    llrs, report = detected(heads, engine, soft=True)
    erased = is_erased(llrs, engine)
    assert erased[: report.settled].all()
    assert erased[2520:4400].all()
    assert np.r_[erased[report.settled : 2400], erased[4600:-50]].mean() < 0.002
    assert np.array_equal(np.sign(llrs), detected(heads, engine)[0])


@either
@pytest.mark.parametrize("deviation", [0, 0.05, 0.2, 0.3, 0.4, 0.6, 1, 3, 30])
def test_noise_without_a_signal_gets_the_least_llr(engine, deviation):
    design = drives.fitted()
    noise = np.random.default_rng(1).normal(0, deviation, (40_000, 2))
    llrs, _ = detected(noise * design.gain + design.offset, engine, soft=True)
    assert is_erased(llrs, engine).all()


@either
def test_a_signal_that_turns_into_noise_gets_the_least_llr(engine):
    heads = noisy(read(random_bits(8000)), 10)
    heads[at(3000, 8000)] = np.random.default_rng(2).permutation(heads[at(3000, 8000)])
    assert is_erased(detected(heads, engine, soft=True)[0], engine)[3300:].all()


@either
def test_a_signal_at_a_ber_above_one_percent_is_not_erased(engine):
    design, bits = drives.fitted(snr_db=8).replace(soft=True), random_bits(60_000)
    llrs = rsse.detect(design, noisy(read(bits), 8), engine)
    assert wrong(llrs, bits, range(1000, 59_000))[0] > 0.01 * 2 * 58_000
    assert np.mean(np.abs(llrs[1000:]).max(axis=1) <= np.abs(llrs[:900]).max()) < 0.03
