"""Results for standard output, and progress for standard error."""

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

from rsse.files.atomic import on_standard_output


def _move_summary() -> None:
    """Leave standard output to an output file. Every command checks those before it prints."""
    sys.stdout = sys.stderr


on_standard_output.append(_move_summary)


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def _widths(columns: Sequence[Sequence[str]]) -> list[int]:
    """Return the width of each column, narrowed if that makes the table fit the terminal."""
    widths = [max(map(len, column)) for column in columns]
    least = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    room = shutil.get_terminal_size().columns - 2 * (len(columns) - 1)
    while sys.stdout.isatty() and sum(least) <= room < sum(widths):
        spare = [width - word for width, word in zip(widths, least, strict=True)]
        widths[spare.index(max(spare))] -= 1
    return widths


def _wrapped(cell: str, width: int) -> list[str]:
    return [cell] if len(cell) <= width else textwrap.wrap(cell, width, break_on_hyphens=False)


def format_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return plain aligned columns. No cell is ever cut or read as markup.

    A row is one line, unless a terminal is too narrow for it. Then its cells wrap between words.
    """
    cells = [list(headings), *([str(cell) for cell in row] for row in rows)]
    widths = _widths(list(zip(*cells, strict=True)))
    cells.insert(1, ["-" * width for width in widths])
    lines = (
        line
        for row in cells
        for line in zip_longest(*map(_wrapped, row, widths, strict=True), fillvalue="")
    )
    return "\n".join(
        "  ".join(map(str.ljust, line, widths, strict=True)).rstrip() for line in lines
    )


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yield `update(done, total)`, which draws a bar while standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
