"""The studies on a capture's own noise, and a core's loss in its parts."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

import rsse
from rsse import Design, DesignWarning, InputError, load_design, save_design, snr_loss
from rsse.channel import noise_sigma, noiseless
from rsse.studies.contender import Contender, at_snr
from rsse.studies.frames import count_frame
from rsse.studies.link import Link
from rsse.studies.recording import Recording

PLAIN = Design("dicode", iti=0.2, trellis="2", gain=0.3, offset=0.1, free_start=True)
JITTERY = "t50=1,iti=0.2,jitter=0.18"
MOVING = "t50=1,iti=0.2,jitter=0.1,oversampling=1.6,ppm=300,wander=1,asymmetry=0.1,highpass=1e-3"
SLOW_CASES = [(None, 12), (JITTERY, 9), (MOVING, 13)]
FILES = ("--design=fit.toml", "--capture=capture.npy", "--truth=bits.npy")
SEAMS = "--symbols-per-clock=2 --overlap=8"  # shorter than the default


def fitted(medium, snr_db, symbols):
    samples, bits = rsse.readback(PLAIN, snr_db, symbols, medium=medium)
    if medium is None:
        return PLAIN.replace(snr_db=snr_db), samples, bits
    fit = rsse.fit_channel(samples, bits, equaliser=5, trellis="2", adaptive=medium == MOVING)
    return fit.design, samples, bits


def stop(stage):
    raise KeyboardInterrupt(stage)


def saved(folder, design, samples, bits):
    save_design(design, folder / "fit.toml")
    np.save(folder / "capture.npy", samples)
    np.save(folder / "bits.npy", bits)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore:the fit is poor")
@pytest.mark.parametrize(("medium", "jitter"), [(None, 0), (JITTERY, 0.18), (MOVING, 0.1)])
def test_a_capture_shows_its_medium_and_at_its_own_snr_is_itself(medium, jitter):
    design, samples, bits = fitted(medium, 7, 60_000)
    recording = Recording(design, samples[33:], bits)
    assert recording.snr_db == pytest.approx(7, abs=0.2)
    assert recording.jitter == pytest.approx(jitter, rel=0.1)

    for engine in ("float", "fixed"):
        run = at_snr(Contender(design, engine, Link(capture=recording)), 7)[1]
        frames = (recording.frame(piece, recording.snr_db) for piece in range(recording.pieces))
        errors = sum(count_frame([(run, engine)], frame)[0][0] for frame in frames)
        decided = rsse.detect(design, samples, engine)[4200:59_000]
        ber = min(np.mean(decided != bits[4200 + k : 59_000 + k]) for k in range(-3, 4))
        assert errors / (2 * recording.symbols) == pytest.approx(ber, rel=0.06)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("medium", "snr_db"),
    [(JITTERY, 16), *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW_CASES)],
)
def test_losses_agree_with_those_on_the_medium(medium, snr_db):
    """Also where most of the noise is jitter, and from a capture on either side of the goal."""
    design, samples, bits = fitted(medium, snr_db, 500_000)
    study = {"rate": 0.9, "trellises": ["2", "3"], "precision_db": 0.04}
    ours = snr_loss(design, capture=samples, truth=bits, engines="float", **study)
    theirs = snr_loss(design, medium=medium, **study)
    for own, other in zip(ours, theirs, strict=True):
        assert own.loss_db == pytest.approx(other.loss_db, abs=0.05)
        assert own.snr_db == pytest.approx(other.snr_db, abs=0.2)
    assert ours[0].loss_db > ours[1].loss_db + 0.1


def test_coloured_noise_keeps_its_colour():
    """Against `detect`, on the same noise scaled by hand."""
    rng = np.random.default_rng(0)
    bits = rng.choice([-1, 1], (200_000, 2))
    noise = lfilter([0.8], [1, 0.6], rng.standard_normal(bits.shape), axis=0)

    def capture(snr_db):
        return 0.3 * (noiseless(PLAIN, bits) + noise_sigma(PLAIN, snr_db) * noise) + 0.1

    (row,) = snr_loss(PLAIN, 0.01, capture=capture(14), truth=bits)
    ber = np.mean(rsse.detect(PLAIN, capture(row.snr_db), "float") != bits)
    assert ber == pytest.approx(0.01, rel=0.03)
    assert abs(row.loss_db - snr_loss(PLAIN, 0.01, precision_db=0.1)[0].loss_db) > 0.3


@pytest.mark.slow
def test_intervals_hold_the_loss_and_follow_the_captures_length():
    (true,) = snr_loss(PLAIN, 0.01, precision_db=0.01)

    def rows(symbols, seeds):
        captures = (rsse.readback(PLAIN, 9, symbols, seed) for seed in seeds)
        return [snr_loss(PLAIN, 0.01, capture=c, truth=bits)[0] for c, bits in captures]

    short, (long,) = rows(20_000, range(10)), rows(320_000, [10])
    assert sum(abs(row.loss_db - true.loss_db) < row.ci_db for row in short) >= 8
    assert np.mean([row.ci_db for row in short]) == pytest.approx(4 * long.ci_db, rel=0.5)


def test_a_capture_shows_what_a_wide_cores_seams_cost():
    """On EPR4, whose paths stay apart for long. Against `detect`, at the SNR that was found."""
    plain = Design("epr4", trellis="4,2,2", free_start=True)
    wide = plain.replace(symbols_per_clock=2, window=16, overlap=8)
    capture, truth = rsse.readback(plain, 9, 60_000)
    (row,) = snr_loss(wide, 0.01, capture=capture, truth=truth)
    noisy, _ = rsse.readback(plain, row.snr_db, 60_000)
    ours, seamless = (np.mean(rsse.detect(each, noisy) != truth) for each in (wide, plain))
    assert ours == pytest.approx(0.01, rel=0.06) and seamless < 0.009


def test_a_short_capture_is_told_the_length_that_serves(cli, tmp_path):
    saved(tmp_path, *fitted(None, 9, 20_000))
    outcome = cli("loss", *FILES, "--ber=1e-3")
    needed = int(re.search(r"needs ([\d,]+) symbols", outcome.err)[1].replace(",", ""))
    assert outcome.status == 2 and 50_000 < needed < 60_000
    saved(tmp_path, *fitted(None, 9, needed))
    outcome = cli("loss", *FILES, "--ber=1e-3")
    assert outcome.status == 0 and "±0.02 needs about" in outcome.err


def test_a_cores_parts_are_the_steps_between_four_detectors():
    narrow = Design("dicode", trellis="3", soft=True, llr_bits=3)
    study = {"design": narrow, "rate": 0.9, "precision_db": 0.1}
    (row,) = snr_loss(**study, split=True)
    exact, core = snr_loss(**study, engines=["bcjr", "fixed"])
    assert (row.loss_db, row.trellis_db) == (core.loss_db, exact.loss_db)
    assert row.trellis_db + row.algorithm_db + row.words_db == pytest.approx(row.loss_db)
    (finer,) = snr_loss(**study | {"design": Design("dicode", trellis="3")}, split=True)
    assert finer.algorithm_db == row.algorithm_db > 0 and row.words_db > finer.words_db + 0.01
    assert "words_db" not in core.as_dict()


@pytest.mark.slow
def test_advice_on_a_capture_holds_the_soft_core_to_the_budget(cli, tmp_path):
    saved(tmp_path, *fitted(JITTERY, 12, 60_000))
    outcome = cli("advise", *FILES, "--rate=0.8", "--max-loss=0.01")
    assert outcome.status == 1 and "wider words cannot help" in outcome.err
    assert outcome.err.count("simulating") == 1
    budget = re.search(r"--max-loss ([\d.]+) can be met", outcome.err)[1]

    run = ("advise", *FILES, "--rate=0.8", f"--max-loss={budget}", "--json", "--out=study")
    result = cli(*run, "-o", "best.toml", "--jobs=1").json
    (row,) = cli("loss", *FILES[1:], "--design=best.toml", "--rate=0.8", "--json").json["rows"]
    assert row == result["core"] and row["engine"] == "fixed" and row["loss_db"] <= float(budget)
    journal = tmp_path / "study/counts.jsonl"
    journal.write_text(journal.read_text()[:20_000])
    assert cli(*run, "--jobs=3").json == result

    saved(tmp_path, load_design("fit.toml"), np.load("capture.npy")[1:], np.load("bits.npy"))
    assert "differs in capture" in cli(*run).err


def test_advice_by_max_log_says_what_the_core_loses(cli):
    run = ("advise", "--target=dicode", "--iti=0.3", "--rate=0.9", "--json")
    result = cli(*run, "--max-loss=0.3").json
    (best,) = (row for row in result["rows"] if row["trellis"] == result["best"])
    assert result["core"]["loss_db"] > best["loss_db"] + 0.02
    budget = f"--max-loss={(best['loss_db'] + result['core']['loss_db']) / 2}"
    assert "--engine fixed holds" in cli(*run, budget).err
    assert (result["best"], cli(*run, budget, "--engine=fixed").status) == ([4], 1)


@pytest.mark.slow
def test_word_lengths_on_a_capture_say_early_that_sova_is_over_the_budget(cli, tmp_path):
    saved(tmp_path, *fitted(JITTERY, 12, 60_000))
    study = {"rate": 0.8, "capture": "capture.npy", "truth": "bits.npy", "progress": stop}
    with pytest.warns(DesignWarning, match="SOVA") as caught, pytest.raises(KeyboardInterrupt):
        rsse.wordlength_study(load_design("fit.toml"), 0.001, **study)
    budget = re.search(r"--max-loss ([\d.]+) can be met", str(caught[0].message))[1]
    run = ("wordlength", *FILES, "--rate=0.8", "-o", "core.toml", "--json")
    result = cli(*run, f"--max-loss={budget}").json
    assert {"adc_bits", "weight_bits", "llr_bits"} <= {p["parameter"] for p in result["sweeps"]}

    fresh = rsse.readback(PLAIN, 12, 300_000, 1, medium=JITTERY)
    (row,) = snr_loss(load_design("core.toml"), rate=0.8, capture=fresh[0], truth=fresh[1])
    core = result["core"]
    assert row.loss_db == pytest.approx(core["loss_db"], abs=core["ci_db"] + row.ci_db)


def test_given_formats_that_are_over_the_budget_are_named_before_the_sweeps():
    design = Design("dicode", trellis="2", adc_bits=3)
    with (
        pytest.warns(DesignWarning, match="leaving out adc_bits"),
        pytest.raises(KeyboardInterrupt),
    ):
        rsse.wordlength_study(design, ber=0.01, progress=stop)


def test_jitter_that_alone_misses_the_goal_is_scaled_too():
    design, samples, bits = fitted("t50=1,jitter=0.3", 20, 60_000)
    with pytest.warns(DesignWarning, match="jitter is scaled down"):
        (row,) = snr_loss(design.replace(trellis="ml"), 2e-3, capture=samples, truth=bits)
    assert row.snr_db > 20


def test_a_capture_with_little_noise_is_doubted_and_one_with_none_refused():
    _, samples, bits = fitted(None, 35, 20_000)
    recording = Recording(PLAIN, samples[9:], bits)
    assert recording.snr_db == pytest.approx(35, abs=0.1)
    with pytest.warns(DesignWarning, match="use a noisier capture"):
        snr_loss(PLAIN, 0.01, capture=recording)
    with pytest.raises(InputError, match="no noise to judge"):
        Recording(*fitted(None, 200, 20_000))


def test_a_design_of_another_capture_is_refused_or_doubted():
    design, samples, bits = fitted(None, 12, 20_000)
    with pytest.raises(InputError, match="does not explain"):
        Recording(design.replace(target="pr2", trellis="ml"), samples, bits)
    with pytest.warns(DesignWarning, match="a fit of this one"):
        Recording(design.replace(gain=0.24), samples, bits)
    design, _, _ = fitted(MOVING, 12, 20_000)
    with pytest.raises(InputError, match=r"has 1\.61 samples a bit"):
        Recording(design, *rsse.readback(PLAIN, 12, 20_000, medium="t50=1,oversampling=1.61"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("loss --design=fit.toml --capture=capture.npy", "--capture and --truth"),
        ("advise --design=fit.toml --truth=bits.npy", "--capture and --truth"),
        ("loss --capture=capture.npy --truth=bits.npy", "give the --design"),
        ("loss --columns=1,2", "--capture, which was not given"),
        ("loss --split --engine=bcjr", "add the fixed engine"),
        ("advise --engine=bcjr", "cannot be used here"),
        ("advise --engine=fixed --no-simulate", "must be simulated"),
        ("wordlength FILES --medium=t50=1", "leave out --medium"),
        ("loss FILES --adaptive", "leave out --medium"),
        ("advise FILES --iti=0.1:0.2", "leave out --iti"),
        ("advise FILES --ber=0.01 --no-simulate", "must be simulated"),
        ("advise FILES -o capture.npy", "capture.npy"),
        ("wordlength FILES --ber=0.004", "too short"),
        (f"loss FILES --ber=0.01 {SEAMS} --window=1032", "window of at most 1024"),
        (f"advise FILES --rate=0.8 {SEAMS} --window=1032", "window of at most 1024"),
        (f"wordlength FILES --ber=0.01 {SEAMS} --window=1032", "window of at most 1024"),
        (f"ber --snr=9 {SEAMS} --window=4104", "window of at most 4096"),
    ],
)
def test_what_cannot_work_is_refused(cli, tmp_path, arguments, cause):
    saved(tmp_path, *fitted(None, 9, 20_000))
    outcome = cli(*arguments.replace("FILES", " ".join(FILES)).split())
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
