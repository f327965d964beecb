"""The compiler is found in every form that make would take, and its failures are named."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest

from rsse import ToolError
from rsse.machine.programs import compiler_command, run_program

BER = ["ber", "--target=dicode", "--snr=6", "--symbols=1e4", "--json"]


def script(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("./my tools/cxx", ["{}/my tools/cxx"]),
        (
            "bin/wrap './my tools/cxx' -m64 -I/a/b",
            ["{}/bin/wrap", "{}/my tools/cxx", "-m64", "-I/a/b"],
        ),
        (" wrap cxx ", ["{}/bin/wrap", "cxx"]),
        ("link", ["{}/bin/link"]),  # ccache tells from a link's name which compiler to run
    ],
)
def test_forms_of_cxx(tmp_path, monkeypatch, given, words):
    script(tmp_path / "my tools" / "cxx", "")
    script(tmp_path / "bin" / "wrap", "")
    (tmp_path / "bin" / "link").symlink_to("wrap")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "bin")
    monkeypatch.setenv("CXX", given)
    assert compiler_command() == [word.format(tmp_path) for word in words]


def test_a_wrapper_at_a_relative_path_and_fast_maths_change_no_count(cli, tmp_path, monkeypatch):
    usual = cli(*BER).json["points"]
    script(tmp_path / "bin" / "wrap", f'echo "$@" >> "{tmp_path}/log"; exec "$@"')
    monkeypatch.setenv("CXX", f"bin/wrap {' '.join(compiler_command())} -ffast-math")
    monkeypatch.setenv("RSSE_CACHE", "cache")
    done = subprocess.run([sys.executable, "-m", "rsse", *BER], capture_output=True, check=True)
    assert json.loads(done.stdout)["points"] == usual
    assert "kernel.so" in Path("log").read_text()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("no-such-compiler", "apt install"),
        ("g++ 'open", "cannot read CXX"),
        ("false", "cannot compile C++"),
        ("true", "cannot compile C++"),
        ("./silent", "could not compile the"),
        ("./garbling", "cannot load the"),
        ("./foreign", "cannot run"),
    ],
)
def test_a_compiler_that_does_not_work_exits_2(tmp_path, monkeypatch, given, cause):
    script(tmp_path / "silent", "echo '#define A'")
    script(tmp_path / "garbling", "echo '#define A'; printf '\\377'; echo junk > kernel.so")
    script(tmp_path / "foreign", "")
    (tmp_path / "foreign").write_bytes(b"\0\1")
    monkeypatch.setenv("RSSE_CACHE", "cache")
    monkeypatch.setenv("CXX", given)
    # In a process of its own, since this one may already hold the kernels.
    command = [sys.executable, "-m", "rsse", *BER]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_an_abandoned_program_is_killed_with_those_that_it_started(tmp_path):
    abandon, pipe = Event(), tmp_path / "pipe"
    os.mkfifo(pipe)
    command = ["sh", "-c", "(sleep 20; echo late) > pipe & wait"]
    with ThreadPoolExecutor() as pool:
        run = pool.submit(run_program, command, tmp_path, abandon=abandon, spawns=True)
        with pipe.open() as output:  # opens once the inner program has started
            abandon.set()
            assert output.read() == ""
    with pytest.raises(ToolError, match="abandoned"):
        run.result()
