"""`detect --truth` on simulated captures with slips and gaps: the true count, and a warning."""

import json
import re

import numpy as np
import pytest

import drives
import rsse
from drive_data import DATA

FILES = ("detect", "in.npy", "--truth=bits.npy", "--design=d.toml", "--json")
PLAIN = rsse.Design("dicode", iti=0.2, trellis="2", free_start=True)


def save_files(design, samples, bits):
    rsse.save_design(design, "d.toml")
    np.save("in.npy", samples)
    np.save("bits.npy", bits)


def get_slip_row(result, size):
    (message,) = (message for message in result["warnings"] if "slips against" in message)
    return int(re.search(rf"at row (\S+) \({size}", message)[1].replace(",", ""))


def is_unreliable(result, start, stop):
    return any(first <= start and stop - 1 <= last for first, last in result["unreliable"])


@pytest.mark.parametrize(
    ("lost_count", "size"), [(1, "1 symbol is missing"), (9000, "9,000"), (-40, "40 extra")]
)
def test_a_synchronous_capture_is_counted_on_both_sides_of_a_slip(cli, lost_count, size):
    samples, bits = rsse.readback(PLAIN, 9, 30_000)
    rows = np.r_[:12_000, 12_000 + lost_count : 30_000]
    save_files(PLAIN, samples[rows], bits)
    outcome = cli(*FILES, "--strict")
    result, expected = (
        json.loads(outcome.out),
        np.sum(rsse.detect(PLAIN, samples[rows]) != bits[rows]),
    )
    assert (outcome.status, result["slips"], result["delay"]) == (1, 1, 0)
    assert expected > 20 and result["errors"] == pytest.approx(expected, abs=4)
    assert result["bits"] == pytest.approx(2 * len(rows), abs=16)
    assert get_slip_row(result, size) == pytest.approx(12_000, abs=8)
    assert is_unreliable(result, 11_990, 12_010)


def test_files_of_unequal_length_without_a_slip_are_refused_with_their_delay(cli):
    samples, bits = rsse.readback(PLAIN, 12, 3000)
    save_files(PLAIN, samples[25:], bits)
    outcome = cli(*FILES)
    assert outcome.status == 2 and "give --delay -25" in outcome.err


def test_one_written_row_too_many_may_be_a_header(cli):
    samples, bits = rsse.readback(PLAIN, 12, 3000)
    save_files(PLAIN, samples, np.r_[[[0, 1]], bits > 0])
    assert "header 0,1, give --truth-skip-rows 1" in cli(*FILES).err


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
def test_a_dropout_is_errors_and_no_slip(cli):
    samples, bits = rsse.readback(PLAIN, 12, 10_000)
    samples[4000:5000] *= 0.02
    save_files(PLAIN, samples, bits)
    result, expected = cli(*FILES).json, np.sum(rsse.detect(PLAIN, samples) != bits)
    assert expected > 500 and (result["errors"], result["slips"]) == (expected, 0)


@pytest.mark.parametrize("lost_count", [500, 8000])
def test_an_adaptive_design_is_counted_across_dropped_bits(cli, lost_count):
    bits = DATA["run_length_limited"](np.random.default_rng(0), 20_000)
    heads = drives.read(np.r_[bits[:6000], bits[6000 + lost_count :]])
    save_files(drives.fitted(), drives.noisy(heads, 18), bits)
    outcome = cli(*FILES, "--strict")
    result = json.loads(outcome.out)
    assert (outcome.status, result["slips"], result["errors"] <= 4) == (1, 1, True)
    assert result["bits"] > 2 * (20_000 - lost_count - result["settled"] - 20)
    assert get_slip_row(result, f"{lost_count:,} symbols") == pytest.approx(6000, abs=12)


def test_two_blocks_with_a_gap_between_them_are_counted_without_it(cli):
    preamble = np.resize(np.int8([1, 1, -1, -1]), (2, 80)).T
    blocks = [np.r_[preamble, drives.random_bits(6000, seed)] for seed in (1, 2)]
    heads = np.r_[drives.read(blocks[0]), np.zeros((6251, 2)), drives.read(blocks[1])]
    save_files(drives.fitted(), drives.noisy(heads, 18), np.concatenate(blocks))
    result = cli(*FILES).json
    assert (result["slips"], result["errors"] < 20, result["bits"] > 20_000) == (1, True, True)
    assert get_slip_row(result, r"(4,9|5,0)\d\d extra") == pytest.approx(6080, abs=12)
    assert is_unreliable(result, 6080, 11_000)
