"""`fit --adaptive`, and `detect` with what it wrote. Every capture is simulated."""

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import max_len_seq

import drives
import rsse
from drives import MEDIUM, noisy, random_bits, read

pytestmark = pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
FIT = ["--equaliser=11", "--trellis=4,2,2", "--adaptive"]
ALL_FOUR = ",runout=0.1,fade=0.2,asymmetry=0.1,highpass=1e-3"
# From an independent floating-point simulation, trained on the true clock: at 11 dB and at 8 dB.
REFERENCE = {
    "": (1.3e-3, 1.9e-2),
    ",runout=0.1": (1.4e-3, 1.9e-2),
    ",fade=0.2": (2.8e-3, 2.7e-2),
    ",asymmetry=0.1": (1.6e-3, 2.1e-2),
    ",highpass=1e-3": (1.4e-3, 2.0e-2),
    ALL_FOUR: (3.7e-3, 3.3e-2),
}


def fit(heads, bits, **options):
    return rsse.fit_channel(heads, bits, equaliser=11, trellis="4,2,2", adaptive=True, **options)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("added", "snr", "ber"),
    [
        pytest.param(added, snr, ber, marks=[pytest.mark.slow] * ((added, snr) != (ALL_FOUR, 11)))
        for added, bers in REFERENCE.items()
        for snr, ber in zip((11, 8), bers, strict=True)
    ],
)
def test_the_reference_error_rates(cli, added, snr, ber):
    for name, symbols, seed in (("known", "1e5", 1), ("fresh", "5e5", 2)):
        drive = ["--medium", MEDIUM + added, "--snr", snr, "--symbols", symbols, "--seed", seed]
        assert cli("readback", *drive, "-o", f"{name}.npy", f"--bits={name}_bits.npy").status == 0
    found = cli("fit", "known.npy", "--truth=known_bits.npy", *FIT, "-o", "d.toml", "--json").json
    assert found["oversampling"] == pytest.approx(1.25 / 1.0003, rel=2e-5)
    assert found["highpass"] == pytest.approx(1e-3 * ("highpass" in added), rel=0.15)
    assert (min(found["asymmetry"]) > 0.03) == ("asymmetry" in added)
    for engine, slack in (("float", 0.25), ("fixed", 0.4)):
        files = ["fresh.npy", "--truth=fresh_bits.npy", "--design=d.toml"]
        result = cli("detect", *files, f"--engine={engine}", "--json").json
        assert result["ber"] == pytest.approx(ber, rel=slack)
        assert (result["slips"], abs(result["clock_ppm"]) < 20) == (0, True)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "rate", [1, 5.37, *(pytest.param(r, marks=pytest.mark.slow) for r in (1.01, 2, 2.9, 30.2, 64))]
)
def test_it_finds_the_rate_whichever_file_starts_first(rate):
    bits = random_bits(9000)
    heads = noisy(read(bits, rate, phase=0.3), 15, rate=rate)
    for skipped, delay in ((0, 1500), (round(1500 * rate), -1500)):
        found = fit(heads[skipped:], bits[1500:] if delay > 0 else bits[:7000])
        assert found.design.oversampling == pytest.approx(rate, rel=3e-5)
        assert abs(found.delay - delay) <= 3
        assert (found.held_out_bits > 2500, found.held_out_errors, found.warnings) == (True, 0, ())


def test_a_clock_that_wanders_fast_gets_a_faster_loop():
    medium = "t50=1,iti=0.1,oversampling=1.25,wander=1,period=2000"
    found = fit(*rsse.readback(rsse.Design(), 18, 20_000, medium=medium))
    assert found.design.timing_gain >= 4 * drives.fitted().timing_gain
    assert found.held_out_errors == 0
    course = found.course
    assert np.ptp(course.clock) == pytest.approx(2, rel=0.3)
    assert np.std((course.phase - course.clock)[200:]) < 0.1


def test_from_a_wav_file_to_a_figure_and_bits(cli):
    bits = random_bits(8000)
    wavfile.write("in.wav", 44_100, np.rint(4000 * noisy(read(bits, 2.5), 15)).astype(np.int16))
    np.save("bits.npy", bits[300:])
    files = ["in.wav", "--truth=bits.npy"]
    done = cli("fit", *files, *FIT, "--oversampling=2.47", "-o", "d.toml", "--out=plots")
    assert (done.status, done.err, "samples a bit" in done.out) == (0, "", True)
    assert cli("fit", *files, *FIT[:1], "--out=plots").err.count("--adaptive") == 1
    assert rsse.load_design("d.toml").adc_bits == 14
    found = cli("detect", *files, "--design=d.toml", "-o", "out.npy", "--json").json
    assert (found["errors"], found["slips"]) == (0, 0)
    settled, delay = found["settled"], found["delay"]
    assert (np.load("out.npy")[settled:7900] == bits[300:][settled - delay : 7900 - delay]).all()
    options = ["--design=d.toml", "--delay=-2000", "--adc-codes", "-o", "codes.npy", "--json"]
    hinted = cli("detect", *files, *options).json
    assert np.array_equal(np.load("codes.npy"), np.load("out.npy"))
    assert hinted["delay"] == delay


def test_detect_counts_a_slip_apart_from_errors(cli):
    bits = random_bits(12_000)
    rsse.save_design(drives.fitted(), "d.toml")
    np.save("in.npy", noisy(read(bits), 16))
    np.save("bits.npy", np.delete(bits, [5000, 9000], axis=0))
    found = cli("detect", "in.npy", "--truth=bits.npy", "--design=d.toml", "--json").json
    assert (found["slips"], found["errors"] <= 4) == (2, True)
    np.save("bits.npy", -bits)
    refused = cli("detect", "in.npy", "--truth=bits.npy", "--design=d.toml")
    assert (refused.status, "inverted" in refused.err) == (2, True)


def test_priors_from_a_file_have_a_row_for_each_output_row(cli):
    bits = random_bits(200_000)
    np.save("in.npy", noisy(read(bits), 11))
    np.save("bits.npy", bits)
    rsse.save_design(drives.fitted().replace(soft=True), "d.toml")
    common = ["detect", "in.npy", "--truth=bits.npy", "--design=d.toml", "--engine=float", "--json"]
    alone = cli(*common).json
    priors = 9.0 * bits.take(np.arange(alone["symbols"]) - alone["delay"], 0, mode="clip")
    np.save("priors.npy", priors)
    assert cli(*common, "--priors=priors.npy").json["errors"] < alone["errors"] / 20
    for rows in (priors[:-5], np.r_[priors, priors[:5]]):
        np.save("priors.npy", rows)
        refused = cli(*common, "--priors=priors.npy")
        assert (refused.status, f"priors for {len(rows):,} symbols" in refused.err) == (2, True)


def test_one_period_of_a_pattern_serves_as_the_bits(cli):
    period = 2 * np.stack([np.roll(max_len_seq(9)[0], k) for k in (0, 200)], axis=1) - 1
    np.save("in.npy", noisy(read(np.tile(period, (30, 1))[77:]), 15))
    np.save("bits.npy", period)
    files = ["in.npy", "--truth=bits.npy", "--json"]
    found = cli("fit", *files, *FIT, "-o", "d.toml").json
    assert (found["symbols"] > 10_000, found["held_out_errors"]) == (True, 0)
    found = cli("detect", *files, "--design=d.toml").json
    assert (found["bits"] > 28_000, found["errors"]) == (True, 0)
    assert abs(found["delay"] - (511 - 77)) <= 3


@pytest.mark.parametrize("equaliser", [None, 11])
@pytest.mark.parametrize("more", ["oversampling=3", "ppm=100", "ppm=8", "wander=0.15"])
def test_without_it_a_moving_clock_draws_the_advice(more, equaliser):
    samples, bits = rsse.readback(rsse.Design(), 12, 50_000, medium=f"t50=1,iti=0.1,{more}")
    try:
        said = " ".join(rsse.fit_channel(samples, bits, equaliser=equaliser).warnings)
    except rsse.InputError as error:
        said = str(error)
    assert "--adaptive" in said


def two_clocks():
    bits = random_bits(20_000)
    a, b = (read(bits * own, ppm=ppm)[:24_000] for own, ppm in (([1, 0], 0), ([0, 1], 500)))
    return noisy(a + b, 15), bits


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: (read(random_bits(3000), 0.7), random_bits(3000)), "0.7 samples a bit, and the"),
        (lambda: (read(random_bits(1500), 80), random_bits(1500)), "80 samples a bit, and the"),
        (lambda: (read(random_bits(500)), random_bits(500)), "too short to find the clock"),
        (lambda: (read(random_bits(700), 4), random_bits(700)), "too short to find the clock"),
        (lambda: (read(random_bits(1500), 2), random_bits(1500, 1)), "never locks to its bits"),
        (two_clocks, "written on different clocks"),
    ],
)
def test_a_refusal_names_its_cause(make, message):
    with pytest.raises(rsse.InputError, match=message):
        fit(*make())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adaptive": True}, "--equaliser 11"),
        ({"equaliser": 5, "oversampling": 2}, "add --adaptive"),
        ({"equaliser": 5, "adaptive": True, "oversampling": 70}, "from 1 to 64 samples a bit"),
    ],
)
def test_options_that_do_not_go_together(options, message):
    with pytest.raises(rsse.InputError, match=message):
        rsse.fit_channel(read(random_bits(2000)), random_bits(2000), **options)
