"""A capture that comes as one file a head."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from rsse.errors import InputError
from rsse.files.atomic import same_file
from rsse.files.backlog import Backlog
from rsse.files.roles import LEADING_ROWS, b_before_a
from rsse.files.source import Part, Piece, Source, Table, counted, fault, listed, named, shown, warn
from rsse.trellis import Floats


def parts_of(source: Source, holds: str) -> list[Part]:
    """Return each file of `source`, with its share of the choices."""
    paths = source.paths
    if len(paths) not in (1, 2):
        raise InputError(f"give one file, or two with a head or track each, not {len(paths)}")
    choices = {field.name: getattr(source, field.name) for field in fields(Source)}
    shares: list[dict[str, Any]] = [choices | {"path": path} for path in paths]
    if len(paths) == 2:
        for name in ("columns", "variable"):
            if choices[name] is not None:
                if len(items := listed(choices[name])) not in (1, 2):
                    both = Part(named(source), holds=holds)
                    raise fault(both, f"--{name} takes one item for both files, or one a file")
                shares[0][name], shares[1][name] = items[:1], items[-1:]
        if same_file(*paths) and shares[0] | {"path": paths[1]} == shares[1]:
            raise fault(source, "are the same file, so both heads would be one signal")
    return [Part(**share, heads=2 // len(paths), holds=holds) for share in shares]


class _TimeBase:
    """Checks that two files' times agree to a tenth of a sample, or as far as they are written."""

    def __init__(self, source: Source, first: Floats) -> None:
        self._source, first = source, first[:LEADING_ROWS]
        steps = np.abs(np.diff(first, axis=0))
        steps = steps[np.isfinite(steps).all(axis=1)]
        usual = np.median(steps, axis=0) if len(steps) else np.zeros(2)
        self._steps = np.where(usual > 0, usual, steps.sum(axis=0) / max(len(steps), 1))
        counts = self._steps == 1
        self._alike = counts[0] == counts[1] or not np.any(first % 1 > 0)  # or an index and a time

    def check(self, times: Floats, before: int) -> None:
        gaps = np.abs(times[:, :1] - times[:, 1:])
        if not (self._alike and (apart := gaps[:, 0] > self._steps[0] / 10).any()):
            return
        # A time with too few digits steps unevenly, and is the other one rounded.
        uneven = np.abs(np.diff(times, axis=0, prepend=np.nan) / self._steps - 1) > 0.01
        uneven[0] = before > 0
        units = times / 10 ** np.ceil(np.log10(1.99 * gaps))
        rounded = uneven & (np.abs(units - np.round(units)) < 1e-6)
        for row in np.flatnonzero(apart & ~rounded.any(axis=1))[:1]:
            a, b = times[row]
            where = f"sample {before + row + 1} is at {a:.10g} in one and at {b:.10g} in the other"
            raise fault(self._source, f"do not share a time base: {where}")


def _is_reversed(source: Source, tables: Sequence[Table]) -> bool:
    """Tell whether the files' own names put head b first, where no option picks one a file."""
    names = [name for table in tables for name in table.names]
    chosen = any(len(listed(items)) > 1 for items in (source.columns, source.variable) if items)
    if reverse := b_before_a(names) and not chosen:
        both = " and ".join(map(shown, names))
        warn(source, f"hold {both}, and are read the other way round")
    return reverse


def _with_times(piece: Piece) -> Floats:
    times = np.full(len(piece.values), np.nan) if piece.times is None else piece.times
    return np.c_[piece.values, times]


def joined(source: Source, tables: Sequence[Table]) -> Table:
    """Return two tables of one column as one of two."""
    a, b = tables
    order = slice(None, None, -1 if _is_reversed(source, tables) else 1)

    def unequal(first: int, second: int) -> InputError:
        return fault(source, f"differ in length: they have {first:,} and {second:,} samples")

    def pieces() -> Iterator[Piece]:
        other, symbols, base = Backlog(map(_with_times, b.pieces)), 0, None
        for piece in a.pieces:
            place, symbols = counted("symbol", symbols), symbols + len(piece.values)
            beside = other.take(len(piece.values))
            if other.taken < symbols:
                raise unequal(symbols + sum(len(rest.values) for rest in a.pieces), other.taken)
            if piece.times is not None:
                times = np.c_[piece.times, beside[:, 1]]
                base = base or _TimeBase(source, times)
                base.check(times, symbols - len(times))
            yield Piece(np.c_[piece.values, beside[:, 0]][:, order], place, piece.done)
        if other.total() != symbols:
            raise unequal(symbols, other.taken)

    if a.length and b.length and a.length != b.length:
        raise unequal(a.length, b.length)
    for name, value in dict(a.timing).items():
        if (other := dict(b.timing).get(name, value)) != value and not np.isnan(value):
            settings = f"{shown(name)} is {value:.10g} in one and {other:.10g} in the other"
            raise fault(source, f"do not share a time base: {settings}")
    return Table(pieces(), a.length or b.length)
