import errno
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from rsse.errors import InputError
from rsse.files.atomic import atomic_file, check_outputs, write_text
from rsse.files.writers import write_bits, write_capture

KILLED_WRITER = """
import os, signal, sys
from rsse.files.atomic import atomic_file
if sys.argv[2] == "False":
    vars(os).pop("O_TMPFILE", None)
with atomic_file(sys.argv[1]) as stream:
    stream.write(bytes(100_000))
    os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture(params=["unnamed", "named"])
def temporary_file_kind(request, monkeypatch):
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


def kill_writer(path, has_tmpfile):
    writer = subprocess.run([sys.executable, "-c", KILLED_WRITER, path, str(has_tmpfile)])
    assert writer.returncode == -signal.SIGKILL


def test_captures_are_written_exactly(tmp_path):
    samples = np.random.default_rng(4).normal(size=(50, 2)) * [1e-200, 1e9]
    write_capture(tmp_path / "a.NPY", np.asfortranarray(samples))
    write_capture(tmp_path / "a.csv", samples)
    np.testing.assert_array_equal(np.load(tmp_path / "a.NPY"), samples)
    np.testing.assert_array_equal(
        np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1), samples
    )


def test_bits_are_written_as_signs(tmp_path):
    write_bits(tmp_path / "a.csv", [[0, 0], [0, 1], [1, 0], [1, 1]])
    assert (tmp_path / "a.csv").read_text() == "track_a,track_b\n-1,-1\n-1,1\n1,-1\n1,1\n"
    write_bits(tmp_path / "a.npy", [[True, False]])
    assert np.load(tmp_path / "a.npy").tolist() == [[1, -1]]


@pytest.mark.parametrize(
    ("name", "bits", "message"),
    [
        ("a.xlsx", [[1, 1]], "must end in"),
        ("a.csv", [[0, -1]], "either -1 and 1, or 0 and 1"),
        ("a.csv", [1, 1], "shape"),
    ],
)
def test_a_refused_write_leaves_nothing(tmp_path, name, bits, message):
    with pytest.raises(InputError, match=message):
        write_bits(tmp_path / name, bits)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")])
@pytest.mark.usefixtures("temporary_file_kind")
def test_an_interrupted_write_keeps_the_old_file(tmp_path, stop):
    (path := tmp_path / "a").write_text("old")
    with pytest.raises(type(stop)), atomic_file(path) as stream:
        stream.write(b"new")
        raise stop
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.usefixtures("temporary_file_kind")
def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path):
    (path := tmp_path / "a").touch(mode=0o600)
    (link := tmp_path / "link").symlink_to(path)
    write_text(link, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )


@pytest.mark.parametrize("name", ["missing/a", "file/a", "."])
@pytest.mark.usefixtures("temporary_file_kind")
def test_an_error_names_the_output_and_not_its_partial_copy(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(OSError) as caught:
        write_text(tmp_path / name, "new")
    assert caught.value.filename == str(tmp_path / name)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_any_name(tmp_path, link):
    (tmp_path / "in").touch()
    link(tmp_path / "in", tmp_path / "out")
    with pytest.raises(InputError, match="would replace the input"):
        check_outputs([tmp_path / "out"], [None, tmp_path / "in"])


@pytest.mark.usefixtures("temporary_file_kind")
def test_a_failed_fsync_keeps_the_old_file(tmp_path, monkeypatch):
    def fail_fsync(_):
        raise OSError(errno.EIO, "the disk failed")

    (path := tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", fail_fsync)
    with pytest.raises(OSError, match=r"failed: .*a'$"):
        write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.usefixtures("temporary_file_kind")
def test_a_new_file_has_the_mode_that_the_umask_gives(tmp_path):
    (tmp_path / "expected").write_text("")
    write_text(tmp_path / "actual", "")
    assert (tmp_path / "actual").stat().st_mode == (tmp_path / "expected").stat().st_mode


@pytest.mark.skipif(sys.platform != "linux", reason="needs O_TMPFILE")
def test_sigkill_leaves_only_the_old_file(tmp_path):
    (path := tmp_path / "a").write_text("old")
    kill_writer(path, has_tmpfile=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_without_tmpfile_a_later_write_removes_a_stale_partial_file(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    kill_writer(path := tmp_path / "a", has_tmpfile=False)
    (partial,) = tmp_path.iterdir()
    write_text(path, "new")
    assert partial.exists()  # its writer may still be running
    os.utime(partial, (0, 0))
    write_text(path, "new")
    assert list(tmp_path.iterdir()) == [path]
