"""Flags that say which rows of a table are samples."""

import re
from collections.abc import Sequence

import numpy as np

from rsse.files.menu import Menu
from rsse.files.roles import ENABLE, VALID, has_word, is_binary, is_bus, without_range
from rsse.files.source import fault, shown, warn
from rsse.trellis import Floats

_INVERTED = "n|b|not"


def _is_bit(menu: Menu, column: int) -> bool:
    return is_binary(menu.leading[column]) and not is_bus(menu.names[column])


def _named_valid(menu: Menu, column: int) -> bool:
    name = menu.names[column]
    return _is_bit(menu, column) and has_word(name, VALID) and not has_word(name, _INVERTED)


def valid_flags(menu: Menu, heads: Sequence[int]) -> list[int]:
    """Return the columns that are 1 in every row that is a sample."""
    source, names = menu.source, menu.names
    if source.valid is not None:
        if set(menu.flags) & set(heads):
            raise fault(source, f"--valid names a {menu.noun} that is a head")
        return menu.flags
    others = [column for column in menu.leading if column not in heads]
    valid = [column for column in others if _named_valid(menu, column)]
    # A handshake moves a sample only when its receiver is ready as well.
    ready = {re.sub("vld", "rdy", names[c].lower().replace("valid", "ready")) for c in valid}
    return valid[:1] + [c for c in others if names[c].lower() in ready and _is_bit(menu, c)]


class Doubts:
    """Watches the other columns for one that may mark samples, where no option has settled that.

    Beside a valid flag, that is a second one which differs from it. Otherwise it is a column that
    changes and is named like an enable, or a flag at whose zeros the heads stand still.
    """

    def __init__(self, menu: Menu, heads: list[int], flags: list[int], axes: list[int]) -> None:
        self._menu, self._flags, names = menu, flags, menu.names
        others = [column for column in menu.leading if column not in heads + flags + axes]
        buses = tuple(f"{without_range(names[head])}[" for head in heads)

        def suspect(column: int) -> bool:
            if flags:
                return _named_valid(menu, column)
            own = names[column].startswith(buses)  # a bit of a head
            return has_word(names[column], ENABLE) or (_is_bit(menu, column) and not own)

        self.columns = list(filter(suspect, others)) if menu.source.valid is None else []
        self._named = np.array([has_word(names[c], ENABLE) for c in self.columns], bool)
        self._told = np.zeros(len(self.columns), bool)
        self._low, self._high = np.full((2, len(self.columns)), np.nan)
        self._counts = np.zeros((4, len(self.columns)))
        for name in menu.text_names if menu.source.valid is None and not flags else ():
            if has_word(name, ENABLE):
                self._not_a_bit(name)
        # Stalled rows may hold junk, and then the flag is the cause to name before reading them.
        first = [menu.leading[column] for column in (*heads, *flags, *self.columns)]
        table = np.transpose([column[: min(map(len, first))] for column in first])
        self.see(*np.split(table, [len(heads), len(heads) + len(flags)], axis=1))
        self._counts[:] = 0

    def _not_a_bit(self, name: str) -> None:
        warn(self._menu.source, f"{shown(name)} is not 0 or 1, so every row is read as a sample")

    def _doubtful(self, heads: Floats, levels: Floats) -> np.ndarray:
        self._low = np.fmin(self._low, np.fmin.reduce(levels))
        self._high = np.fmax(self._high, np.fmax.reduce(levels))
        moves = np.any(heads[1:] != heads[:-1], axis=1, keepdims=True)
        zeros, ones = levels[1:] == 0, levels[1:] == 1
        self._counts += np.sum([zeros, ones, zeros & moves, ones & moves], axis=1)
        idle, busy, idle_moves, busy_moves = self._counts
        holds = (np.minimum(idle, busy) >= 8) & (idle_moves == 0) & (busy_moves > busy / 2)
        return holds | (self._named & (self._low < self._high))

    def see(self, heads: Floats, flags: Floats, levels: Floats) -> None:
        """Take the next rows of the heads, the valid flags and `columns`."""
        if not levels.size:
            return
        menu, source = self._menu, self._menu.source
        if self._flags:
            found = np.any(np.abs(levels - flags[:, :1]) > 0, axis=0)
        else:
            found = self._doubtful(heads, levels) & ~self._told
        self._told |= found
        bits = found & (bool(self._flags) | ((self._low == 0) & (self._high == 1)))
        for column in np.compress(found & ~bits, self.columns):
            self._not_a_bit(menu.names[column])
        if bits.any():
            labels = menu.labels(self._flags[:1] + np.compress(bits, self.columns).tolist())
            message = (
                f"{menu.noun} {labels} may say that some rows are not samples: name the flag "
                "that is 1 for a sample with --valid, or read all with --valid none"
            )
            if self._flags or source.columns is None:
                raise fault(source, message)
            warn(source, message)
