"""Output files that are either whole or absent, and streams, which are only added to."""

import errno
import io
import os
import re
import stat
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from rsse.errors import InputError
from rsse.files.source import FilePath

_DESCRIPTOR = re.compile(r"(?:/dev|(/proc/\d+)(?:/task/\d+)?)/fd/(\d{1,9})")
_STALE_SECONDS = 600  # a temporary file that is unmodified for this long has no writer

# What `check_outputs` calls when an output turns out to be standard output.
on_standard_output: list[Callable[[], None]] = []


class _NamedFile(io.FileIO):
    """A file whose write errors name it, since several outputs may be open at once."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            error.filename = self.name
            raise


def _descriptor(path: FilePath) -> tuple[int, bool] | None:
    """Return the descriptor that a name such as /dev/stdout stands for, and whether it is ours."""
    link = Path(path).absolute()
    for _ in range(40):  # a longer chain of links is a loop
        folder = os.path.realpath(link.parent)
        if match := _DESCRIPTOR.fullmatch(f"{folder}/{link.name}"):
            return int(match[2]), match[1] in (None, os.path.realpath("/proc/self"))
        if not link.is_symlink():
            break
        link = folder / link.readlink()
    return None


def is_stream(path: FilePath) -> bool:
    """Tell whether `path` is a pipe, a device or a descriptor, which is added to, not replaced."""
    return Path(path).is_fifo() or Path(path).is_char_device() or _descriptor(path) is not None


def _open_stream(path: FilePath) -> _NamedFile:
    number, ours = _descriptor(path) or (0, False)
    if not ours:
        return _NamedFile(str(path), "a")
    # Opened again by name, a file would lose the position that the shell's other commands share.
    try:
        stream = _NamedFile(os.dup(number), "w")
    except OSError as error:
        error.filename = str(path)
        raise
    stream.name = str(path)
    return stream


def _is_standard_output(path: FilePath) -> bool:
    try:
        return is_stream(path) and os.path.samestat(Path(path).stat(), os.fstat(1))
    except OSError:
        return False


def same_file(first: FilePath, second: FilePath) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None]) -> None:
    """Refuse an output that is, under any name, an input or another output. None is no file."""
    taken = [(path, "input") for path in inputs if path is not None]
    for output in outputs:
        if output is None:
            continue
        if _is_standard_output(output):
            for listener in on_standard_output:
                listener()
        if Path(output).is_char_device():
            continue
        for other, role in taken:
            if same_file(output, other):
                raise InputError(f"{output} would replace the {role} {other}: choose another name")
        taken.append((output, "other output"))


def _open_unnamed(directory: Path) -> _NamedFile | None:
    """Return a file that the kernel frees even after SIGKILL, or None without `O_TMPFILE`."""
    try:
        return _NamedFile(os.open(directory, os.O_TMPFILE | os.O_WRONLY, 0o666), "w")
    except AttributeError, OSError:
        return None


def _remove_stale_files(directory: Path, pattern: str) -> None:
    for path in directory.glob(pattern):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _STALE_SECONDS:
                path.unlink()


@contextmanager
def atomic_file(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` only if the block ends normally."""
    if is_stream(path):
        if sys.stdout and _is_standard_output(path):
            sys.stdout.flush()
        with io.BufferedWriter(_open_stream(path)) as stream:
            yield stream
        return
    final = Path(os.path.realpath(path))
    if final.exists() and not (final.is_file() and os.access(final, os.W_OK)):
        code = errno.EISDIR if final.is_dir() else errno.EACCES
        raise OSError(code, os.strerror(code), str(path))
    prefix = f".rsse-{zlib.crc32(os.fsencode(final.name)):08x}"
    partial = final.with_name(f"{prefix}-{os.urandom(4).hex()}.partial")
    try:
        if not (unnamed := _open_unnamed(final.parent)):
            _remove_stale_files(final.parent, f"{prefix}-*.partial")
        file = unnamed or _NamedFile(str(partial), "x")
        file.name = str(path)
        with io.BufferedWriter(file) as stream:
            with suppress(OSError):  # there is no file to replace, or its file system has no modes
                os.fchmod(file.fileno(), stat.S_IMODE(final.stat().st_mode))
            yield stream
            stream.flush()
            os.fsync(file.fileno())
            if unnamed:
                os.link(f"/proc/self/fd/{file.fileno()}", partial, follow_symlinks=True)
        partial.replace(final)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(partial)):
            error.filename = str(path)
        raise


def write_text(path: FilePath, text: str) -> None:
    """Write `text` as UTF-8, atomically."""
    with atomic_file(path) as stream:
        stream.write(text.encode())
