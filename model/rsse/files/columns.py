"""Which way a table runs, and which of its columns are the heads."""

from collections.abc import Sequence

import numpy as np

from rsse.files.menu import NEEDED, Menu
from rsse.files.roles import AXIS_NAME, NEVER_HEADS, Role, is_binary, names_descend, rises
from rsse.files.source import fault, listed, warn


def runs_across(rows: int, columns: int) -> bool:
    """Tell whether a table of this shape has a column a symbol, as (2, N) has.

    >>> [runs_across(*shape) for shape in [(9, 2), (2, 9), (2, 2), (1, 2), (9, 3), (3, 9)]]
    [False, True, False, False, False, True]
    """
    return columns > 2 and (rows == 2 or columns > rows)


def _candidates(menu: Menu) -> list[int]:
    """Return the columns that are not plainly something other than a head."""
    kept = [column for column, role in menu.roles.items() if role not in NEVER_HEADS]
    for column in list(kept):  # weaker signs, which count only while there are columns to spare
        values = menu.leading[column]
        first = column == min(menu.leading) and rises(values, max(min(len(values) - 1, 8), 1))
        if len(kept) > menu.source.heads and (first or AXIS_NAME.fullmatch(menu.names[column])):
            kept.remove(column)
    return kept


def _likely(menu: Menu) -> list[int]:
    """Return the columns that could be heads, without those that others outdo."""

    def copies(column: int, other: int) -> bool:
        name, stem = menu.names[column], menu.names[other]
        if stem and name.startswith(f"{stem} "):  # such as a channel's envelope
            return True
        pairs = np.array(list(zip(menu.leading[column], menu.leading[other], strict=False)))
        pairs = pairs[np.isfinite(pairs).all(axis=1)] if len(pairs) else pairs
        return len(pairs) > 16 and bool(np.corrcoef(pairs.T)[0, 1] > 0.98)

    signals = [column for column in _candidates(menu) if menu.roles[column] is Role.SIGNAL]
    rich = [column for column in signals if len(np.unique(menu.leading[column])) > 16]
    if len(rich) >= menu.source.heads:
        signals = rich
    own = [c for c in signals if not any(copies(c, other) for other in signals if other < c)]
    return own if len(own) >= menu.source.heads else signals


def _in_order(menu: Menu, heads: list[int]) -> list[int]:
    return heads[::-1] if names_descend([menu.names[column] for column in heads]) else heads


def _example(menu: Menu) -> str | None:
    """Return an option that picks columns which could be heads, if there are enough."""
    heads = _in_order(menu, _likely(menu)[: menu.source.heads])
    example = "--columns " + ",".join(str(column + 1) for column in heads)
    return example if len(heads) == menu.source.heads else None


def _check(menu: Menu, heads: Sequence[int]) -> None:
    """Speak up about heads that look like something else. A quiet start, or signs alone, may be."""
    signals = Role.SIGNAL in menu.roles.values()
    for column in heads:
        role = menu.roles[column]
        if role in NEVER_HEADS and (example := _example(menu)):
            raise fault(menu.source, f"{menu.verdict(column)}, and is no head: try {example}")
        if (
            role in NEVER_HEADS
            or (role is Role.LEVELS and (signals or np.nanmin(menu.leading[column]) > -0.1))
            or (role is Role.CONSTANT and signals and not menu.source.holds)
        ):
            warn(menu.source, f"{menu.verdict(column)}, but is read as a head")


def _given(menu: Menu, items: list[str]) -> list[int]:
    source, heads = menu.source, [menu.find("--columns", item) for item in items]
    if not len(heads) == len(set(heads)) == source.heads:
        choices = menu.labels(menu.leading)
        raise fault(source, f"--columns takes two different {menu.noun}s out of {choices}")
    _check(menu, heads)
    headings = all(item.isdecimal() and item in menu.names.values() for item in items)
    if headings and items != [menu.names[column] for column in heads]:
        warn(source, f"--columns counts from the left, so it picks {menu.labels(heads)}")
    return heads


def choose_heads(menu: Menu) -> list[int]:
    """Return the columns that --columns names, or else the only ones that can be heads."""
    source = menu.source
    if source.columns is not None:
        return _given(menu, listed(source.columns))
    heads = _candidates(menu)
    levels = [column for column in heads if menu.roles[column] is Role.LEVELS]
    if len(heads) > source.heads:
        how = f", as in {example}" if (example := _example(menu)) else " with --columns"
        unnamed = [menu.leading[column] for column in levels if not menu.names[column]]
        if source.valid is None and any(map(is_binary, unnamed)):
            how += ". If a flag marks the samples, name it with --valid"
        if source.radix and len(heads) > 3 and not any(menu.names.values()):
            how = " with --columns, if a line holds only one symbol"
        count = f"{len(heads)} {menu.noun}s of numbers ({menu.labels(heads)})"
        raise fault(source, f"has {count}: choose {'two' if source.heads == 2 else 'one'}{how}")
    others = [column for column in menu.leading if column not in heads]
    if Role.SIGNAL in menu.roles.values():
        others += levels
    if (left := len(menu.leading) - len(others)) < source.heads:
        reasons = ", and ".join(map(menu.verdict, others[:3]))
        signals = "one signal" if left else "no signal"
        raise fault(source, f"{reasons}, which leaves {signals} where {NEEDED[source.heads]}")
    _check(menu, heads)
    return _in_order(menu, heads)
