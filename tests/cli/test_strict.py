"""A warning about a capture reaches `--json` and `--strict`, and no other warning does."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from rsse import Design, readback

SAMPLES, BITS = readback(Design(), 12, 3000)


@pytest.fixture
def run(cli):
    np.save("s.npy", SAMPLES)
    np.save("t.npy", BITS)
    return cli


def test_a_sound_capture_passes_though_an_option_is_unused(run):
    result = run("detect", "s.npy", "-o", "b.npy", "--strict", "--engine=float", "--depth=20")
    assert result.status == 0 and "no effect" in result.err
    assert run("fit", "s.npy", "--truth", "t.npy", "--strict").status == 0


@pytest.mark.parametrize("action", ["default", "ignore"])
def test_detect_fails_and_still_writes(run, action):
    with warnings.catch_warnings(action=action):
        result = run("detect", "s.npy", "-o", "b.npy", "--gain", 0.2, "--strict", "--json")
    assert result.status == 1 and np.load("b.npy").shape == BITS.shape
    (message,) = json.loads(result.out)["warnings"]
    assert (message in result.err) == (action == "default")


def test_fit_fails_and_still_writes(run):
    np.save("s.npy", SAMPLES + np.random.default_rng(1).normal(0, [0, 0.6], SAMPLES.shape))
    assert run("fit", "s.npy", "--truth", "t.npy").status == 0
    result = run("fit", "s.npy", "--truth", "t.npy", "-o", "d.toml", "--strict")
    assert result.status == 1 and "noisier" in result.err and Path("d.toml").exists()


def test_two_files_are_put_in_order_and_that_warning_counts(run):
    for name, head in zip("ab", SAMPLES.T, strict=True):
        np.savetxt(f"h{name}.csv", head, header=f"head_{name}", comments="")
    files = "hb.csv", "ha.csv", "--truth", "t.npy"
    result = run("detect", *files, "--json").json
    assert result["ber"] < 1e-3 and "the other way round" in result["warnings"][0]
    assert run("detect", *files, "--strict").status == run("fit", *files, "--strict").status == 1


@pytest.mark.parametrize(
    ("written", "options", "cause"),
    [
        (-BITS, (), "they seem inverted"),
        (-BITS, ("--soft", "--snr", 12), "they seem inverted"),
        (BITS * [1, -1], (), "those of track b seem inverted"),
        (BITS[:, ::-1], (), "the tracks seem swapped"),
        (np.roll(BITS, -7, axis=0), (), "they line up at --delay 7"),
        (BITS[100:], ("--delay", 90), "they line up at --delay 100"),
        (np.c_[BITS[:, 0], np.roll(BITS[:, 1], -2)], (), "head b seems late by 2"),
        (readback(Design(), 12, 3000, seed=1)[1], (), "another capture's"),
    ],
)
def test_written_bits_that_disagree_get_their_cause(run, written, options, cause):
    np.save("t.npy", written)
    (message,) = run("detect", "s.npy", "--truth", "t.npy", *options, "--json").json["warnings"]
    assert cause in message and message.count("seem") <= 1
