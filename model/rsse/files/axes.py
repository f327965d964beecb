"""Times and counters, followed through every row for the places where samples do not run on."""

from collections.abc import Sequence

import numpy as np

from rsse.files.menu import Menu
from rsse.files.roles import AXIS_NAME, NEVER_HEADS, Role, bus_bits, has_word, is_timed
from rsse.trellis import Floats

_SEGMENT = "segment|seg|record|sweep|acquisition|window|frame"
_WRAPS = "count|counter|cnt|ctr|phase|addr|address"
_SHOWN = 4


class Axis:
    """One such column. It is seen as runs of equal values, since a rounded time stands still."""

    def __init__(self, menu: Menu, column: int) -> None:
        self.column, self._label, self._name = column, menu.label(column), menu.names[column]
        self.breaks = 0
        self._places: list[int] = []  # how many samples precede each of the first breaks
        self._runs = np.empty((0, 3))  # not yet judged: the value, the first row, samples before
        self._rows = 0
        first = menu.leading[column][np.isfinite(menu.leading[column])]
        self.whole = not np.any(first % 1)
        self.timed = not self.whole or menu.roles[column] is Role.AXIS  # another file can share it
        changes = np.flatnonzero(np.diff(first, prepend=np.nan))
        rates = np.diff(first[changes]) / np.diff(changes)
        self._sign = -1 if np.sum(rates < 0) > np.sum(rates > 0) else 1
        self._rate = np.inf  # the most that it is known to gain in a row
        self._exact = self._single = False  # whether it gains just that: as a rule, and last time
        if len(rates := rates[rates * self._sign > 0] * self._sign) >= 16:
            low, high = np.percentile(rates, [10, 90], method="nearest")
            self._rate = high if low > 0.98 * high else 10 * high
            self._exact = low > 0.999 * high and np.median(np.diff(changes)) == 1

    def see(self, values: Floats, samples: np.ndarray) -> None:
        """Take the next rows' values, and the number of samples above each row."""
        rows = self._rows + np.arange(len(values))
        self._rows += len(values)
        runs = np.r_[self._runs, np.c_[values * self._sign, rows, samples][np.isfinite(values)]]
        runs = runs[np.diff(runs[:, 0], prepend=np.nan) != 0]
        self._judge(runs[:-1], runs[1:, 1])
        self._runs = runs[-2:]

    def _wraps(self, falls: Floats) -> np.ndarray:
        """Tell which of these falls a counter would make at the end of its range."""
        if not self.whole or has_word(self._name, _WRAPS):
            return np.full(len(falls), self.whole)
        spans = falls + (self._rate if self._rate < np.inf else 1)
        if is_timed(self._name):
            return spans == 2.0 ** min(bus_bits(self._name) or 64, 64)
        return np.log2(spans) % 1 == 0

    def _judge(self, runs: Floats, ends: Floats) -> None:
        steps, lengths = np.diff(runs[:, 0]), ends - runs[:, 1]
        # Between single rows this is 1.9 steps. Rounding stays within it at any coarseness.
        broken = steps > self._rate * (2 * (lengths[:-1] + lengths[1:]) - 2.1)
        broken[steps < 0] = ~self._wraps(-steps[steps < 0])
        if self._exact:  # a row that comes twice, or a stall; rounding would then jump further
            single = np.r_[self._single, np.isclose(steps, self._rate, 1e-3, 0)]
            broken |= (np.diff(runs[:, 2]) > 1) & single[:-1] & single[1:]
            self._single = bool(single[-1])
        if has_word(self._name, _SEGMENT) and not is_timed(self._name):
            broken |= lengths[:-1] > 1
        self.breaks += int(broken.sum())
        self._places += map(int, runs[1:, 2][broken][: _SHOWN - len(self._places)])

    @np.errstate(all="ignore")
    def finish(self) -> None:
        self._judge(self._runs, np.r_[self._runs[1:, 1], self._rows])

    def account(self) -> str:
        places = ", ".join(map(str, self._places)) + (", …" if self.breaks > _SHOWN else "")
        return f"{self._label} breaks step after {places} samples"


def _is_axis(menu: Menu, column: int) -> bool:
    """Tell whether a column counts, or seldom falls and is named like an axis or a segment."""
    name, role = menu.names[column], menu.roles[column]
    if role in NEVER_HEADS:
        return role is not Role.FLAG
    named = AXIS_NAME.fullmatch(name) or has_word(name, _SEGMENT)
    return bool(named and np.mean(np.diff(menu.leading[column]) < 0) < 0.2)


def axes_of(menu: Menu, taken: Sequence[int]) -> list[Axis]:
    """Return the columns that place a row in time, with a time before an index."""
    axes = [Axis(menu, c) for c in menu.leading if c not in taken and _is_axis(menu, c)]
    return sorted(axes, key=lambda axis: (axis.whole, menu.roles[axis.column] is not Role.AXIS))
