import shlex
from pathlib import Path

import numpy as np
import pytest

from rsse import Design, detect, readback
from rsse.engines.detect_file import detect_file

DATA = Path(__file__).parents[1] / "data"
PR2 = ("--target", "pr2", "--iti", 0.3)


def load(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


SAMPLES, WRITTEN, GNU_RADIO = (load(DATA / f"pr2_iti0.3{e}.csv") for e in ("", ".written", ".ml"))


@pytest.fixture
def run(cli):
    """Run `rsse detect` on the PR2 channel, in a folder that holds its sample capture."""
    np.save("s.npy", SAMPLES)
    np.save("t.npy", WRITTEN)
    return lambda *arguments: cli("detect", *arguments, *PR2)


def test_float_gives_gnu_radios_bits_and_counts_wrong_bits(run):
    files = DATA / "pr2_iti0.3.csv", "--truth", DATA / "pr2_iti0.3.written.csv"
    result = run(*files, "-o", "b.csv", "--engine", "float", "--json").json
    np.testing.assert_array_equal(load("b.csv"), GNU_RADIO)
    wrong = np.sum(GNU_RADIO != WRITTEN)
    assert (result["symbols"], result["errors"]) == (len(SAMPLES), wrong)
    assert result["ber"] == wrong / WRITTEN.size > 0


def test_the_default_engine_is_fixed_and_errors_need_a_truth(run):
    result = run("s.npy", "-o", "b.npy", "--json").json
    assert (result["engine"], result["errors"]) == ("fixed", None)
    assert np.mean(np.load("b.npy") != GNU_RADIO) < 0.01


def test_jobs_change_no_bit(run):
    np.save("long.npy", np.resize(SAMPLES, (300_000, 2)).astype(np.float32))
    for jobs in (1, 3):
        assert run("long.npy", "-o", f"{jobs}.npy", "--jobs", jobs, "--json").json["symbols"] == 3e5
    np.testing.assert_array_equal(np.load("3.npy"), np.load("1.npy"))
    refused = run("s.npy", "-o", "b.npy", "--jobs", 0)
    assert refused.status == 2 and "jobs" in refused.err


@pytest.mark.slow
def test_rtl_gives_the_bits_of_fixed(run):
    for engine in ("fixed", "rtl"):
        assert run("s.npy", "-o", f"{engine}.npy", "--engine", engine).status == 0
    np.testing.assert_array_equal(np.load("rtl.npy"), np.load("fixed.npy"))


def test_volts_and_bits_in_one_scope_file(run):
    volts = SAMPLES * [0.02, -0.03] + 1.5
    table = np.column_stack([np.arange(len(volts)), volts, WRITTEN > 0])
    np.savetxt("scope.txt", table, delimiter="\t", header="n\tA\tB\txa\txb")
    assert "--columns" in run("scope.txt", "-o", "b.npy").err
    files = "scope.txt", "--columns", "A,B", "--truth", "scope.txt", "--truth-columns", "4,5"
    result = run(*files, "--gain", "0.02,-0.03", "--offset", 1.5, "--engine", "float", "--json")
    assert result.json["errors"] == np.sum(GNU_RADIO != WRITTEN)


def test_adc_codes_give_the_bits_of_their_samples(run):
    adc = "--adc-bits", 6, "--adc-full-scale", 8
    np.savetxt("codes.csv", np.floor(SAMPLES * 32 / 8).clip(-32, 31), "%d", ",")
    assert run("s.npy", "-o", "a.npy", *adc).status == 0
    assert run("codes.csv", "-o", "b.npy", "--adc-codes", *adc).status == 0
    np.testing.assert_array_equal(np.load("a.npy"), np.load("b.npy"))

    Path("codes.csv").write_text("a,b\n3,-32\n32,0\n1,1\n")
    refused = run("codes.csv", "-o", "b.npy", "--adc-codes", *adc)
    assert refused.status == 2 and "line 3: 32 is not a code of the 6-bit ADC" in refused.err


def test_a_bare_file_a_head_and_a_file_a_track(run):
    for index, name in enumerate("ab"):
        SAMPLES[:, index].astype(">f8").tofile(name)
        (WRITTEN[:, index] > 0).astype("u1").tofile(f"{name}.bits")
    truth = "--truth", "a.bits", "--truth", "b.bits", "--truth-raw", "uint8"
    result = run("a", "b", "--raw", "float64be", *truth, "--engine", "float", "--json")
    assert (result.json["errors"], result.err) == (np.sum(GNU_RADIO != WRITTEN), "")
    assert "would replace the input b" in run("a", "b", "--raw", "float64be", "-o", "b").err


def test_hex_words_give_the_bits_of_their_codes(run):
    adc = "--adc-bits", 6, "--adc-full-scale", 8
    np.savetxt("words", np.floor(SAMPLES * 4).clip(-32, 31).astype(int) % 64, "%02x")
    assert run("s.npy", "-o", "a.npy", *adc).status == 0
    words = "words", "--radix", "hex", "--word-bits", 6, "--adc-codes"
    assert run(*words, "-o", "b.npy", *adc).status == 0
    np.testing.assert_array_equal(np.load("a.npy"), np.load("b.npy"))


def test_fit_passes_every_file_option_on_to_detect(cli):
    for index, name in enumerate("ab"):
        np.savetxt(name, np.floor(SAMPLES[100:, index] * 8 + 128).astype(int), "%02x")
    words = "--radix", "hex", "--word-bits", 8, "--unsigned"
    fit = cli("fit", "a", "b", *words, "--truth", DATA / "pr2_iti0.3.written.csv", "-o", "d.toml")
    assert cli(*shlex.split(fit.err.splitlines()[-1])[1:], "--json").json["ber"] < 0.1


@pytest.mark.parametrize(("gain", "warning"), [(0.2, "clip the ADC"), (50, "uses little")])
def test_a_wrong_scale_is_a_warning(run, gain, warning):
    result = run("s.npy", "-o", "b.npy", "--gain", gain)
    assert result.status == 0 and warning in result.err


@pytest.mark.parametrize("delay", [-300, 0, 40])
def test_delay_compares_the_shared_part(run, delay):
    np.save("t.npy", np.vstack([np.ones((300, 2)), WRITTEN])[300 + delay : 1300])
    result = run("s.npy", "--truth", "t.npy", "--delay", delay, "--engine", "float", "--json").json
    wrong = (GNU_RADIO != WRITTEN)[max(delay, 0) : 1000]
    assert (result["bits"], result["errors"]) == (wrong.size, wrong.sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["s.npy", "--truth", "short.npy"], "short.npy: has 100 symbols, but s.npy has 2,0"),
        (["s.npy", "--truth", "short.csv"], "short.csv: has 100 symbols, but s.npy has 2,0"),
        (["short.csv", "--truth", "t.npy"], "but short.csv has 100"),
        (["s.npy", "--truth", "s.npy"], "is not a bit"),
        (["s.npy", "--truth", "t.npy", "--delay", 9999], "shares no symbol"),
        (["s.npy", "--delay", 1], "--truth, which was not given"),
        (["s.npy", "--truth-columns", "1,2"], "--truth, which was not given"),
        (["s.npy", "--engine", "fxed"], "did you mean 'fixed'"),
        (["s.npy", "--adc-codes"], "row 1 (index 0): -4.0709 is not a code"),
        (["absent.csv"], "absent.csv: No such file"),
        (["old.csv"], "would replace the input"),
        (["s.npy", "--truth", "old.csv"], "would replace the input"),
        (["s.npy", "--design", "old.csv"], "would replace the input"),
    ],
)
def test_bad_input_keeps_the_old_output(run, arguments, message):
    np.save("short.npy", WRITTEN[:100])
    np.savetxt("short.csv", WRITTEN[:100])
    Path("old.csv").write_text("iti = 0.3")
    before = set(Path().iterdir())
    result = run(*arguments, "-o", "old.csv")
    assert (result.status, result.out) == (2, "") and message in result.err
    assert Path("old.csv").read_text() == "iti = 0.3" and set(Path().iterdir()) == before


def test_pieces_of_unequal_sizes_give_the_bits_of_one_frame(tmp_path, short_pieces):
    design = Design("pr2", iti=0.3)
    samples, written = readback(design, 8, 150_000)
    np.save(tmp_path / "s.npy", samples.T)
    np.savetxt(tmp_path / "t.csv", written, "%d")
    shares = []
    result = detect_file(
        design,
        tmp_path / "s.npy",
        tmp_path / "b.npy",
        truth=tmp_path / "t.csv",
        progress=lambda done, total: shares.append(done / total),
    )
    whole = detect(design, samples)
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), whole)
    assert result.errors == np.sum(whole != written) > 0
    assert len(shares) > 1 and shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_cut_capture_has_its_usual_error_rate_after_one_survivor_depth(engine):
    depth, length = 32, 200
    design = Design("pr2", iti=0.3, trellis="4,2", depth=depth, free_start=True)
    samples, written = (part.reshape(-1, length, 2) for part in readback(design, 8, 300 * length))
    uncut = detect(design, samples.reshape(-1, 2), engine).reshape(written.shape)
    cut = np.array([detect(design, piece, engine) for piece in samples])
    usual, errors = ((bits != written)[:, depth : 3 * depth].sum() for bits in (uncut, cut))
    assert usual > 100 and errors == pytest.approx(usual, rel=0.03)
