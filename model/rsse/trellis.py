"""The subset trellis: symbols, states and branches.

A symbol is a pair of bits, coded as `2·(xa ≠ xb) + (xa > 0)`:

    code      0         1         2         3
    (xa, xb)  (−1, −1)  (+1, +1)  (−1, +1)  (+1, −1)

The high bit is the axis (0 sum, 1 difference) and the low bit is the sign on that axis. A
history packs the last ν symbols, two bits each, newest lowest; a window is `4·history + symbol`.
A state packs the subset of each of those symbols, newest least significant. The known start is
then symbol 0, history 0 and state 0.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from math import prod

import numpy as np
from numpy.typing import NDArray

from rsse import limits
from rsse.errors import InputError, split_list, whole_number

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bits = NDArray[np.int8]

SYMBOL_BITS: Bits = np.array([[-1, -1], [1, 1], [-1, 1], [1, -1]], dtype=np.int8)

# The paper's partition tree: SUBSET[J][symbol] is the symbol's subset when there are J of them.
SUBSET = {1: (0, 0, 0, 0), 2: (0, 0, 1, 1), 3: (0, 0, 1, 2), 4: (0, 1, 2, 3)}


def symbols_of(bits: NDArray) -> Ints:
    """Return the symbol codes of ±1 bits of shape (..., 2)."""
    return 2 * (bits[..., 0] != bits[..., 1]).astype(np.int64) + (bits[..., 0] > 0)


def unpack(packed: Ints, length: int) -> Ints:
    """Return the `length` symbols of histories or windows along a new last axis, newest first."""
    return (packed[..., None] >> 2 * np.arange(length)) & 3


@dataclass(frozen=True)
class Trellis:
    """The trellis [J1 ≥ … ≥ Jν], which tells Jk subsets of the symbol k steps back apart.

    >>> trellis = Trellis((4, 2, 2))
    >>> str(trellis), trellis.states, trellis.branches
    ('[4,2,2]', 16, 64)
    """

    subsets: tuple[int, ...]

    def __post_init__(self) -> None:
        subsets = tuple(whole_number("each trellis entry", j, 1, 4) for j in self.subsets)
        object.__setattr__(self, "subsets", subsets)
        if not 1 <= len(subsets) < limits.TAPS[1]:
            raise InputError(f"a trellis has 1 to {limits.TAPS[1] - 1} entries, not {len(subsets)}")
        if list(subsets) != sorted(subsets, reverse=True):
            raise InputError(f"trellis {self} must not increase from left to right")

    def __str__(self) -> str:
        return f"[{','.join(map(str, self.subsets))}]"

    def __iter__(self) -> Iterator[int]:
        return iter(self.subsets)

    @property
    def memory(self) -> int:
        """One less than the target's taps, ν."""
        return len(self.subsets)

    @property
    def states(self) -> int:
        """The product of the entries."""
        return prod(self.subsets)

    @property
    def branches(self) -> int:
        """Branches that reach the add-compare-select units, a parallel pair counting once."""
        return self.states * max(self.subsets[0], 2)

    @property
    def is_ml(self) -> bool:
        """Whether this is the full trellis, of maximum likelihood."""
        return self.subsets[-1] == 4


@dataclass(frozen=True, eq=False)
class Wiring:
    """A trellis as tables. Branch `len(exits)·s + e` leaves state `s` by exit `e`.

    Every engine gives a tie to the branch or state that comes first in these tables.
    """

    exits: tuple[tuple[int, ...], ...]  # the symbol, or parallel pair, on each exit
    state_of: Ints  # (4^ν,) the state that holds each history
    first_history: Ints  # (states,) each state's lowest history: its survivor at a frame's start
    ranked: Ints  # (J1, states / J1) the states sorted by their newest subset, then the next…
    incoming: Ints  # (states, most fan-in) branches by exit, then by rank; padded with the first
    fan_in: Ints  # (states,)
    candidates: Ints  # `incoming` with each parallel pair apart: 4·s + x is symbol x from state s


@cache
def wiring(trellis: Trellis) -> Wiring:
    """Return the tables of `trellis`."""
    histories = 4**trellis.memory
    symbols = unpack(np.arange(histories), trellis.memory)
    state_of = np.zeros(histories, dtype=np.int64)
    for lag, count in enumerate(trellis.subsets):
        state_of += np.take(SUBSET[count], symbols[:, lag]) * prod(trellis.subsets[:lag])
    first = np.unique(state_of, return_index=True)[1]

    # With J1 = 1 the two parallel pairs stay two branches, for the add-compare-select to compare.
    subset = SUBSET[max(trellis.subsets[0], 2)]
    exits = tuple(tuple(x for x in range(4) if subset[x] == e) for e in range(max(subset) + 1))
    reached = state_of[(4 * first[:, None] + [pair[0] for pair in exits]) % histories].ravel()
    fan_in = np.bincount(reached)
    incoming = np.empty((trellis.states, fan_in.max()), dtype=np.int64)
    ranked = np.arange(trellis.states).reshape(trellis.subsets[::-1]).T.ravel()
    in_order = (len(exits) * ranked + np.arange(len(exits))[:, None]).ravel()
    for state, row in enumerate(incoming):
        branches = in_order[reached[in_order] == state]
        row[:] = branches[0]
        row[: len(branches)] = branches
    source, way_out = np.divmod(incoming, len(exits))
    on_exit = np.array([np.resize(pair, len(exits[0])) for pair in exits])
    candidates = (4 * source[..., None] + on_exit[way_out]).reshape(trellis.states, -1)
    rows = ranked.reshape(trellis.subsets[0], -1)
    return Wiring(exits, state_of, first, rows, incoming, fan_in, candidates.astype(np.int16))


def live_states(trellis: Trellis, step: int, free_start: bool) -> int:
    """Return how many states a frame can be in before its step `step`: always the lowest ones."""
    return trellis.states if free_start else prod(trellis.subsets[:step])


def all_trellises(memory: int) -> list[Trellis]:
    """Return every trellis of `memory` entries, ML first."""
    return [Trellis(j) for j in combinations_with_replacement((4, 3, 2, 1), memory)]


def parse_trellis(value: str | Iterable[int], memory: int) -> Trellis:
    """Return the trellis that `value` names, for a target of `memory` + 1 taps."""
    if isinstance(value, str):
        if value.strip().lower() == "ml":
            return Trellis((4,) * memory)
        try:
            value = [int(item) for item in split_list(value)]
        except ValueError:
            raise InputError(f"trellis {value!r} is not 'ml' or a list such as 4,2,2") from None
    if not isinstance(value, Iterable):
        raise InputError(f"trellis {value!r} is not 'ml' or a list such as [4, 2, 2]")
    trellis = Trellis(tuple(value))
    if trellis.memory != memory:
        raise InputError(
            f"trellis {trellis} has {trellis.memory} entries, "
            f"but a target of {memory + 1} taps needs {memory}"
        )
    return trellis
