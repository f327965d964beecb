"""Written bits as strings of 0 and 1: a line a track, or any lines if the file has one track."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from rsse import limits
from rsse.files.arrays import Array, array_table
from rsse.files.encoding import open_text
from rsse.files.source import Part, Table, fault, scratch, shown
from rsse.files.text.cells import content

_TITLE = re.compile(r"\W*[^\W\d]")
_PADDING = str.maketrans("", "", " _\"'\t\n\xa0\x1a")


def is_bit_string(source: Part, start: str) -> bool:
    """Tell whether a text begins with strings of bits, under any title, and not with a table.

    A table of bits has only two different words, however they are padded, and has several rows.
    """
    lines = [content(line) for line in start.split("\n")[source.skip_rows :]]
    lines = [line for line in lines if line and not _TITLE.match(line)]
    words = " ".join(lines[:-1] if len(lines) > 2 else lines).replace('"', " ").split()
    runs = [run[0] for word in words if (run := re.match("'?[01_]{2,}", word))]
    longest = max(map(len, runs), default=0)
    long = longest > 32 or (longest > 2 and len(words) <= 2)
    varied = len(set(runs)) > 2 and set("".join(words)) <= set("01_'")
    return len(runs) >= len(words) - 1 and (long or varied)


def _lines(source: Part, path: Path) -> Iterator[tuple[int, str]]:
    """Yield the bits in pieces, each with its line's number."""
    number, begun, skip = 1, False, source.skip_rows or 0
    with open_text(path) as stream:
        while text := stream.readline(limits.LINE_CHARACTERS):
            bits = content(text).translate(_PADDING)
            if bits and number > skip and (begun or not _TITLE.match(bits)):
                if stray := re.search("[^01]", bits):
                    raise fault(source, f"line {number}: {shown(stray[0])} is not a bit, 0 or 1")
                begun = True
                yield number, bits
            number += text.endswith("\n")


def read_bit_strings(source: Part, path: Path, stack: ExitStack) -> Table:
    copy = scratch(stack)
    tracks: dict[int, int] = {}
    with copy.open("wb") as output:
        for number, bits in _lines(source, path):
            track = number if source.heads == 2 else 0
            tracks[track] = tracks.get(track, 0) + output.write(bits.encode())
            if len(tracks) > 2:
                break
    if len(tracks) != source.heads:
        twice = "give --truth twice, for a file a track"
        raise fault(source, f"is a string of bits, but not two lines with a track each: {twice}")
    first, *others = tracks.values()
    if others not in ([], [first]):
        raise fault(source, f"its tracks differ in length: {first:,} and {others[0]:,} bits")
    shape = first, source.heads
    array = Array(lambda: copy.open("rb"), shape, np.dtype("u1"), fortran_order=True, zero=ord("0"))
    return array_table(source, [array], stack, down=True)
