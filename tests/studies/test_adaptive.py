"""The studies on media that change, behind a fixed equaliser and behind the adaptive front end."""

import csv
import json

import numpy as np
import pytest

import drives
import rsse
from rsse import Design, Medium, ber_curves, load_design, save_design, snr_loss
from rsse.fixed import formats_of
from rsse.kernel.information import least_cost
from rsse.kernel.sampling import sampled_frame
from rsse.kernel.simulation import BATCH_SYMBOLS
from rsse.sampling import sampled
from rsse.studies import frames
from rsse.studies.contender import Contender, at_snr
from rsse.studies.frames import SETTLING, Frame, count_frame, simulated_frame
from rsse.studies.link import linked

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore::rsse.DesignWarning")]

MEDIUM = "t50=1,iti=0.2,oversampling=1.25,ppm=300,wander=1"
SMALL = (f"--medium={MEDIUM}", "--adaptive", "--equaliser=5", "--taps=2")
ALL_FOUR = "runout=0.1,fade=0.2,asymmetry=0.1,highpass=1e-3"


def detector(engine="float", snr_db=9, medium=MEDIUM, adaptive=True, **options):
    design, link = linked(Design("dicode", **options), medium, 5, adaptive)
    return at_snr(Contender(design, engine, link), snr_db)[1]


@pytest.mark.parametrize("keys", ["wander=0.3", f"oversampling=2.7,ppm=-900,wander=3,{ALL_FOUR}"])
def test_the_compiled_medium_equals_the_model(keys):
    medium = Medium.parse(f"t50=0.9/1,iti=0.1/0.3,jitter=0.1,skew=-0.3,period=700,{keys}")
    rng = np.random.default_rng
    ((heads, bits),) = sampled(medium, 3000, True, rng(1), rng(2))
    twin = sampled_frame(medium, 3000, rng(2).random() * (medium.oversampling > 1), 0, rng(1))
    assert np.array_equal(twin[1], bits) and twin[0] == pytest.approx(heads, abs=1e-5)


def test_a_mediums_mean_and_rms_are_those_of_its_samples():
    for keys in ("asymmetry=0.05,jitter=0.05", "highpass=0.05"):
        medium = Medium.parse(f"t50=1/2,iti=0.3,{keys}")
        heads, _ = rsse.readback(Design(), 90, 300_000, medium=medium)
        assert heads.mean(axis=0) == pytest.approx(medium.signal_mean, abs=0.006)
        assert heads.std(axis=0) == pytest.approx(medium.signal_rms, rel=0.015)


# From an independent floating-point simulation, with 11 equaliser taps on [4,2,2].
@pytest.mark.parametrize(
    ("keys", "rates"), [("runout=0", [1.9e-2, 1.3e-3]), (ALL_FOUR, [3.3e-2, 3.7e-3])]
)
def test_error_rates_equal_an_independent_simulation(cli, keys, rates):
    medium = f"t50=1.2,iti=0.2,jitter=0.05,oversampling=1.25,ppm=300,wander=1,{keys}"
    options = ("--adaptive", "--trellis=4,2,2", "--snr=8,11", "--symbols=1e6", "--json")
    result = cli("ber", "--medium", medium, *options).json
    assert [point["ber"] for point in result["points"]] == pytest.approx(rates, rel=0.15)
    assert [point["slips"] for point in result["points"]] == [0, 0] and result["adaptive"]


@pytest.mark.parametrize(
    ("engine", "soft", "adaptive"),
    [("float", 0, 1), ("fixed", 0, 1), ("fixed", 1, 1), ("bcjr", 1, 1), ("fixed", 0, 0)],
)
def test_counts_equal_those_of_detect_on_the_same_frame(engine, soft, adaptive):
    medium = Medium.parse(MEDIUM if adaptive else f"t50=1,iti=0.2,wander=0.1,{ALL_FOUR}")
    design = detector(engine, 7, medium, bool(adaptive), soft=bool(soft), gain=0.3, offset=0.1)
    heads, bits, counted = simulated_frame(design, medium, 7, 0, 0, 40_001)
    heads[counted.start + 20_000 :][:150] *= 0.1  # a dropout, whose symbols the loops erase
    found = rsse.detect(design, heads * design.gain + design.offset, engine)[counted]
    signed = max((found * np.roll(bits, k, axis=0)[counted] for k in range(-3, 4)), key=np.sum)

    ((errors, squares, *rest),) = count_frame([(design, engine)], Frame(heads, bits, counted))
    cells = np.add.reduceat((signed < 0).sum(axis=1), range(0, 40_001, 1024))
    assert errors > 500 and (errors, squares) == (cells.sum(), cells @ cells)
    assert rest[64 * soft :] == [0] * adaptive
    if soft:
        cost = min(np.logaddexp(0, -s * signed).sum() for s in np.geomspace(0.3, 3, 60))
        assert least_cost(rest[:64])[0] == pytest.approx(cost / np.log(2), rel=0.003)


def test_a_slip_is_counted_apart_from_the_errors():
    design = detector(snr_db=20)
    heads, bits, counted = simulated_frame(design, Medium.parse(MEDIUM), 20, 0, 0, 30_000)

    def counts(*lost):
        frame = Frame(heads, np.delete(bits, lost, axis=0), counted)
        return count_frame([(design, "float")], frame)[0][::2]

    assert counts(SETTLING // 2) == [0, 0]
    assert counts(*np.add(counted.start, [9000, 20_000, 20_001])) == [pytest.approx(3, abs=3), 2]


def test_a_failed_acquisition_is_a_slip_and_adds_no_errors(monkeypatch):
    design = detector(snr_db=20)
    frame = simulated_frame(design, Medium.parse(MEDIUM), 20, 0, 0, 30_000)
    run = frames._run

    def false_lock(design, fixed, heads):
        samples, erased, powers = run(design, fixed, heads)
        first = np.array_equal(heads[0], frame.heads[0])
        return samples * (not first), erased, powers + 7 * first

    monkeypatch.setattr(frames, "_run", false_lock)
    assert count_frame([(design, "float")], frame) == [[0, 0, 1]]


def test_slips_are_stored_and_reported_on_any_workers(cli, tmp_path):
    run = ("ber", *SMALL, "--snr=-1,9", "--symbols=3e5", "--soft", "--out=study")
    points = cli(*run, "--jobs=1", "--json").json["points"]
    assert points[0]["slips"] > 0 == points[1]["slips"]
    journal = tmp_path / "study/counts.jsonl"
    whole = journal.read_text()
    journal.write_text(whole[: len(whole) // 2])
    assert cli(*run, "--jobs=3", "--json").json["points"] == points
    assert journal.read_text() == whole and "slips" in cli(*run).out
    assert json.loads((tmp_path / "study/study.json").read_text())["version"] == 3
    rows = csv.DictReader((tmp_path / "study/ber.csv").read_text().splitlines())
    assert [int(row["slips"]) for row in rows] == [point["slips"] for point in points]


def test_loops_that_lose_lock_are_named_and_get_no_more_effort(cli):
    """At ±0.1 dB the most effort would be 144 frames on each side, and the least is 20."""
    medium = "--medium=t50=1,oversampling=1.25,wander=3,period=3000"
    outcome = cli("loss", medium, *SMALL[1:], "--ber=0.06", "--precision=0.1", "--json")
    (row,) = outcome.json["rows"]
    assert row["slips"] > 10 and row["symbols"] == 40 * BATCH_SYMBOLS
    assert "the loops lose lock near BER 0.06" in outcome.err


def test_a_fixed_equaliser_on_a_changing_medium_makes_the_errors_of_its_fit(tmp_path):
    medium = "t50=1,iti=0.2,runout=0.1,fade=0.1,asymmetry=0.15,period=20000"
    samples, bits = rsse.readback(Design(), 10, 400_000, medium=medium)
    fit = rsse.fit_channel(samples, bits, 2, equaliser=5)
    ber = np.mean(rsse.detect(fit.design, samples, "float") != bits)
    for design, taps in ((fit.design, None), (Design("dicode"), 5)):
        study = {"medium": medium, "equaliser": taps, "out": tmp_path / str(taps)}
        (point,) = ber_curves(design, 10, symbols=10**6, **study)
        assert (point.ber, point.slips) == (pytest.approx(ber, rel=0.07), None)


def test_a_period_longer_than_a_frame_is_averaged():
    study = {"design": Design("dicode"), "snr_db": 10, "equaliser": 5}
    (quick,) = ber_curves(**study, medium="t50=1,fade=0.3,period=5000", symbols=10**6)
    (slow,) = ber_curves(**study, medium="t50=1,fade=0.3,period=1e8", errors=10)
    assert slow.bits == 16 * BATCH_SYMBOLS and slow.ci_low < quick.ber < slow.ci_high
    assert slow.ber == pytest.approx(quick.ber, rel=0.3)


def test_the_loops_are_as_fast_as_the_medium_needs_unless_their_gains_are_given():
    medium = "t50=1,oversampling=1.25,wander=3,period=3000"
    assert detector(medium=medium).timing_gain > 2 * detector().timing_gain
    assert detector(medium=medium, equaliser="1,0,0,1", oversampling=1, timing_gain=0.003) == (
        detector(medium=medium).replace(timing_gain=0.003, snr_db=None)
    )


@pytest.mark.slow
def test_advice_saves_an_adaptive_design_that_is_then_run_as_it_is(cli):
    outcome = cli("advise", *SMALL, "--ber=1e-2", "--max-loss=5", "-o", "best.toml")
    design = load_design("best.toml")
    (row,) = snr_loss(design.replace(trellis="ml"), 0.01, medium=MEDIUM, precision_db=0.05)
    assert "Slips: 0 in" in outcome.out and (row.slips, row.symbols) == (0, 40 * BATCH_SYMBOLS)
    result = cli("ber", "--design=best.toml", f"--medium={MEDIUM}", "--snr=9", "--json").json
    assert result["design"]["equaliser"] == np.array(design.equaliser).tolist()

    capture, written = rsse.readback(Design(), row.snr_db, 200_000, medium=MEDIUM)
    decided = rsse.detect(design.replace(trellis="ml"), capture, "float")[5000:199_000]
    rates = [np.mean(decided != written[5000 + k : 199_000 + k]) for k in range(-3, 4)]
    assert min(rates) == pytest.approx(0.01, rel=0.1)


@pytest.mark.slow
def test_word_lengths_take_in_the_loops_formats():
    """On a capture, which is far shorter than what a medium would be run for."""
    design = detector(trellis="3")
    capture, truth = rsse.readback(design, 9, 100_000, medium=MEDIUM)
    study = rsse.wordlength_study(design, 0.4, ber=0.005, capture=capture, truth=truth)
    for name in ("adc_bits", "level_bits", "interpolator_bits", "weight_bits", "update_bits"):
        losses = [point.loss_db for point in study.sweeps if point.parameter == name]
        assert len(losses) >= 3 and (losses[0] or 9) > losses[-1], name
    assert study.met and study.slips == 0
    assert study.design.level_bits < detector("fixed", trellis="3").level_bits
    rows = snr_loss(
        study.design, 0.005, engines=["float", "fixed"], medium=MEDIUM, precision_db=0.1
    )
    assert rows[1].loss_db - rows[0].loss_db == pytest.approx(study.loss_db, abs=study.ci_db + 0.05)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ber --snr=9 --medium=t50=1,ppm=100", "add --adaptive"),
        ("loss --medium=t50=1,oversampling=2", "add --adaptive"),
        ("advise --adaptive", "for a medium"),
        ("wordlength --medium=t50=1 --level-bits=8", "add --adaptive"),
        ("loss --medium=t50=1 --adaptive --oversampling=2", "leave out --oversampling"),
        ("loss --medium=t50=1 --adaptive --equaliser-weights=1,0,0,1", "designs the weights"),
        ("loss --medium=t50=1 --design=adaptive.toml", "give the medium oversampling=1.2496"),
    ],
)
def test_what_cannot_work_is_refused(cli, tmp_path, arguments, cause):
    save_design(detector(), tmp_path / "adaptive.toml")
    outcome = cli(*arguments.split())
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


@pytest.mark.slow
def test_white_noise_does_not_narrow_the_samples_that_the_loops_need():
    design = drives.fitted().replace(trellis="4,2,1")
    study = rsse.wordlength_study(design, 0.3, ber=3e-3, jobs=1)
    assert not {"sample_bits", "sample_full_scale"} & {point.parameter for point in study.sweeps}
    assert study.design.sample_bits == formats_of(design).sample_bits
