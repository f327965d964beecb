"""The error-state diagram of a design.

Errors are written in the paper's digits, each a difference (ea, eb) between the bits written and
the bits decided:

    0 (0,0)   1 (2,2)   2 (−2,−2)   3 (2,−2)   4 (−2,2)   5 (2,0)   6 (−2,0)   7 (0,2)   8 (0,−2)

A state packs the last ν digits in base 9, newest lowest. An event is a walk from state 0 to its
first merging state.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rsse import limits
from rsse.channel import is_symmetric, mixing, responses, tap_matrices
from rsse.design import Design
from rsse.trellis import Floats, Ints

ERRORS: Ints = np.array(
    [[0, 0], [2, 2], [-2, -2], [2, -2], [-2, 2], [2, 0], [-2, 0], [0, 2], [0, -2]]
)
BIT_ERRORS: Ints = np.count_nonzero(ERRORS, axis=1)

# With J subsets, two symbols share a subset exactly when their error digit is below INSIDE[J].
INSIDE = {1: 9, 2: 5, 3: 3, 4: 1}

# An output below this share of h0 is the rounding error of taps that cancel.
_SILENCE = 1e-5


@dataclass(frozen=True, eq=False)
class ErrorGraph:
    """The edge that leaves state `s` by digit `e` reaches state `(9·s + e) % len(merging)`."""

    distance2: Floats  # (states, 9) what each edge adds to an event's squared distance
    merging: NDArray[np.bool_]  # (states,) where an event ends
    cycles: dict[int, str]  # for each state on a zero cycle, the digits of one turn from there
    first_digits: dict[int, int]  # the digits that listed events start with, and their images


def symbol_distances2(design: Design) -> Floats:
    """Return the effective squared distance of two symbols, for each digit that may part them.

    It is their distance at the heads while they are newest, over the own tracks' mean h0².
    """
    own = np.mean(tap_matrices(design)[0].diagonal() ** 2) or 1.0
    return np.sum((ERRORS @ responses(design)[0].T) ** 2, axis=1) / own


@lru_cache(maxsize=16)
def _edges(channel: Design) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each edge's squared distance, and whether that is nothing. No trellis changes them."""
    taps, outputs = tap_matrices(channel), np.zeros((1, 2))
    for tap in taps[::-1]:
        outputs = (outputs[:, None] + ERRORS @ tap.T).reshape(-1, 2)
    silent = (np.abs(outputs) <= _SILENCE * np.linalg.norm(taps[0], -2)).all(axis=1)
    distance2 = np.where(silent, 0, np.sum((outputs @ mixing(channel).T) ** 2, axis=1))
    distance2.flags.writeable = False  # the cache shares it
    return distance2.reshape(-1, 9), silent.reshape(-1, 9)


@lru_cache(maxsize=16)
def error_graph(design: Design) -> ErrorGraph:
    """Return the diagram of the design's channel and trellis."""
    distance2, silent = _edges(Design(design.target, iti=design.iti, iti_offset=design.iti_offset))
    merging = np.ones(1, dtype=bool)
    for subsets in reversed(design.trellis.subsets):
        merging = np.outer(merging, np.arange(9) < INSIDE[subsets]).ravel()

    # Negating an event keeps its distance. So does swapping the tracks, on a symmetric channel.
    first_digits = {1: 2, 3: 2, 5: 4} if is_symmetric(design) else {1: 2, 3: 2, 5: 2, 7: 2}
    cycles = _zero_cycles(silent, merging)
    return ErrorGraph(distance2, merging, cycles, first_digits)


def _zero_cycles(silent: NDArray[np.bool_], merging: NDArray[np.bool_]) -> dict[int, str]:
    # As h0 is not singular, at most one digit silences a state: no two zero cycles share one.
    states = len(merging)
    digit = silent.argmax(axis=1)
    follower = np.where(silent.any(axis=1) & ~merging, (9 * np.arange(states) + digit) % states, 0)
    ends = follower
    for _ in range(states.bit_length()):  # any walk this long has reached its cycle, or state 0
        ends = ends[ends]

    cycles = {}
    for start in np.unique(ends[ends > 0]).tolist():
        turn, state = str(digit[start]), follower[start]
        while state != start:
            turn, state = turn + str(digit[state]), follower[state]
        cycles[start] = turn
    return cycles


def cost_to_reach(costs: Floats, ends: NDArray[np.bool_]) -> Floats:
    """Return each state's cheapest walk to a state in `ends` that does not go on from state 0."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    states = len(costs)
    edges = np.arange(9, 9 * states)
    backwards = csr_array((costs[1:].ravel(), (edges % states, edges // 9)), shape=(states, states))
    return dijkstra(backwards, indices=np.flatnonzero(ends), min_only=True)


@lru_cache(maxsize=16)
def _distances2(graph: ErrorGraph) -> Floats:
    """Return the least squared distance of a walk to each state that has not merged before."""
    reached = np.full(len(graph.merging), np.inf)
    reached[1:9] = graph.distance2[0, 1:]
    while True:
        onward = np.where(graph.merging, np.inf, reached)[:, None] + graph.distance2
        closer = np.minimum(reached, onward.reshape(9, -1).min(axis=0))
        if np.array_equal(closer, reached):
            return reached
        reached = closer


def least_distance2(graph: ErrorGraph, *, early: bool = False) -> float:
    """Return the least squared distance of an event, or of an early-merged one."""
    return float(_distances2(graph)[early:].min(initial=np.inf, where=graph.merging[early:]))


def survivor_depth(graph: ErrorGraph, sigma: float, extra_errors: float) -> int:
    """Return the depth at which paths still apart add only `extra_errors` to closed events.

    A path counts exp(−d²/8σ²) times the chance that the data admits it.
    """
    weights = 0.5**BIT_ERRORS * np.exp(-graph.distance2 / (8 * sigma**2))
    mass = np.zeros(len(weights))  # of the paths that reach each state
    mass[1:9] = weights[0, 1:]
    closed, apart = 0.0, []
    for _ in range(limits.DEPTH):
        closed += mass[graph.merging].sum()
        mass = np.where(graph.merging, 0.0, mass)
        apart.append(mass.sum())
        if apart[-1] < 1e-3 * extra_errors * closed:
            break
        mass = np.einsum("os,ose->se", mass.reshape(9, -1), weights.reshape(9, -1, 9)).ravel()
    longer = np.cumsum(apart[::-1])[::-1]
    return int(np.count_nonzero(longer > extra_errors * closed)) + 1
