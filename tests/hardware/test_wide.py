"""The wide core as its user meets it: the rtl engine, its timing, its export and its registers."""

import subprocess
from contextlib import closing

import numpy as np
import pytest

from rsse import Design, Detector, detect, export_core, load_design, readback
from rsse.engines.rtl import Harness
from rsse.hardware.stimulus import noisy_codes
from rsse.verilog.top import Build
from rsse.verilog.verilator import run_verilator
from rsse.verilog.wide import SECTOR, wide_timing

WIDE = Design("dicode", trellis="2", symbols_per_clock=4)
WEIGHTS = [[[0.2, 0], [0, 0.1]], [[1.3, 0.1], [0.1, 1.4]], [[0.3, 0], [-0.1, 0.2]]]
FULL = WIDE.replace(
    soft=True, equaliser=WEIGHTS, equaliser_delay=1, symbols_per_clock=2, window=32, overlap=8
)


def test_rtl_equals_fixed_and_no_bit_depends_on_the_width():
    samples, _ = readback(WIDE, 6, 9001)
    wanted = detect(WIDE.replace(symbols_per_clock=1), samples)
    with Detector(WIDE, "rtl") as detector:
        pieces = [*map(detector.push, np.split(samples, [0, 1, 2, 703])), detector.finish()]
    assert np.array_equal(np.concatenate(pieces), wanted)
    for length in (0, 1, 4, 5):
        assert np.array_equal(detect(WIDE, samples[:length], "rtl"), detect(WIDE, samples[:length]))


@pytest.mark.parametrize("length", [10**9, SECTOR])
def test_it_sustains_the_rate_of_its_datasheet(length):
    codes, timing = noisy_codes(WIDE, 8, 20 * SECTOR, 0), wide_timing(WIDE)
    lasts = np.arange(len(codes)) % length == length - 1
    with closing(Harness(Build(WIDE))) as core:
        core.run(codes, lasts, drain=False)  # which fills its buffers
        before = core.clocks
        core.run(codes, lasts, drain=False)
        rate = len(codes) / (core.clocks - before)
    stated = timing.frame_rate(length)
    assert stated > 0.9 * 4 and 0.99 * stated < rate < 1.05 * stated


@pytest.mark.parametrize("programmable", [False, True])
def test_the_export_stands_alone(tmp_path, programmable):
    export = export_core(FULL, tmp_path, programmable=programmable, name="fast")
    run_verilator(["--lint-only", "-Wall", "--top-module", export.top, "-f", "files.f"], tmp_path)
    datasheet = (tmp_path / "README.md").read_text()
    assert "| `s_axis_tkeep` | in | 8 |" in datasheet and "windows of 32 symbols" in datasheet
    assert "s_axis_tkeep[*]" in (tmp_path / "fast.sdc").read_text()
    assert load_design(tmp_path / "design.toml").symbols_per_clock == 2

    export_core(FULL.replace(symbols_per_clock=None), tmp_path, name="fast")
    assert not list(tmp_path.glob("rtl/*wide*"))


@pytest.mark.slow
@pytest.mark.parametrize(("design", "programmable"), [(WIDE, False), (FULL, True)])
def test_the_testbench_passes_and_can_fail(tmp_path, design, programmable):
    def verdict():
        build = ["iverilog", "-g2005", "-o", "tb.vvp", "-f", "files.f", "rsse_tb.v"]
        subprocess.run(build, cwd=tmp_path, check=True)
        return subprocess.run(["vvp", "tb.vvp"], cwd=tmp_path, capture_output=True, text=True)

    export_core(design, tmp_path, programmable=programmable)
    assert "PASS" in verdict().stdout
    path = tmp_path / "rtl" / "rsse_collector.v"
    path.write_text(path.read_text().replace("FIRST_KEPT = DROPPED", "FIRST_KEPT = 0"))
    assert "FAIL" in verdict().stdout


def test_a_zone_keeps_the_builds_windows(cli, tmp_path):
    wide = "--target=dicode", "--symbols-per-clock=8", "--window=64"
    assert cli("export", "core", *wide, "--programmable").status == 0
    assert cli("registers", "core/design.toml", "--iti=0.2", "-o", "zone.toml").status == 0
    zone = load_design(tmp_path / "zone.toml")
    assert (zone.iti, zone.symbols_per_clock, zone.window) == (0.2, 8, 64)
    assert cli("registers", "core/design.toml", "--symbols-per-clock=2").status == 2


def test_a_floating_engine_says_that_it_has_no_windows(cli):
    cli("readback", "-o", "capture.csv", "--target=dicode", "--symbols=200")
    run = cli(
        "detect",
        "capture.csv",
        "--target=dicode",
        "--symbols-per-clock=2",
        "--engine=float",
        "-o",
        "bits.csv",
    )
    assert "--symbols-per-clock has no effect on the float engine" in run.err
