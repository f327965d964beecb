"""Text tables, as instruments, spreadsheets and scripts save them."""

import re
from contextlib import ExitStack
from pathlib import Path

from rsse.files.encoding import START_BYTES, open_text
from rsse.files.source import Part, Table, scratch
from rsse.files.text.across import read_across
from rsse.files.text.down import read_down
from rsse.files.text.header import segments, timing
from rsse.files.text.layout import find_layout, open_at
from rsse.files.text.memory import ADDRESS, copy_words
from rsse.files.text.notation import choose_notation

_MEMORY_SUFFIXES = ".hex", ".mem", ".memh", ".vmem"


def read_text(source: Part, path: Path, stack: ExitStack) -> Table:
    with open_text(path) as stream:
        start = stream.read(START_BYTES)
    image = Path(source.path).suffix.lower() in _MEMORY_SUFFIXES or any(
        ADDRESS.match(line.lstrip()) for line in start.split("\n")
    )
    if image or source.radix is not None or re.search(r"(?m)^[ \t]*/\*", start):
        copy_words(source, path, path := scratch(stack))
    with open_text(path) as stream:
        layout = find_layout(source, stream, image)
    columns, choice, word_bits = choose_notation(source, layout)
    if layout.across:
        lines = [layout.rows[column.index].number for column in columns]
        streams = {line: open_at(path, line, stack) for line in lines}
        pieces = read_across(source, streams, layout, source.heads + len(choice.flags))
    else:
        stream = open_at(path, layout.rows[0].number, stack)
        pieces = read_down(source, stream, layout, columns, choice)
    samples = stack.enter_context(choice.samples(pieces, segments(layout.above)))
    time_base = timing(layout.above, layout.delimiter)
    return Table(samples, None, choice.names, word_bits, time_base, ambiguity=layout.ambiguity)
