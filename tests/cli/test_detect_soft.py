"""`rsse detect --soft`: LLR files, priors in any capture form, and what is refused."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from oracles import capture
from rsse import Design, detect, read_capture, readback, save_design
from rsse.floating.forward_backward import forward_backward

DESIGN = Design("pr2", iti=0.3, soft=True, snr_db=5)
SAMPLES, WRITTEN = capture("pr2", 0.3), capture("pr2", 0.3, ".written")
PRIORS = np.round(WRITTEN * 4 + np.random.default_rng(0).normal(0, 3, WRITTEN.shape))
SOFT = ("--soft", "--snr", 5, "--engine", "float")


@pytest.fixture
def run(cli):
    for name, values in {"s": SAMPLES, "t": WRITTEN, "p": PRIORS}.items():
        np.save(name, values)
    return lambda *arguments: cli("detect", *arguments, "--target", "pr2", "--iti", 0.3)


def save_text(name, values, header=""):
    np.savetxt(name, values, delimiter=",", header=header, comments="")


@pytest.mark.parametrize("output", ["l.npy", "l.csv"])
def test_float_writes_gnu_radios_llrs_and_counts_their_signs(run, output):
    result = run("s.npy", *SOFT, "-o", output, "--truth", "t.npy", "--json").json
    two_variances = 6 / 10**0.5  # ‖h‖² / SNR
    assert read_capture(output) * two_variances == pytest.approx(
        capture("pr2", 0.3, ".soft"), abs=2e-3
    )
    assert result["errors"] == np.sum(capture("pr2", 0.3, ".ml") != WRITTEN) > 0


@pytest.mark.parametrize("engine", ["fixed", "bcjr"])
def test_a_design_file_gives_the_noise_level(run, engine):
    save_design(DESIGN.replace(llr_bits=6), "d.toml")
    assert run("s.npy", "--design", "d.toml", "--engine", engine, "-o", "l.npy").status == 0
    assert np.array_equal(np.load("l.npy"), detect(DESIGN.replace(llr_bits=6), SAMPLES, engine))
    assert run("s.npy", "--design", "d.toml", "--hard", "-o", "b.npy").status == 0
    assert np.array_equal(np.load("b.npy"), detect(DESIGN.replace(soft=False), SAMPLES))


def test_bcjr_without_soft_writes_bits(run):
    assert run("s.npy", "--snr", 5, "--engine", "bcjr", "-o", "b.csv").status == 0
    wanted = np.sign(forward_backward(DESIGN, SAMPLES, true_sums=True))
    assert np.array_equal(np.loadtxt("b.csv", delimiter=",", skiprows=1), wanted)


def test_priors_in_every_form_give_extrinsic_llrs_and_a_posteriori_errors(run):
    save_text("p.csv", np.c_[PRIORS[:, ::-1], SAMPLES], "second,first,x,y")
    savemat("p.mat", {"llr": PRIORS.T, "other": SAMPLES})
    PRIORS.astype("int8").tofile("p.bin")
    np.save("a", PRIORS[:, 0]), np.save("b", PRIORS[:, 1])
    wanted = forward_backward(DESIGN, SAMPLES, PRIORS)
    errors = np.sum(np.sign(wanted + PRIORS) != WRITTEN)
    assert errors < np.sum(np.sign(wanted) != WRITTEN)
    for form in (
        ["p.npy"],
        ["p.csv", "--priors-columns", "first,second"],
        ["p.mat", "--priors-variable", "llr"],
        ["p.bin", "--priors-raw", "int8"],
        ["a.npy", "--priors", "b.npy"],
    ):
        done = run("s.npy", *SOFT, "-o", "l.npy", "--truth", "t.npy", "--json", "--priors", *form)
        assert (done.json["errors"], done.err) == (errors, "")
        assert np.load("l.npy") == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("track_a", [0, 30 * WRITTEN[:, 0], 30 * (WRITTEN[:, 0] > 0)])
def test_priors_that_no_head_would_give_are_read_without_doubt(run, track_a):
    priors = PRIORS.copy()
    priors[:, 0] = track_a
    save_text("p.csv", priors)
    done = run("s.npy", *SOFT, "-o", "l.npy", "--priors", "p.csv")
    assert (done.status, done.err) == (0, "")
    assert np.array_equal(np.load("l.npy"), detect(DESIGN, SAMPLES, "float", priors=priors))


def test_long_files_stay_in_step(run):
    samples, bits = readback(DESIGN, 5, 150_000)
    priors = np.random.default_rng(1).normal(2 * bits, 2).round(2)
    np.save("s", samples), np.save("t", bits), save_text("p.csv", priors)
    done = run("s.npy", *SOFT, "-o", "l.npy", "--priors", "p.csv", "--truth", "t.npy", "--json")
    wanted = detect(DESIGN, samples, "float", priors=priors)
    assert np.array_equal(np.load("l.npy"), wanted)
    assert done.json["errors"] == np.sum(np.sign(wanted + priors) != bits)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--soft"], "need the noise level: give --snr"),
        (["--engine", "bcjr"], "need the noise level: give --snr"),
        (["--snr", 5], "--snr sets the size of LLRs"),
        (["--snr", 5, "--engine", "float"], "--snr sets the size of LLRs"),
        (["--soft", "--snr", 201], "snr_db must be"),
        ([*SOFT, "--llr-scale", 0.7], "--llr-scale is for the fixed and rtl engines"),
        ([*SOFT, "--llr-window", 9], "--llr-window is for the fixed and rtl engines"),
        (["--soft", "--snr", 5, "--priors", "p.npy"], "the fixed engine takes no priors"),
        ([*SOFT[:3], "--engine", "rtl", "--priors", "p.npy"], "the rtl engine takes no priors"),
        (["--engine", "float", "--priors", "p.npy"], "priors need soft output"),
        ([*SOFT, "--priors-raw", "int8"], "describe --priors, which was not given"),
        ([*SOFT, "--priors", "short.npy"], "priors for 2,047 symbols, but s.npy has 2,048"),
        ([*SOFT, "--priors", "short.csv"], "priors for 2,047 symbols, but s.npy has more"),
        ([*SOFT, "--priors", "long.csv"], "priors for 2,049 symbols, but s.npy has 2,048"),
        ([*SOFT, "--priors", "nan.npy"], "nan is not a finite number"),
        ([*SOFT, "--priors", "nan.csv"], "'nan' is not a finite number"),
        ([*SOFT, "--priors", "wide.csv"], "--priors-columns"),
        ([*SOFT, "--priors", "l.npy"], "l.npy"),
    ],
)
def test_refusals_name_the_cause_and_keep_the_output(run, arguments, cause):
    holed = PRIORS.copy()
    holed[1500, 1] = np.nan
    wide, long = np.c_[PRIORS, SAMPLES], np.r_[PRIORS, PRIORS[:1]]
    for name, values in {"short": PRIORS[1:], "long": long, "nan": holed, "wide": wide}.items():
        np.save(name, values), save_text(f"{name}.csv", values)
    np.save("l", PRIORS)
    done = run("s.npy", "-o", "l.npy", *arguments)
    assert done.status == 2 and cause in " ".join(done.err.split())
    assert Path("l.npy").read_bytes() == Path("p.npy").read_bytes()
