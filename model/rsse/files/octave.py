"""Octave's text format, in which comments name each variable and give its shape."""

import math
import re
from contextlib import ExitStack
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsse.files.arrays import array_table, in_memory
from rsse.files.encoding import open_text
from rsse.files.source import Part, Table, fault, shown
from rsse.files.variables import Shape, choose_variables

_MATRIX = re.compile(
    r"# name: (.+)\n# type: (?:global )?(?:(?:float|bool|u?int\d+|complex|float complex) )?matrix\n"
    r"(?:# rows: (\d{1,18})\n# columns: (\d{1,18})|# ndims: 2\n(\d{1,18}) (\d{1,18}))$"
)
_CELL = "<cell-element>"


class _Matrix(NamedTuple):
    shape: Shape
    by_rows: bool  # or else a value a line, column after column
    lines_above: int


def _matrices(source: Part, path: Path) -> dict[str, list[_Matrix]]:
    """Return the matrices of each name. Fields of structs, and cells, may share one."""
    found: dict[str, list[_Matrix]] = {}
    recent: list[str] = []
    with open_text(path) as stream:
        for number, line in enumerate(stream, 1):
            recent = [*recent[-3:], line.strip()]
            if recent[0].startswith("# name") and (match := _MATRIX.match("\n".join(recent))):
                name, *sides = filter(None, match.groups())
                matrix = _Matrix(tuple(map(int, sides)), bool(match[2]), number)
                found.setdefault(name, []).append(matrix)
    if len(found.get(_CELL, ())) > 1:
        del found[_CELL]
    if not found:
        raise fault(source, "is Octave's text, but holds no plain matrix: save it with -v7")
    return found


def _load(source: Part, path: Path, name: str, matrices: list[_Matrix]) -> np.ndarray:
    matrix, *others = matrices
    if others:
        raise fault(source, f"has two matrices named {shown(name)}: save it with -v7")
    with open_text(path) as stream:
        lines = takewhile(lambda line: line[0] != "#", islice(stream, matrix.lines_above, None))
        try:
            values = np.fromiter((float(cell) for line in lines for cell in line.split()), float)
        except ValueError:
            raise fault(source, f"{shown(name)} holds more than real numbers") from None
    if len(values) != math.prod(matrix.shape):
        sizes = f"has shape {matrix.shape} and {len(values):,} values"
        raise fault(source, f"is damaged or cut off: {shown(name)} {sizes}")
    return values.reshape(matrix.shape, order="C" if matrix.by_rows else "F")


def read_octave(source: Part, path: Path, stack: ExitStack) -> Table:
    matrices = _matrices(source, path)
    shapes = {name: max((m.shape for m in same), key=math.prod) for name, same in matrices.items()}
    names = choose_variables(source, shapes)
    arrays = [in_memory(_load(source, path, name, matrices[name])) for name in names]
    return array_table(source, arrays, stack, name=names[0])
