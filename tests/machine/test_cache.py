import errno
import os
import shutil
import subprocess
import sys

import pytest

from rsse import ToolError
from rsse.machine.cache import cached_build


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RSSE_CACHE", str(tmp_path / "cache"))


def test_processes_that_start_together_build_once(tmp_path):
    code = """
import pathlib, sys, time
from rsse.machine.cache import cached_build
def build(folder):
    open(sys.argv[1], "a").write("built ")
    time.sleep(0.3)
    (folder / "product").write_text("whole")
print((cached_build("kind", ["same"], build) / "product").read_text())
"""
    command = [sys.executable, "-c", code, tmp_path / "log"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(4)]
    assert [run.communicate()[0] for run in runs] == ["whole\n"] * 4
    assert (tmp_path / "log").read_text() == "built "


def test_a_failed_build_is_not_kept_and_inputs_tell_builds_apart():
    def fail(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_build("kind", ["a"], fail)
    first, second = (cached_build("kind", [text], lambda _: None) for text in "ab")
    assert first != second
    assert not list(first.parent.glob("*/half"))


def fill(folder):
    (folder / "inner").mkdir()
    (folder / "inner" / "part").write_text("part")
    (folder / "product").write_text("whole")


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(
            lambda entry: [path.unlink() for path in entry.parent.rglob("*") if path.is_file()],
            id="every file deleted",
        ),
        pytest.param(lambda entry: (entry / "product").unlink(), id="one file deleted"),
        pytest.param(lambda entry: shutil.rmtree(entry / "inner"), id="one folder deleted"),
        pytest.param(lambda entry: (entry / "product").write_text(""), id="cut off"),
        pytest.param(lambda entry: (entry / "product").write_bytes(bytes(5)), id="zeroed"),
    ],
)
def test_a_damaged_entry_is_built_again_once(damage):
    damage(cached_build("kind", ["a"], fill))
    entry = cached_build("kind", ["a"], fill)
    assert (entry / "product").read_text() + (entry / "inner" / "part").read_text() == "wholepart"
    assert cached_build("kind", ["a"], lambda _: pytest.fail("built a third time")) == entry
    assert [path for path in entry.parent.iterdir() if path.is_dir()] == [entry]


@pytest.mark.parametrize("umask", [0o002, 0o022, 0o077])
def test_folders_files_and_locks_follow_the_umask(tmp_path, umask):
    def check(folder):
        fill(folder)
        (lock,) = folder.parent.glob("*.lock")
        assert lock.stat().st_mode & 0o777 == 0o666 & ~umask

    before = os.umask(umask)
    try:
        cached_build("kind", ["a"], check)
    finally:
        os.umask(before)
    for path in (tmp_path / "cache").rglob("*"):
        assert path.stat().st_mode & 0o777 == (0o777 if path.is_dir() else 0o666) & ~umask, path


def test_a_cache_that_cannot_be_written_says_how_to_move_it(tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(ToolError, match="set RSSE_CACHE"):
        cached_build("kind", ["a"], fill)


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_file_system_without_locks_still_builds_after_a_killed_build(monkeypatch):
    code = """
import errno, fcntl, os
def refuse(*_): raise OSError(errno.ENOSYS, "no locks")
fcntl.flock = refuse
from rsse.machine.cache import cached_build
cached_build("kind", ["a"], lambda _: os._exit(9))
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 9

    def refuse(*_):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    entry = cached_build("kind", ["a"], fill)
    assert (entry / "product").read_text() == "whole"
    assert [path for path in entry.parent.iterdir() if path.is_dir()] == [entry]
