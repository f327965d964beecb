"""The manual's examples run, and its links lead somewhere."""

import doctest
import json
import math
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rsse
import rsse.fixed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
ROWS, COLUMNS = 40, 100
STATUS = re.compile("sweeping|trying|confirming|splitting the whole|this round")


def run_blocks(page, folder):
    """Run a page's `sh` and plain `python` blocks in order. Return each one's two streams."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    printed = []
    for language, text in blocks:
        command = ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, (text, done.stdout, done.stderr)
        printed.append((done.stdout.splitlines(), done.stderr.splitlines()))
    return printed


@pytest.mark.slow
def test_the_tutorial_ends_in_a_core_that_does_what_it_was_said_to(tmp_path):
    for results, messages in run_blocks("tutorial.md", tmp_path):
        # A step fits a screen. A sentence may wrap but no table, and status lines do not stay.
        lines = results + [line for line in messages if not STATUS.match(line)]
        assert sum(max(math.ceil(len(line) / COLUMNS), 1) for line in lines) <= ROWS, lines
        assert all(len(line) <= COLUMNS for line in lines if line.startswith("--")), lines
    core = rsse.load_design(tmp_path / "core" / "design.toml")
    assert (len(core.equaliser), len(core.target), core.soft) == (11, 3, True)
    assert (core.trellis.states < 16, round(core.oversampling, 2)) == (True, 1.25)

    datasheet = (tmp_path / "core" / "README.md").read_text()
    low, high = map(float, re.search(r"interval about (\S+) to (\S+)\)", datasheet).groups())
    fresh = rsse.detect_file(core, tmp_path / "fresh.npy", truth=tmp_path / "fresh_bits.npy")
    assert abs(fresh.ber - (low + high) / 2) < np.hypot(high - low, high - low) / 2
    told = json.loads((tmp_path / "wordlength" / "wordlength.json").read_text())["core"]
    (shown,) = json.loads((tmp_path / "loss" / "loss.json").read_text())["rows"]
    assert abs(told["loss_db"] - shown["loss_db"]) < np.hypot(told["ci_db"], shown["ci_db"])


def test_the_capture_examples(tmp_path):
    run_blocks("captures.md", tmp_path)
    assert (rsse.read_bits(tmp_path / "bits.npy") == rsse.read_bits(tmp_path / "bits.csv")).all()


@pytest.mark.slow
def test_the_raw_read_back_examples(tmp_path):
    run_blocks("raw-readback.md", tmp_path)
    wrong = rsse.read_bits(tmp_path / "bits.npy") != rsse.read_bits(tmp_path / "truth.npy")
    assert wrong.mean() == pytest.approx(6.9e-4, rel=0.25)  # from an independent simulation


@pytest.mark.slow
def test_the_adaptive_examples(tmp_path):
    run_blocks("adaptive.md", tmp_path)
    output, written = (rsse.read_bits(tmp_path / f"{name}.npy") for name in ("bits", "truth"))
    wrong = (output[2000:190_000] != written[first:][:188_000] for first in range(1995, 2005))
    assert min(map(np.mean, wrong)) < 2e-3


@pytest.mark.filterwarnings("ignore:.*more on this build")
def test_the_python_examples():
    page = ROOT / "docs" / "python.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 10) == (0, True)


def test_the_reference_is_current_and_has_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    generated = runpy.run_path(str(ROOT / "docs" / "reference.py"))["page"]()
    assert page == generated, "docs/reference.md is stale: run `make reference`"
    wanted = [f"{part.__name__}.{name}" for part in (rsse, rsse.fixed) for name in part.__all__]
    assert sorted(re.findall(r"^### `(.*)`", page, re.M)) == sorted(wanted)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_soft_output_examples(tmp_path):
    page = ROOT / "docs" / "soft-output.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 10) == (0, True)
    run_blocks("soft-output.md", tmp_path)
    assert rsse.read_capture(tmp_path / "llrs.csv").shape == (20_000, 2)
