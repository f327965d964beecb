"""One period of written bits serves as all of them would, and other bits are never repeated."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter, max_len_seq

import rsse
from rsse.engines.patterns import repeats

pytestmark = [
    pytest.mark.filterwarnings("ignore::rsse.DesignWarning"),
    pytest.mark.usefixtures("short_pieces"),
]

DESIGN = rsse.Design("1,1.6,1.1,0.4", iti=0.2, free_start=True)
RANDOM = np.random.default_rng(3).choice([-1, 1], (30_000, 2))


def prbs(order):
    track = 2 * max_len_seq(order)[0] - 1
    return np.c_[track, np.roll(track, len(track) // 2)]


def read_back(bits, sigma=0.45, quiet=0):
    clean = lfilter([1, 1.6, 1.1, 0.4], 1, bits @ [[1, 0.2], [0.2, 1]], axis=0)
    samples = np.r_[np.zeros((quiet, 2)), clean]
    noise = np.random.default_rng(1).normal(0, sigma, samples.shape)
    noise[:quiet] /= 100
    return samples + noise


def written(period, start, symbols):
    return period[(start + np.arange(symbols)) % len(period)]


CASES = [(7, 0, 3000), (7, 40, 3000), (9, 500, 30_000), (13, 7000, 3000)]


@pytest.mark.parametrize("equaliser", [None, 7])
@pytest.mark.parametrize(("order", "start", "symbols"), CASES)
def test_a_period_fits_as_all_the_bits_do(order, start, symbols, equaliser):
    samples = read_back(bits := written(prbs(order), start, symbols))
    whole, one = (rsse.fit_channel(samples, b, 4, equaliser=equaliser) for b in (bits, prbs(order)))
    assert one.symbols > 0.95 * whole.symbols
    assert one.snr_db == pytest.approx(whole.snr_db, abs=0.1)
    # Where files do not line up, an equaliser's delay is that of the response's centre.
    assert (one.delay + start) % (2**order - 1) == (1 if equaliser and start else 0)


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize(("order", "start", "symbols"), [*CASES, (3, 2, 200_000)])
def test_a_period_counts_as_all_the_bits_do(tmp_path, order, start, symbols, told):
    samples = read_back(bits := written(prbs(order), start, symbols), sigma=0.8)
    np.save(capture := tmp_path / "capture.npy", samples)
    np.save(truth := tmp_path / "period.npy", prbs(order))
    errors = np.sum(rsse.detect(DESIGN, samples) != bits)
    found = rsse.detect_file(DESIGN, capture, truth=truth, delay=-start if told else None, jobs=1)
    assert errors and (found.bits, found.errors) == (bits.size, errors)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("equaliser", [None, 7])
def test_a_long_quiet_start_is_a_delay(periodic, equaliser):
    bits = written(prbs(7), 0, 2000) if periodic else RANDOM[:2000]
    truth = prbs(7) if periodic else bits
    fit = rsse.fit_channel(read_back(bits, quiet=50_000), truth, 4, equaliser=equaliser)
    assert fit.delay == 50_000 + bool(equaliser)
    assert fit.snr_db == pytest.approx(10 * np.log10(4.93 / 2 / 0.45**2), abs=0.5)


@pytest.mark.parametrize("order", [7, 11])
@pytest.mark.parametrize("lost_rows", [[3000], [27_000], [7000, 14_000, 21_000]])
def test_a_period_fits_across_slips(order, lost_rows):
    samples = np.delete(read_back(written(prbs(order), 40, 30_000)), lost_rows, axis=0)
    fit = rsse.fit_channel(samples, prbs(order), 4)
    assert fit.warnings[0].count("(1 symbol is missing)") == len(lost_rows)
    assert fit.symbols > 27_500
    assert fit.snr_db == pytest.approx(10 * np.log10(4.93 / 2 / 0.45**2), abs=0.1)


def sectors(preamble):
    bits = RANDOM.reshape(-1, 1000, 2).copy()
    bits[:, :preamble] = bits[0, :preamble]
    return bits.reshape(-1, 2), bits[0]


ONCE = {
    "a known start": (RANDOM, RANDOM[:127]),
    "a known middle": (RANDOM, RANDOM[9000:19_000]),
    "a part of the bits": (RANDOM[5000:9000], RANDOM),
    "a period and a half": (written(RANDOM[:128], 0, 9000), written(RANDOM[:128], 0, 192)),
    "sectors that share a preamble": sectors(300),
    "one track alone repeats": (
        both := np.c_[written(RANDOM[:500], 0, 30_000)[:, 0], RANDOM[:, 1]],
        both[:500],
    ),
}


@pytest.mark.parametrize("case", ONCE)
def test_other_bits_count_once(case):
    bits, truth = ONCE[case]
    assert repeats(read_back(bits), truth) is None and repeats(bits, truth) is None


PERIODS = written(prbs(9), 0, 100_000)
SLIPS = {
    "a row lost": (np.delete(PERIODS, 80_000, axis=0), PERIODS[:-1], 80_000, "1 symbol is"),
    "a row lost from a pattern": (np.delete(PERIODS, 50_000, 0), prbs(9), 50_000, "1 symbol is"),
    "a row lost from an early period": (np.delete(PERIODS, 700, 0), prbs(9), 700, "1 symbol is"),
    "a row repeated early": (np.r_[RANDOM[:5001], RANDOM[5000:-1]], RANDOM, 5000, "1 extra"),
}


@pytest.mark.parametrize("case", SLIPS)
def test_a_slip_is_named_and_counts_no_error(tmp_path, case):
    bits, truth, row, size = SLIPS[case]
    np.save(capture := tmp_path / "capture.npy", read_back(bits, sigma=0.2))
    np.save(file := tmp_path / "truth.npy", truth)
    result = rsse.detect_file(DESIGN, capture, truth=file)
    (message,) = result.warnings
    named = re.search(rf"slips against its written bits at row (\S+) \({size}", message)[1]
    assert int(named.replace(",", "")) == pytest.approx(row, abs=8)
    assert (result.slips, result.errors) == (1, 0)


def test_other_bits_ahead_of_a_pattern_are_named_or_skipped_with_a_delay(tmp_path):
    np.save(capture := tmp_path / "capture.npy", read_back(np.r_[RANDOM[:3000], PERIODS], 0.2))
    np.save(file := tmp_path / "truth.npy", prbs(9))
    (message,) = rsse.detect_file(DESIGN, capture, truth=file).warnings
    named = re.search(r"part from the decisions in rows 0 to (\S+):", message)[1]
    assert int(named.replace(",", "")) == pytest.approx(3000, abs=256)
    result = rsse.detect_file(DESIGN, capture, truth=file, delay=3000)
    assert (result.bits, result.errors, result.warnings) == (PERIODS.size, 0, ())
