"""Outputs that are streams, from a real shell."""

import json
import shlex
import subprocess
import sys
import tomllib

import pytest

RSSE = f"{shlex.quote(sys.executable)} -m rsse"
READBACK = f"{RSSE} readback --symbols 3 --json"


@pytest.fixture
def shell(tmp_path):
    def run(line):
        (tmp_path / "log").write_text("old\n")
        done = subprocess.run(
            ["sh", "-c", line], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        return done, (tmp_path / "log").read_text()

    return run


def test_a_design_is_added_to_a_log_and_the_summary_is_not(shell):
    done, log = shell(f"{RSSE} advise --target dicode --no-simulate -o /dev/stdout >> log")
    assert log.startswith("old\n") and tomllib.loads(log[4:])["target"] == "dicode"
    assert done.returncode == 0 and "Cheapest" in done.stderr


@pytest.mark.parametrize(
    ("line", "summary"),
    [
        (f"{READBACK} -o /dev/stdout | cat >> log", "stderr"),
        (f"(echo old; {READBACK} -o /dev/fd/1) > log", "stderr"),
        (f"ln -s /dev/stdout link; {READBACK} -o link >> log", "stderr"),
        (f"{READBACK} -o /dev/fd/7 7>> log", "stdout"),
        (f"{READBACK} -o /dev/stderr 2>> log", "stdout"),
    ],
    ids=range(5),
)
def test_each_name_of_a_stream(shell, line, summary):
    done, log = shell(line)
    assert log.startswith("old\nhead_a,head_b\n") and log.count("\n") == 5
    assert json.loads(getattr(done, summary))["symbols"] == 3


@pytest.mark.parametrize(
    "line",
    [
        f"{READBACK} -o /dev/stdout --bits /dev/fd/1 >> log",
        f"{RSSE} detect log -o /dev/stdout >> log",
    ],
    ids=range(2),
)
def test_a_stream_is_no_input_and_no_other_output(shell, line):
    done, log = shell(line)
    assert (done.returncode, log) == (2, "old\n") and "choose another name" in done.stderr
