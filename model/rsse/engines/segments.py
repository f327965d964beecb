"""Runs of output rows at one delay from the written symbols, and the slips between them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

_MAX_LISTED_SLIPS = 3


class Segment(NamedTuple):
    """Each row from `start` to `stop - 1` is of written symbol `row - delay`."""

    start: int
    stop: int
    delay: int

    @property
    def row_count(self) -> int:
        return self.stop - self.start

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def symbols(self) -> slice:
        return slice(self.start - self.delay, self.stop - self.delay)


def describe_slips(
    segments: Sequence[Segment], unit: str = "row", positions: Sequence[int] | None = None
) -> str | None:
    """Return a warning with the position and the size of the first slips, if there are any.

    `positions` has one for each slip, in `unit`s. The default is the row after each segment.

    >>> describe_slips([Segment(0, 900, 0), Segment(900, 2000, -500), Segment(2040, 3000, -460)])
    'the capture slips against its written bits 2 times: at row 900 (500 symbols are missing), \
at row 2,000 (40 extra symbols)'
    """
    sizes = [after.delay - before.delay for before, after in pairwise(segments)]
    if not sizes:
        return None
    positions = [segment.stop for segment in segments[:-1]] if positions is None else positions
    listed = ", ".join(
        f"at {unit} {position:,} ({_describe_size(size)})"
        for position, size in zip(positions, sizes[:_MAX_LISTED_SLIPS], strict=False)
    )
    count = f" {len(sizes):,} times:" if len(sizes) > 1 else ""
    if (unlisted_count := len(sizes) - _MAX_LISTED_SLIPS) > 0:
        listed += f", and {unlisted_count:,} more up to {unit} {positions[-1]:,}"
    return f"the capture slips against its written bits{count} {listed}"


def _describe_size(size: int) -> str:
    if size < 0:
        return f"{-size:,} {'symbol is' if size == -1 else 'symbols are'} missing"
    return f"{size:,} extra symbol{'s' * (size != 1)}" if size else "less than a symbol"
