"""The fit does not depend on the written bits' statistics. Every capture is simulated."""

import numpy as np
import pytest
from scipy.signal import lfilter

import drives
import rsse
from drive_data import DATA
from drives import noisy, random_bits, read
from rsse.fit import channel_fit
from rsse.fit.excitation import find_informative
from rsse.fit.lock import find_clocks

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
SIZE = {"equaliser": 11, "trellis": "4,2,2"}
ADAPTIVE = {**SIZE, "adaptive": True}
SYMBOL_COUNT = 12_000


def draw_bits(kind):
    rng = np.random.default_rng(1)
    if kind == "70% ones":
        return np.where(rng.random((SYMBOL_COUNT, 2)) < 0.7, 1, -1)
    return DATA[kind](rng, SYMBOL_COUNT)


def couple(heads, corner):
    """Return the heads through AC coupling with one pole, at `corner` of the sample rate."""
    return lfilter([1, -1], [1, -np.exp(-2 * np.pi * corner)], heads, axis=0)


def test_unbalanced_bits_give_no_offset_and_no_corner():
    bits = draw_bits("70% ones")
    fit = rsse.fit_channel(noisy(read(bits), 13), bits, **ADAPTIVE)
    assert (fit.highpass, fit.warnings) == (0, ())
    assert fit.offset == pytest.approx((0, 0), abs=0.015)
    assert fit.snr_db == pytest.approx(drives.fitted().snr_db, abs=0.25)
    fresh = random_bits(10_000, 1)
    decisions = rsse.detect(fit.design, noisy(read(fresh), 13, 1), "float")
    assert drives.wrong(decisions, fresh, range(2000, 9900))[0] < 5


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["70% ones", "text"])
def test_coupling_and_asymmetry_are_found_on_unbalanced_bits(kind):
    def fit_drive(bits):
        heads = read(bits)
        heads = couple(heads + 0.1 * heads**2, 1e-3 / drives.RATE)
        return rsse.fit_channel(noisy(heads, 12) + 0.3, bits, **ADAPTIVE)

    fit, expected = fit_drive(draw_bits(kind)), fit_drive(draw_bits("random"))
    assert fit.highpass == pytest.approx(1e-3, rel=0.1)
    assert fit.offset == pytest.approx(expected.offset, abs=0.025)
    assert fit.gain == pytest.approx(expected.gain, rel=0.04)
    assert fit.snr_db == pytest.approx(expected.snr_db, abs=0.4)


@pytest.mark.parametrize("kind", ["70% ones", "text", "run_length_limited", "padded"])
def test_a_fixed_equaliser_is_that_of_random_bits(kind):
    fit, expected = (
        rsse.fit_channel(noisy(read(bits, 1), 12, rate=1) + 0.3, bits, **SIZE)
        for bits in (draw_bits(kind), draw_bits("random"))
    )
    assert fit.offset == pytest.approx((0.3, 0.3), abs=0.01)
    assert np.array(fit.target) == pytest.approx(np.array(expected.target), abs=0.06)
    assert (fit.snr_db, fit.warnings) == (pytest.approx(expected.snr_db, abs=0.2), ())


def test_a_fixed_offset_is_refused_on_unbalanced_bits_behind_ac_coupling():
    unbalanced, random = (
        (noisy(couple(read(bits, 1), 1e-3), 14, rate=1), bits)
        for bits in (draw_bits("70% ones"), draw_bits("random"))
    )
    with pytest.raises(rsse.InputError, match=r"AC-coupled.* 70% and 70% ones.*--adaptive"):
        rsse.fit_channel(*unbalanced, **SIZE)
    assert rsse.fit_channel(*random, **SIZE).held_out_ber < 0.005


@pytest.mark.parametrize("rate", [1, 1.25])
def test_padding_is_not_counted_as_held_out_data(rate):
    bits = random_bits(16_000)
    bits[11_000:] = 1
    samples = noisy(read(bits, rate), 8, rate=rate)
    fit = rsse.fit_channel(samples, bits, **SIZE, adaptive=rate != 1)
    decisions = rsse.detect(fit.design, samples, "float")
    expected = drives.wrong(decisions, bits, range(1000, 11_000))[0] / 20_000
    assert (fit.held_out_ber, fit.warnings) == (pytest.approx(expected, rel=0.4), ())
    assert fit.held_out_bits == pytest.approx(2 * 11_000 / 4, rel=0.05)


def make_short_records():
    bits = -np.ones((2096, 2), int)
    bits.reshape(4, -1, 2)[:, :24] = random_bits(96).reshape(4, 24, 2)
    return bits


def make_filler():
    bits = np.resize([[1, 1], [1, -1], [-1, 1], [-1, 1]], (6, 4000, 2))
    bits[:, :64] = random_bits(6 * 64).reshape(6, 64, 2)
    return bits.reshape(-1, 2)


@pytest.mark.parametrize("rate", [1, 2.5])
@pytest.mark.parametrize(
    ("bits", "message"),
    [
        (make_short_records(), "track a is constant.*DC offset"),
        (make_filler(), "repeats a short pattern.*harmonics"),
        (random_bits(4000)[:, [0, 0]], "copies the other.*ITI"),
        (random_bits(4000)[:, [0, 0]] * [1, -1], "copies the other.*ITI"),
    ],
)
def test_regular_bits_are_refused_with_what_they_leave_unidentified(bits, message, rate):
    with pytest.raises(rsse.InputError, match=f"too regular.*{message}"):
        rsse.fit_channel(noisy(read(bits, rate), 15), bits, **SIZE, adaptive=rate != 1)


def test_a_gap_in_the_bits_spectrum_is_named():
    bits = np.repeat(random_bits(2000), 2, axis=0) * np.resize([1, -1], (4000, 1))  # biphase code
    with pytest.raises(rsse.InputError, match="little power near 0 of the bit rate"):
        rsse.fit_channel(noisy(read(bits[:1500], 1), 25, rate=1), bits[:1500], **SIZE)


@pytest.mark.parametrize("kind", ["random", "70% ones", "text", "run_length_limited"])
def test_data_is_informative(kind):
    assert find_informative(draw_bits(kind)).all()


def test_symbols_beyond_the_tracking_limit_are_named():
    bits = draw_bits("random")
    heads = noisy(read(bits), 15)
    assert find_clocks(heads, bits, 5, 1.25)[2] == []
    clocks, _, (warning,) = find_clocks(heads, bits, 5, 1.25, max_symbols=4096)
    assert "at most 4,096 symbols" in warning
    assert sum(len(clock.samples) for clock in clocks) <= 4096


def test_rows_beyond_the_limit_are_left_out_with_a_warning(cli, monkeypatch):
    monkeypatch.setattr(channel_fit, "MOST_SYMBOLS", 3000)
    samples, bits = rsse.readback(rsse.Design("pr2"), 15, 3001)
    with pytest.warns(rsse.DesignWarning, match="only the first 3,000 rows of the capture"):
        fit = rsse.fit_channel(samples, bits)
    assert rsse.fit_channel(samples[:3000], bits[:3000]).warnings == ()
    np.save("samples.npy", samples)
    np.save("bits.npy", bits)
    assert cli("fit", "samples.npy", "--truth=bits.npy", "--json").json["warnings"] == [
        *fit.warnings
    ]
