"""Which arrays of an `.npz`, MATLAB or Octave file to read."""

import math
from collections.abc import Mapping

from rsse.errors import suggestion
from rsse.files.source import Part, fault, listed, shown

Shape = tuple[int, ...]


def _is_vector(shape: Shape) -> bool:
    return len(shape) in (1, 2) and max(shape) == math.prod(shape)


def choose_variables(source: Part, shapes: Mapping[str, Shape]) -> list[str]:
    """Return the name of one table, or of two vectors, given each numeric array's shape."""
    if not shapes:
        raise fault(source, "holds no array of numbers: cells, tables and objects are not read")
    if source.variable is not None:
        names = listed(source.variable)
        for name in names:
            if name not in shapes:
                raise fault(source, f"has no array of numbers {name!r}: {suggestion(name, shapes)}")
            if 0 in shapes[name]:
                raise fault(source, f"its array {name!r} is empty")
        if len(names) == 1:
            return names
        if len(set(names)) == 1:
            raise fault(source, f"--variable names {names[0]!r} for both heads")
        sizes = {math.prod(shapes[name]) for name in names}
        if len(names) != 2 or len(sizes) != 1 or not all(_is_vector(shapes[n]) for n in names):
            given = " and ".join(f"{name} {shapes[name]}" for name in names)
            takes = "--variable takes one table or two vectors of a length"
            raise fault(source, f"{takes}, not {given}")
        return names

    if all(0 in shape for shape in shapes.values()):
        raise fault(source, f"holds only empty arrays: {', '.join(map(shown, list(shapes)[:8]))}")
    long = [name for name, shape in shapes.items() if math.prod(shape) > 1]
    if source.heads == 1 and len(long) == 1:
        return long
    tables = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    longest = max(max(shape, default=1) for shape in shapes.values())
    if len(tables) == 1 and max(shapes[tables[0]]) == longest:
        return tables
    if len(shapes) == 1:
        return list(shapes)
    largest = sorted(shapes, key=lambda name: -math.prod(shapes[name]))[:8]
    menu = ", ".join(f"{shown(name)} {shapes[name]}" for name in largest)
    ways = "a table with --variable NAME, or two vectors with --variable A,B"
    if source.heads == 1:
        ways = "one with --variable NAME, or one a file with --variable A,B"
    raise fault(source, f"holds {len(shapes)} arrays, such as {menu}: choose {ways}")
