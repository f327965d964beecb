"""Open a table of any format, told by its content and not by its name."""

import re
import shutil
import stat
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rsse import limits
from rsse.files.encoding import CONTROL, START_BYTES, decode
from rsse.files.signatures import foreign_format, is_hdf5
from rsse.files.source import Part, Table, fault, scratch

Reader = Callable[[Part, Path, ExitStack], Table]

_OF_SOME_FORMATS = "variable", "raw", "skip_rows", "radix"
_WAV = re.compile(rb"(RIFF|RIFX|RF64)....WAVE", re.S)
_OCTAVE_VARIABLE = re.compile(r"^# name: .*\n# type: ", re.M)


def _is_table(text: str) -> bool:
    """Tell whether this is lines of numbers, as no bare samples are by chance."""
    return (
        "\n" in text and not CONTROL.search(text) and len(re.findall(r"\d", text)) > len(text) / 4
    )


def _on_disk(source: Part, stack: ExitStack) -> Path:
    """Return a file that can be read more than once: the source itself, or a copy of a pipe."""
    path = Path(source.path)
    mode = path.stat().st_mode
    if stat.S_ISFIFO(mode):
        with path.open("rb") as pipe, (path := scratch(stack)).open("wb") as copy:
            shutil.copyfileobj(pipe, copy)
    elif not stat.S_ISREG(mode):
        raise fault(source, "is a folder, not a file" if stat.S_ISDIR(mode) else "is not a file")
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        raise fault(source, f"has {size:,} bytes; the limit is {limits.FILE_BYTES:,}")
    return path


def _format(source: Part, path: Path) -> tuple[str, Reader, list[str]]:
    """Return what a file is, its reader, and which of `_OF_SOME_FORMATS` apply to it.

    Each reader is imported on use, to keep start-up short.
    """
    with path.open("rb") as stream:
        start = stream.read(START_BYTES)
    text = decode(start)
    if start.startswith(b"\x93NUMPY"):
        from rsse.files.arrays import read_npy

        return "a single array", read_npy, []
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from rsse.files.arrays import read_npz

        return "an archive", read_npz, ["variable"]
    # Only its suffix marks a file of MATLAB 4. A tar header is as long as an HDF5 user block.
    marked = start.startswith((b"MATLAB", b"\x89HDF")) or Path(source.path).suffix.lower() == ".mat"
    if (marked and "\0" in text[:1024]) or (is_hdf5(path) and start[257:262] != b"ustar"):
        from rsse.files.matlab import read_mat

        return "a MATLAB or HDF5 file", read_mat, ["variable"]
    foreign = foreign_format(start, text)
    if source.raw is not None and start and not _is_table(text):
        from rsse.files.bare import read_bare

        known = "a WAV file" if _WAV.match(start) else foreign and foreign[0]
        return "bare samples", partial(read_bare, known=known), ["raw"]
    if _WAV.match(start):
        from rsse.files.wav import read_wav

        return "a WAV file", read_wav, []
    if foreign:
        raise fault(source, "is {}: {}".format(*foreign))
    if not text.strip():
        raise fault(source, "is empty")
    if "\0" in text[:1024] or len(CONTROL.findall(text[:1024])) > 32:
        bare = "bare samples need their type, from --raw TYPE"
        raise fault(source, f"is binary, but not a .npy, .npz, .mat or WAV file: {bare}")
    if text.startswith("# Created by Octave") or len(_OCTAVE_VARIABLE.findall(text)) > 1:
        from rsse.files.octave import read_octave

        return "Octave's text", read_octave, ["variable"]
    if source.holds == "truth" and source.columns is None and source.radix in (None, "bin"):
        from rsse.files.bit_strings import is_bit_string, read_bit_strings

        if is_bit_string(source, text):
            return "a string of bits", read_bit_strings, ["skip_rows", "radix"]
    from rsse.files.text import read_text

    return "a text table", read_text, ["skip_rows", "radix"]


def open_table(source: Part, stack: ExitStack) -> Table:
    """Return a file's table, which can be read until `stack` is closed."""
    path = _on_disk(source, stack)
    kind, reader, applying = _format(source, path)
    for name in _OF_SOME_FORMATS:
        if name not in applying and getattr(source, name) is not None:
            raise fault(source, f"is {kind}, to which --{name.replace('_', '-')} does not apply")
    return reader(source, path, stack)
