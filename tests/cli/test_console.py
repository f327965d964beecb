"""Every command ends cleanly, whatever its standard output and error are joined to."""

import os
import subprocess
import sys

import pytest

from rsse.cli import COMMANDS

EVENTS = ["events", "--target=dicode"]
buffered_or_not = pytest.mark.parametrize("unbuffered", ["", "1"])


def run(arguments, variables, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, "-m", "rsse", *arguments]
    return subprocess.run(command, env=os.environ | variables, **streams)


@buffered_or_not
@pytest.mark.parametrize("arguments", [EVENTS, ["sim", "--help"]])
def test_a_reader_that_has_left_ends_the_command_quietly(arguments, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        done = run(arguments, {"PYTHONUNBUFFERED": unbuffered}, stdout=pipe)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@buffered_or_not
def test_a_full_disk_exits_2(unbuffered):
    variables = {"PYTHONUNBUFFERED": unbuffered}
    with os.fdopen(os.open("/dev/full", os.O_WRONLY)) as full:
        done = run(EVENTS, variables, stdout=full)
        assert (done.returncode, done.stderr) == (2, b"error: No space left on device\n")
        assert run([*EVENTS, "--iti=1"], variables, stderr=full).returncode == 2
        assert run([*EVENTS, "--never-a-flag"], variables, stderr=full).returncode == 2


def test_a_message_never_falls_back_on_standard_output():
    done = run([*EVENTS, "--iti=1"], {}, preexec_fn=lambda: os.close(2))
    assert (done.returncode, done.stdout) == (2, b"")


@pytest.mark.parametrize("encoding", ["latin-1", "ascii", "cp1252"])
def test_help_and_results_in_any_locale(encoding):
    lines = [*(f"{command} --help" for command in COMMANDS), "events --target=pr2"]
    code = f"""
from rsse.cli import main
for line in {lines}:
    try:
        main(line.split())
    except SystemExit as stop:
        assert not stop.code, line
print("ν − 1")
"""
    variables = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.count(b"Usage:") == len(COMMANDS)
    assert done.stdout.endswith(b"nu - 1\n")
    assert b"\\u" not in done.stdout


def test_a_latin_1_locale_gets_latin_1_in_utf8_mode():
    """That mode is Python 3.15's default. Few machines have the locale, so it is substituted."""
    code = """
import locale
from rsse.cli.console import prepare_streams
locale.getencoding = lambda: "ISO-8859-1"
prepare_streams()
print("\\xb1 \\u03bd")
"""
    unset = {"PYTHONIOENCODING": "", "PYTHONUTF8": ""}
    command = [sys.executable, "-X", "utf8", "-c", code]
    assert subprocess.check_output(command, env=os.environ | unset) == b"\xb1 nu\n"


@pytest.mark.parametrize("context_aware", ["0", "1"])
def test_a_warning_is_no_error_whatever_the_filters(context_aware):
    variables = {"PYTHONWARNINGS": "error", "PYTHON_CONTEXT_AWARE_WARNINGS": context_aware}
    done = run([*EVENTS, "--adc-bits=6"], variables)
    assert (done.returncode, done.stderr.split()[:2]) == (0, [b"warning:", b"--adc-bits"])
