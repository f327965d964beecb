import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

COMMAND = [sys.executable, "-m", "rsse", "readback", "-o", "s.csv", "--bits", "b.npy"]


def test_the_capture_is_its_bits_through_the_channel(cli):
    channel = ("--target", "pr2", "--iti", 0.3, "--gain", "2,4", "--offset", 1)
    run = cli("readback", *channel, "--symbols", "3e5", "-o", "s.npy", "--bits", "b.npy", "--json")
    assert run.json["symbols"] == 300_000
    tracks = lfilter([1, 2, 1], 1, np.vstack([-np.ones((2, 2)), np.load("b.npy")]), axis=0)[2:]
    noise = (np.load("s.npy") - 1) / [2, 4] - tracks @ [[1, 0.3], [0.3, 1]]
    assert noise.var(axis=0) == pytest.approx(6 / 2 / 10, rel=0.01)  # ‖h‖² / 2 SNR


def test_the_seed_decides_the_capture_in_either_format(cli):
    for seed, name in ((1, "a.npy"), (1, "a.CSV"), (2, "b.npy")):
        assert "simulated" in cli("readback", "--symbols", 20, "--seed", seed, "-o", name).out
    np.testing.assert_array_equal(np.loadtxt("a.CSV", delimiter=",", skiprows=1), np.load("a.npy"))
    assert not np.any(np.load("a.npy") == np.load("b.npy"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--symbols", "0"], "symbols must be from 1"),
        (["--symbols", "1e11"], "symbols must be from 1"),
        (["--snr", "nan"], "snr must be a finite"),
        (["--bits", "./s.csv"], "would replace the other output"),
        (["--bits", "b.mat"], "must end in"),
        (["--bits", "missing/b.csv"], "missing/b.csv: No such file"),
        (["--gain", "1e308"], "gain"),
    ],
)
def test_bad_input_writes_nothing(cli, arguments, message):
    run = cli("readback", "-o", "s.csv", *arguments)
    assert run.status == 2 and message in run.err
    assert not list(Path().iterdir())


def test_a_full_disk_leaves_nothing(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    run = subprocess.run(COMMAND, cwd=tmp_path, preexec_fn=limit_file_size, capture_output=True)
    assert (run.returncode, run.stderr) == (2, b"error: s.csv: File too large\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ignored", [signal.SIGHUP, signal.SIGTERM], ids=["kill", "hang-up"])
def test_an_interrupt_leaves_nothing(tmp_path, ignored):
    (heeded,) = {signal.SIGHUP, signal.SIGTERM} - {ignored}

    def inherit():
        signal.signal(ignored, signal.SIG_IGN)
        signal.signal(heeded, signal.SIG_DFL)

    # The bits go to a pipe that is not drained, so the command blocks with s.csv half written.
    command = [*COMMAND[:-1], "/dev/stdout", "--symbols", "1e6"]
    options = {"cwd": tmp_path, "preexec_fn": inherit, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **options) as process:
        assert process.stdout.readline() == b"track_a,track_b\n"
        process.send_signal(ignored)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
        process.send_signal(heeded)
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("medium", "symbols"),
    [("oversampling=64", "1e10"), ("oversampling=64", "2e8"), ("ppm=-100", "1e10")],
)
def test_the_size_limit_counts_samples(cli, tmp_path, medium, symbols):
    outcome = cli("readback", f"--medium=t50=1,{medium}", "--symbols", symbols, "-o", "s.npy")
    assert outcome.status == 2 and "samples a head; the limit is 10,000,000,000" in outcome.err
    assert not list(tmp_path.iterdir())
