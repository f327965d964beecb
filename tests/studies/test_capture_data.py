"""Studies on simulated captures whose bits are unbalanced or padded, or that slip or have gaps."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

import drives
import rsse
from drive_data import DATA
from rsse.channel import noise_sigma, noiseless
from rsse.studies.contender import Contender, at_snr
from rsse.studies.frames import count_frame
from rsse.studies.link import Link
from rsse.studies.recording import Recording

PLAIN = rsse.Design("dicode", iti=0.2, trellis="2", free_start=True)
LOW_PASS = rsse.Design("1,0.6", iti=0.2, trellis="2", free_start=True)
BITS = drives.random_bits(40_000)


def read_plain(design, bits, snr_db):
    noise = np.random.default_rng(1).standard_normal(bits.shape)
    return noiseless(design, bits) + noise_sigma(design, snr_db) * noise


def draw_unbalanced(fraction, symbol_count=30_000):
    return np.where(np.random.default_rng(2).random((symbol_count, 2)) < fraction, 1, -1)


def count_ber(design, recording, snr_db):
    """Return the BER and the slips of a study's frames at `snr_db`."""
    detector = at_snr(Contender(design, "float", Link(capture=recording)), snr_db)[1], "float"
    frames = (recording.frame(piece, snr_db) for piece in range(recording.pieces))
    errors, _, *slips = np.sum([count_frame([detector], frame)[0] for frame in frames], axis=0)
    return errors / (2 * recording.symbols), sum(slips)


def detect_adaptive_ber(snr_db):
    """Return `detect`'s BER on an undamaged capture of the simulated drive."""
    decisions = rsse.detect(drives.fitted(), drives.noisy(drives.read(BITS), snr_db), "float")
    rows = range(4000, 39_000)
    return drives.wrong(decisions, BITS, rows)[0] / (2 * len(rows))


@pytest.mark.parametrize("kind", ["30% ones", "70% ones", "text", "run_length_limited"])
def test_the_snr_does_not_depend_on_the_statistics_of_the_bits(kind):
    if kind in DATA:
        bits = DATA[kind](np.random.default_rng(0), 30_000)
    else:
        bits = draw_unbalanced(int(kind[:2]) / 100)
    recording = Recording(LOW_PASS, read_plain(LOW_PASS, bits, 12), bits)
    assert (recording.snr_db, recording.jitter) == (pytest.approx(12, abs=0.1), 0)


def test_offset_and_ac_coupling_are_no_noise_on_unbalanced_bits():
    bits, pole = draw_unbalanced(0.7), np.exp(-2 * np.pi * 1e-3)
    signal = noiseless(LOW_PASS, bits)
    coupled = signal - lfilter([1 - pole], [1, -pole], signal - signal.mean(axis=0), axis=0) + 0.2
    samples = read_plain(LOW_PASS, bits, 12) - signal + coupled
    assert Recording(LOW_PASS, samples, bits).snr_db == pytest.approx(12, abs=0.1)


@pytest.mark.parametrize(("lost_count", "size"), [(1, "1 symbol is missing"), (-700, "700 extra")])
def test_a_slip_is_named_and_leaves_the_required_snr(cli, lost_count, size):
    samples = read_plain(PLAIN, BITS, 12)
    rsse.save_design(PLAIN, "d.toml")
    np.save("in.npy", np.r_[samples[:30_000], samples[30_000 + lost_count :]])
    np.save("bits.npy", BITS)
    files = "--design=d.toml", "--capture=in.npy", "--truth=bits.npy"
    outcome = cli("loss", *files, "--ber=0.01", "--jobs=1", "--json")
    (slip_row,) = re.findall(rf"at row ([\d,]+) \({size}", outcome.err)
    assert int(slip_row.replace(",", "")) == pytest.approx(30_000, abs=8)
    assert outcome.err.count("warning") == 1
    noisy = read_plain(PLAIN, BITS, outcome.json["rows"][0]["snr_db"])
    assert np.mean(rsse.detect(PLAIN, noisy, "float") != BITS) == pytest.approx(0.01, rel=0.06)


def test_silence_in_place_of_the_signal_is_named_and_left_out():
    samples = read_plain(PLAIN, BITS, 12)
    samples[9000:12_000] -= noiseless(PLAIN, BITS)[9000:12_000]
    with pytest.warns(
        rsse.DesignWarning, match=r"does not follow its bits in rows 8,9\d\d to 12,0"
    ):
        assert Recording(PLAIN, samples, BITS).snr_db == pytest.approx(12, abs=0.1)


@pytest.mark.parametrize("start", [0, 12_000, 24_000])
def test_constant_padding_does_not_lower_the_ber(start):
    bits = BITS.copy()
    bits[start : start + 16_000] = 1
    recording = Recording(LOW_PASS, read_plain(LOW_PASS, bits, 12), bits)
    expected = np.mean(rsse.detect(LOW_PASS, read_plain(LOW_PASS, BITS, 5), "float") != BITS)
    assert count_ber(LOW_PASS, recording, 5)[0] == pytest.approx(expected, rel=0.1)
    assert 22_000 < recording.symbols <= 24_000


def test_a_capture_that_is_mostly_padding_is_refused_with_the_symbols_that_count():
    bits = np.r_[BITS[:5000], np.ones((30_000, 2), np.int8)]
    with pytest.raises(rsse.InputError, match=r"of which 4,\d\d\d count: the rest are padding"):
        rsse.snr_loss(LOW_PASS, 0.01, capture=read_plain(LOW_PASS, bits, 12), truth=bits)


def lose_samples(samples):
    return np.delete(samples, [20_000, 20_001], axis=0), BITS


def insert_gaps(samples):
    """Return records with gaps of 720.8 bits between them, so that each has its own phase."""
    gap = drives.noisy(np.zeros((901, 2)), 13)
    return np.concatenate([np.r_[record, gap] for record in np.array_split(samples, 4)]), BITS


def insert_padding(samples):
    padding = np.ones((8000, 2), np.int8)
    padding_samples = drives.noisy(drives.read(np.r_[padding, padding])[20:10_020], 13)
    bits = np.r_[BITS[:20_000], padding, BITS[20_000:]]
    return np.r_[samples[:25_000], padding_samples, samples[25_000:]], bits


@pytest.mark.thorough
@pytest.mark.parametrize("damage", [lose_samples, insert_gaps, insert_padding])
def test_an_adaptive_design_has_the_ber_of_the_undamaged_capture(damage, recwarn):
    recording = Recording(drives.fitted(), *damage(drives.noisy(drives.read(BITS), 13)))
    assert len(recwarn) == (damage is not insert_padding)
    assert recording.snr_db == pytest.approx(13, abs=0.1) and recording.symbols > 27_000
    ber, slips = count_ber(drives.fitted(), recording, 9)
    # The loops start anew for each piece, and now and then lock late or need a second start.
    assert 0.9 < ber / detect_adaptive_ber(9) < 1.4 and slips < recording.pieces / 8


@pytest.mark.thorough
def test_an_adaptive_design_measures_the_snr_of_unbalanced_bits():
    bits = draw_unbalanced(0.7, 20_000)
    recording = Recording(drives.fitted(), drives.noisy(drives.read(bits), 13), bits)
    assert recording.snr_db == pytest.approx(13, abs=0.1)
