"""Words of a fixed width: their sign, and the signs that it was misjudged."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rsse.files.source import Part, Piece, Table, bad_value, fault, warn
from rsse.trellis import Floats

_ENOUGH = 64  # samples, to judge their spread by
_STRETCH = 4000


def _signed(source: Part, piece: Piece, widths: Sequence[int | None]) -> Piece:
    """Return the words' values. One that is negative already must have come from such a word."""
    values = piece.values.astype(float)
    for column, bits in enumerate(widths):
        words, half = values[:, column], 2.0 ** ((bits or 64) - 1)
        signed = not source.unsigned and bits != 1
        if signed and bits is None:
            continue
        low, high = (-half, half) if signed and words.min() < 0 else (0, 2 * half)
        if (bad := (words < low) | (words >= high) | (words != np.floor(words))).any():
            kind = f"a word of {bits} bits" if bits else "a whole number"
            problem = f"is not {kind}{'' if signed else ' without a sign'}"
            if bits and source.word_bits is None:
                problem += ": give the width with --word-bits"
            raise bad_value(source, piece, np.outer(bad, np.arange(len(widths)) == column), problem)
        if signed:
            words[words >= half] -= 2 * half
    return piece._replace(values=values)


def _gathers(values: Floats, shifted: Floats) -> bool:
    """Tell whether `values` crowd at both ends of their range, which meet in `shifted`."""
    moved = np.mean(shifted != values)
    return bool(0.1 < moved < 0.9 and shifted.std() < 0.75 * values.std())


def _check_sign(source: Part, values: Floats, widths: Sequence[int | None], table: Table) -> bool:
    """Speak up if the samples wrap, as under a misjudged sign. Return whether to stop judging."""
    words, dtype = bool(table.word_bits), table.bare_type
    enough = _ENOUGH // 4 if words and not any(widths) else _ENOUGH  # a bus, in decimal
    if len(values) < enough or np.any(values != np.floor(values)) or np.abs(values).max() > 2**53:
        return True
    wrapped, offset = [], False
    for column, bits in zip(values.T, widths, strict=True):
        if len(np.unique(column)) <= 8:
            continue
        if column.min() >= 0:
            used = int(column.max()).bit_length()
            if _gathers(column, column - 2.0**used * (column >= 2.0 ** (used - 1))):
                wrapped.append(used)
        elif bits:
            offset |= _gathers(column, column % 2.0**bits)
        elif dtype is not None and dtype.kind == "i":
            # An open eye also keeps from the middle, but does not lie across the wrap.
            whole = 2.0 ** (8 * dtype.itemsize)
            across = min(column.max(), -column.min()) > 0.48 * whole
            if across and _gathers(column, column % whole):
                kind = f"u{dtype.name}{'be' if dtype.str[0] == '>' else ''}"
                warn(source, f"its samples look unsigned: give --raw {kind}")
                return True
    if wrapped:
        message = (
            "its values look like signed words read without their sign: give "
            f"--word-bits {max(wrapped)} (if they have none, --unsigned says so)"
        )
        if words and source.word_bits is None:
            raise fault(source, message)
        warn(source, message)
    elif offset:
        warn(source, "its words look like offset binary, not two's complement: give --unsigned")
    return bool(wrapped or offset)


def word_values(source: Part, table: Table, pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Yield the `pieces` of `table` with their words signed."""
    widths = table.word_bits or [source.word_bits] * source.heads
    judged, last = np.inf if source.unsigned or source.holds else 0.0, 0.0
    for piece in pieces:
        if any(widths) or source.unsigned:
            piece = _signed(source, piece, widths)
        # A quiet start shows nothing, so judge again wherever the range doubles. Do so twice,
        # since the first wide stretch may be mostly quiet.
        for start in range(0, len(piece.values) if judged < np.inf else 0, _STRETCH):
            stretch = piece.values[start : start + _STRETCH].astype(float)
            reach = stretch.max() / 2 - stretch.min() / 2
            if reach / 2 > judged and len(np.unique(stretch)) > 8:
                settled = _check_sign(source, stretch, widths, table)
                judged, last = np.inf if settled else min(reach, last), reach
        yield piece
