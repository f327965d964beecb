"""The paper's five distance tables, found again."""

import re
from collections.abc import Container, Iterator

import numpy as np

from rsse.analysis.error_graph import ERRORS
from rsse.analysis.events import error_events, minimum_distances2
from rsse.channel import noiseless
from rsse.design import Design
from rsse.paper import published
from rsse.paper.comparison import Comparison, Table
from rsse.targets import target_label

_LAST_DIGIT = 5e-5  # half a unit of the last place that the paper prints


def _compare(design: Design, quantity: str, printed: float | None, ours: float) -> Comparison:
    return Comparison(
        target_label(design.target),
        design.iti,
        design.iti_offset,
        design.trellis.subsets,
        quantity,
        None if printed is None else f"{printed:g}",
        ours,
        differs=printed is None or abs(ours - printed) > _LAST_DIGIT,
    )


def _members(pattern: str) -> list[str]:
    """Return a family's first few events. One family can be written in more ways than one."""
    return [re.sub(r"\((\d+)\)[+*]", r"\1" * turns, pattern) for turns in (1, 2, 3)]


def _distance2(design: Design, digits: str) -> float:
    """Return the squared distance of any error sequence, over its own symbols."""
    errors = ERRORS[[int(digit) for digit in digits]]
    return float(np.sum(noiseless(design, errors, np.zeros((design.trellis.memory, 2))) ** 2))


def _event_rows(design: Design, printed: dict[str, float]) -> Iterator[Comparison]:
    # This is the paper's rule: the early events up to the ML distance, or else the nearest ones.
    dominant = [event for event in error_events(design).events if event.early]
    for pattern, distance2 in printed.items():
        shortest = _members(pattern)[0]
        found = (event.distance2 for event in dominant if re.fullmatch(event.pattern, shortest))
        ours = next(found, _distance2(design, shortest))
        yield _compare(design, f"d² of {pattern}", distance2, ours)
    for event in dominant:
        if not all(re.fullmatch("|".join(printed), member) for member in _members(event.pattern)):
            yield _compare(design, f"d² of {event.pattern}", None, event.distance2)


def _event_table(target: str) -> Table:
    entries, rows = published.EVENT_TABLES[target], []
    for column, iti in enumerate(published.ITIS):
        ml = Design(target, iti=iti)
        least = published.ML_DISTANCES2[target][column]
        rows.append(_compare(ml, "least d²", least, minimum_distances2(ml)[0]))
        printed: dict[str, dict[str, float]] = {}
        for trellis, patterns, distances2 in entries:
            if (distance2 := distances2[column]) is not None:
                printed.setdefault(trellis, {}).update(dict.fromkeys(patterns.split(), distance2))
        for trellis, events in printed.items():
            rows += _event_rows(ml.replace(trellis=trellis), events)
    return Table(f"events_{target}", f"Dominant early-merged events, {target}", tuple(rows))


def _asymmetric_table(iti: float) -> Table:
    rows = []
    for trellis, distances2 in published.ASYMMETRIC_TABLES[iti].items():
        for offset, printed in zip(published.OFFSETS, distances2, strict=True):
            design = Design("epr4", iti=iti, iti_offset=offset, trellis=trellis)
            ml, early = minimum_distances2(design)
            quantity, ours = ("least d²", ml) if early is None else ("least early d²", early)
            rows.append(_compare(design, quantity, printed, ours))
    return Table(f"asymmetric_iti{iti:g}", f"Asymmetric epr4, ITI {iti:g}", tuple(rows))


def distance_tables(targets: Container[str]) -> Iterator[Table]:
    """Yield those of the three event tables and two asymmetric tables that concern `targets`."""
    yield from (_event_table(target) for target in published.EVENT_TABLES if target in targets)
    if "epr4" in targets:
        yield from map(_asymmetric_table, published.ASYMMETRIC_TABLES)
