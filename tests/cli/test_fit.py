import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest

CHANNEL = "--target", "epr4", "--iti", 0.25, "--iti-offset", 0.05
SCALE = "--gain", "0.02,0.03", "--offset", "0.5,-0.1"


@pytest.fixture
def fit(cli):
    """Run `rsse fit` on a simulated capture in volts, too clean for a detector to err on."""
    cli("readback", *CHANNEL, *SCALE, "--snr", 18, "-o", "s.npy", "--bits", "b.csv")
    return lambda *arguments: cli("fit", "s.npy", "--truth", "b.csv", *arguments)


def test_the_design_file_detects_the_raw_capture(cli, fit):
    run = fit("--taps", 4, "-o", "d.toml", "--trellis", "4,3,3", "--json")
    assert run.json["target"] == pytest.approx([1, 1, -1, -1], abs=0.01)
    assert run.json["gain"] == pytest.approx([0.02, 0.03], rel=0.01)
    assert (run.json["iti"], run.json["iti_offset"]) == pytest.approx((0.25, 0.05), abs=0.005)
    assert run.json["snr_db"] == pytest.approx(18, abs=0.15)
    assert (run.json["warnings"], run.err) == ([], "")
    assert tomllib.loads(Path("d.toml").read_text())["trellis"] == [4, 3, 3]
    detected = cli("detect", "s.npy", "--design", "d.toml", "--truth", "b.csv", "--json")
    assert (detected.json["errors"], detected.err) == (0, "")


def test_a_cut_capture_gets_the_command_that_lines_it_up(cli, fit):
    np.save("s.npy", np.load("s.npy")[1234:5234])
    run = fit("-o", "my design.toml", "--columns", "1,2")
    assert "-1,234 symbols" in run.out and "sample 1 belongs to written symbol 1,235" in run.err
    assert tomllib.loads(Path("my design.toml").read_text())["free_start"]
    result = cli(*shlex.split(run.err.splitlines()[-1])[1:], "--json").json
    assert result["bits"] == 8000 and result["errors"] <= 2


def test_warnings_reach_both_the_terminal_and_the_json(fit):
    np.save("s.npy", np.delete(np.load("s.npy"), 3000, axis=0))
    run = fit("--json")
    assert "warning: the capture slips" in run.err
    assert "the capture slips" in run.json["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--taps", 3], "3 taps are too few"),
        (["--taps", 7], "taps must be from 2 to 6"),
        (["--trellis", "4,2"], "a target of 4 taps needs 3"),
        (["--truth-columns", "2,1"], "swapped"),
        (["-o", "b.csv"], "would replace the input"),
        (["--equaliser", 0], "equaliser must be from 1 to 32"),
        (["--equaliser", 33, "--out", "new"], "equaliser must be from 1 to 32"),
        (["--equaliser", 5, "--taps", 4, "--trellis", "4,2"], "a target of 4 taps needs 3"),
        (["--equaliser", 5, "--trellis", "four"], "is not 'ml' or a list"),
        (["--equaliser", 5, "--out", "b.csv"], "would replace the input"),
        (["--out", "new"], "needs --equaliser"),
    ],
)
def test_bad_input_writes_nothing(fit, arguments, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = fit("-o", "d.toml", *arguments)
    assert run.status == 2 and message in run.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_equaliser_takes_raw_read_back_to_bits(cli):
    medium = "--medium", "t50=1.1/1.35,iti=0.2,skew=0.4", "--snr", 13, "--symbols", 20_000, *SCALE
    cli("readback", *medium, "-o", "s.npy", "--bits", "b.npy")
    cli("readback", *medium, "--seed", 1, "-o", "fresh.npy", "--bits", "fresh_bits.npy")
    arguments = "fit", "s.npy", "--truth", "b.npy", "--equalizer", 11, "--trellis", "4,2,2"
    run = cli(*arguments, "-o", "new/d.toml", "--out", "new", "--json")
    assert (run.status, run.err, run.json["delay"]) == (0, "", 0)
    saved = tomllib.loads(Path("new/d.toml").read_text())
    for key in ("target", "equaliser", "equaliser_delay", "gain", "offset", "snr_db"):
        assert saved[key] == run.json[key]
    assert (np.shape(saved["equaliser"]), np.shape(saved["target"])) == ((11, 2, 2), (4, 2, 2))
    assert run.json["held_out_ber"] == run.json["held_out_errors"] / run.json["held_out_bits"]
    assert f"in {run.json['held_out_bits']:,} bits, float [4,2,2]" in cli(*arguments).out
    assert Path("new/fit.png").read_bytes().startswith(b"\x89PNG")
    fresh = cli(
        "detect", "fresh.npy", "--truth", "fresh_bits.npy", "--design", "new/d.toml", "--json"
    )
    assert (fresh.json["ber"] < 1e-3, fresh.err) == (True, "")


# The [4,2,2] error rates of an independent floating-point simulation, each good to about 10%.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("medium", "snr_db", "reference"),
    [
        ("t50=1.2,iti=0.2", 10, 1.2e-3),
        ("t50=1.2,iti=0.2,jitter=0.1", 14, 1.9e-3),
        ("t50=1.1/1.35,iti=0.15/0.35,skew=0.4,jitter=0.06", 13, 6.9e-4),
        ("t50=1.6,iti=0.3,jitter=0.05", 15, 5.7e-4),
    ],
)
def test_the_reference_error_rates(cli, medium, snr_db, reference):
    files = "-o", "s.npy", "--bits", "b.npy", "--medium", medium, "--snr", snr_db
    cli("readback", *files, "--symbols", 40_000, "--seed", 1)
    shape = "--equaliser", 11, "--taps", 4, "--trellis", "4,2,2"
    assert cli("fit", "s.npy", "--truth", "b.npy", *shape, "-o", "d.toml").err == ""
    cli("readback", *files, "--symbols", 1_000_000, "--seed", 2)
    for engine, margin in (("float", 0.15), ("fixed", 0.25)):
        options = "--truth", "b.npy", "--design", "d.toml", "--engine", engine, "--json"
        assert cli("detect", "s.npy", *options).json["ber"] == pytest.approx(reference, rel=margin)
