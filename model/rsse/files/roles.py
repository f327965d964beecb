"""What a column is, judged by its name and its first values."""

import re
from collections.abc import Sequence
from enum import Enum
from itertools import zip_longest

import numpy as np

from rsse.trellis import Floats

LEADING_ROWS = 1000  # enough to tell a time axis from a signal
_SURE_STEPS = 16  # no signal rises this often without falling, or keeps this long to two levels

AXIS_NAME = re.compile(r"(time|timestamp|t|index|idx|n|k|sample|symbol)\s*([(\[].*)?", re.I)
_AXIS_WORDS = "time|timestamp|seconds|axis|x value|index|sequence|sample in"
VALID = "t?valid|vld|dvalid|datavalid"
ENABLE = (  # a flag that may say which rows are samples
    f"{VALID}|t?valid[nb]|nvalid|invalid|t?ready|d?rdy|en|ena|enable|ce|we|wen|dv|strobe|stb"
    "|gap|stall"
)
_FLAG = f"{ENABLE}|t?last|trig|trigger|flag|clk|clock|rst|reset|sync|marker|overflow|ovf|ovr|otr"
_B_THEN_A = re.compile(r"(.*)b(.*)\n\1a\2", re.I)  # such as head_b before head_a
_UNIT = r"[mµμunp]?[Vs]|[mµμun]A|(?i:volts?|sec(?:onds?)?|counts?|codes?|lsb|a\.u\.)|[-–—]+"
_UNIT_SUFFIX = re.compile(rf"[(\[](?:{_UNIT})[)\]]$")
_NAME_TOKEN = re.compile(r"[A-Z]?[a-z]+|[A-Z]|\d{1,9}")
_CHANNEL_ORDERS = (list("abcdefgh"), ["i", "q"], ["x", "y"], ["l", "r"], ["left", "right"])
_BUS = re.compile(r"\s*[\[<(](\d{1,4})\s*(?::|\.\.|downto|to)\s*(\d{1,4})[\]>)]")


class Role(Enum):
    """Each value completes a sentence about the column."""

    SIGNAL = "could be a head"
    AXIS = "only rises, like a time or an index"
    COUNTER = "counts, like an index"
    FLAG = "is a flag"
    LEVELS = "looks like a flag or a clock"
    CONSTANT = "does not change at first"
    NOT_BITS = "does not hold bits"


NEVER_HEADS = Role.AXIS, Role.COUNTER, Role.FLAG


def has_word(name: str, words: str) -> bool:
    """Tell whether a signal's own name, without its module's, has one of these words.

    >>> [has_word(name, "valid") for name in ("u0/adcValid", "valid_o", "invalid", "valid/a")]
    [True, True, False, False]
    """
    own = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[/|]", name)[-1]).lower()
    return bool(re.search(rf"\b(?:{words})\b", re.sub("[^a-z]+", " ", own)))


def is_timed(name: str) -> bool:
    return bool(AXIS_NAME.fullmatch(name)) or has_word(name, _AXIS_WORDS)


def b_before_a(names: Sequence[str]) -> bool:
    return bool(_B_THEN_A.fullmatch("\n".join(names)))


def names_descend(names: Sequence[str]) -> bool:
    """Tell whether two names differ only in a channel's number or letter, the higher first.

    >>> [names_descend(pair.split(",")) for pair in ("CH10 (V),CH9 (mV)", "Q,I", "Vp,Vn", "x2,y1")]
    [True, True, False, False]
    """
    if len(names) != 2:
        return False
    first, second = (
        [token.lower() for token in _NAME_TOKEN.findall(_UNIT_SUFFIX.sub("", name))]
        for name in names
    )
    differences = [pair for pair in zip_longest(first, second, fillvalue="") if pair[0] != pair[1]]
    if len(differences) != 1:
        return b_before_a(names)
    higher, lower = differences[0]
    if higher.isdecimal() and lower.isdecimal():
        return int(higher) > int(lower)
    return b_before_a(names) or any(
        higher in order and lower in order[: order.index(higher)] for order in _CHANNEL_ORDERS
    )


def is_unit(cell: str) -> bool:
    """Tell whether a header's cell is a unit, or a dash in place of one."""
    return bool(re.fullmatch(rf"[(\[]?(?:{_UNIT})[)\]]?", cell))


def bus_bits(name: str) -> int | None:
    """Return the width that a name such as `adc[7:0]` states."""
    ranges = _BUS.findall(name)
    return abs(int(ranges[-1][0]) - int(ranges[-1][1])) + 1 if ranges else None


def is_bus(name: str) -> bool:
    return (bus_bits(name) or 1) > 1


def without_range(name: str) -> str:
    return _BUS.sub("", name)


def rises(values: Floats, steps: int) -> bool:
    """Tell whether `values` never fall and rise `steps` times. A rounded time can stand still."""
    values = values[np.isfinite(values)]
    later, earlier = values[1:], values[:-1]
    return bool(np.all(later >= earlier) and np.sum(later > earlier) >= steps)


def is_binary(values: Floats) -> bool:
    return set(values[np.isfinite(values)].tolist()) <= {0, 1}


def _counts(values: Floats) -> bool:
    """Tell whether `values` climb, and fall only where a counter wraps."""
    steps = np.diff(values)
    up, down = steps[steps > 0], -steps[steps < 0]
    if len(up) < _SURE_STEPS or not len(down):
        return len(up) >= _SURE_STEPS
    if down.min() <= up.max():
        return False
    even = np.ptp(up) == np.ptp(down) == 0 and len(np.unique(values)) > 3
    return bool(even or (len(up) > 1.9 * len(down) and down.min() > np.ptp(values) / 2))


def _two_levels(values: Floats) -> bool:
    """Tell whether `values` keep to two levels, with a little noise if they are volts."""
    margin = np.ptp(values) / 10 if np.any(values % 1) else 0
    low, high = np.mean(values <= values.min() + margin), np.mean(values >= values.max() - margin)
    # A signal with one glitch also leaves most of its range empty.
    return len(np.unique(values)) == 2 or bool(low + high > 0.98 and min(low, high) > 0.05)


def role_of(values: Floats, name: str, beside_buses: bool, holds: str) -> Role:
    """Return a column's role in a file that `holds` what a `Part` can."""
    values = values[np.isfinite(values)]
    levels, long = set(values.tolist()), len(values) > _SURE_STEPS
    timed = AXIS_NAME.fullmatch(name) or (has_word(name, _AXIS_WORDS) and len(levels) > 1)
    coarse = (timed and len(values) > 2) or (long and len(levels) > 2)  # it may have few digits
    if rises(values, 0 if coarse else _SURE_STEPS):
        return Role.AXIS
    if _counts(values) or _counts(-values):
        return Role.COUNTER
    flagged = has_word(name, _FLAG) or (beside_buses and not holds)
    if flagged and levels <= {0, 1} and not is_bus(name):
        return Role.FLAG
    if holds == "truth" and not (levels <= {0, 1} or levels <= {-1, 1}):
        return Role.NOT_BITS
    if long and len(levels) == 1:
        return Role.CONSTANT
    return Role.LEVELS if long and not holds and _two_levels(values) else Role.SIGNAL
