"""Minimum distances, and the error events within a distance."""

import math
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from functools import lru_cache

from rsse.analysis.error_graph import INSIDE, error_graph, least_distance2, symbol_distances2
from rsse.analysis.families import search
from rsse.design import Design
from rsse.errors import InputError, real_number

MOST_PATTERNS = 20_000
_TIE = 1 + 1e-9  # distances within this ratio differ only by rounding


@dataclass(frozen=True)
class Event:
    """One error event, or an infinite family of them at one squared distance."""

    pattern: str  # a regular expression over the error digits
    distance2: float
    early: bool  # whether the paths merge before their last ν symbols agree


@dataclass(frozen=True)
class ErrorEvents:
    """What `error_events` finds. Every distance is squared, and measured at the heads."""

    ml_distance2: float  # the least on the full trellis
    early_distance2: float | None  # the least of an early-merged event; None on the full trellis
    max_distance2: float  # `events` is complete up to here
    events: tuple[Event, ...]  # nearest first
    zero_cycles: tuple[str, ...]  # one turn of each, without the all-zero cycle
    pair_distance2: dict[int, float]  # the least between two symbols of a subset, for each J


def _tidy(distance2: float) -> float:
    return float(f"{distance2:.12g}")


def _short_number(low: float, high: float) -> float:
    """Return `high` rounded down to few digits, but not to below `low`."""
    rounded = (float(Context(digits, ROUND_DOWN).create_decimal(high)) for digits in range(4, 13))
    return next((number for number in rounded if number >= low), low)


def pair_distances2(design: Design) -> dict[int, float]:
    """Return the least effective distance² within a subset, at levels J = 1, 2, 3 of the tree."""
    distance2 = symbol_distances2(design)
    return {level: _tidy(distance2[1 : INSIDE[level]].min()) for level in (1, 2, 3)}


@lru_cache(maxsize=16)
def _ml_distance2(design: Design) -> float:
    return least_distance2(error_graph(design))


def minimum_distances2(design: Design) -> tuple[float, float | None]:
    """Return the least distance² on the full trellis, and that of an early-merged event."""
    ml = _ml_distance2(design.replace(trellis="ml"))
    early = least_distance2(error_graph(design), early=True)
    return _tidy(ml), _tidy(early) if math.isfinite(early) else None


def error_events(design: Design, max_distance2: float | None = None) -> ErrorEvents:
    """Return the design's minimum distances, and every error event up to `max_distance2`.

    The events listed start with 1, 3 or 5, or with 7 on an asymmetric channel; the others are
    their mirror images. Each matches exactly one pattern. By default the list reaches the larger
    of the two minimum distances, or as far as it can. A `max_distance2` that takes in too many
    patterns raises InputError, naming one that does not.

    >>> found = error_events(Design("pr2", iti=0.1, trellis="4,3"))
    >>> found.ml_distance2, found.early_distance2
    (16.16, 24.24)
    >>> [event.pattern for event in found.events if event.early]
    ['5(21)+0', '5(21)+20']
    """
    if max_distance2 is not None:
        max_distance2 = real_number("max_distance2", max_distance2)
        if max_distance2 < 0:
            raise InputError(f"max_distance2 must not be negative, not {max_distance2:g}")
    ml, early = minimum_distances2(design)
    reach = max(ml, early or 0) if max_distance2 is None else max_distance2

    graph = error_graph(design)
    events: list[Event] = []
    for distance2, family in search(graph):
        if distance2 > reach * _TIE:
            break
        if family is None or len(events) == MOST_PATTERNS:
            events = [event for event in events if event.distance2 * _TIE**2 < distance2]
            reach = _short_number(events[-1].distance2 if events else 0, distance2 / _TIE**2)
            if max_distance2 is not None:
                raise InputError(
                    f"too many error events lie within a squared distance of {max_distance2:g}: "
                    f"try {reach:.12g} or less"
                )
            break
        events.append(Event(family.pattern, _tidy(family.distance2), family.early))

    events.sort(key=lambda event: (event.distance2, len(event.pattern), event.pattern))
    cycles = {min(t[k:] + t[:k] for k in range(len(t))) for t in graph.cycles.values()}
    zero_cycles = tuple(sorted(cycles, key=lambda turn: (len(turn), turn)))
    return ErrorEvents(ml, early, reach, tuple(events), zero_cycles, pair_distances2(design))
