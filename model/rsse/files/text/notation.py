"""The radix and width of each column: as the file states, as the user gives, or else refused."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rsse.errors import InputError, suggestion
from rsse.files.menu import Menu
from rsse.files.roles import bus_bits, rises
from rsse.files.rows import Choice
from rsse.files.source import Part, fault, shown, warn
from rsse.files.text.cells import number
from rsse.files.text.layout import Layout
from rsse.files.text.radix import DIGIT_BITS, RADIXES, is_unknown, word
from rsse.trellis import Floats

# So many different hex words of two digits lack a letter once in 3 million files.
_MAX_LETTERLESS_LEVELS = 16


@dataclass(frozen=True)
class Column:
    """A chosen column, and how to read its cells."""

    index: int
    radix: str = "dec"
    sign_bits: int = 0  # a word of this many bits is negative if the first is set

    def reader(self) -> Callable[[str], float | None]:
        if self.radix == "dec":
            return number

        @lru_cache(maxsize=1 << 16)
        def read(cell: str) -> float | None:
            if (found := word(cell.strip(), self.radix)) is None:
                return None
            negative = self.sign_bits and found.value >> self.sign_bits - 1 == 1
            return float(found.value - (1 << self.sign_bits if negative else 0))

        return read


def _known(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell and not (cell[-1] > "9" and is_unknown(cell))]


def _even_digits(cells: Sequence[str]) -> bool:
    """Tell whether these are all bare digits, and as many in each, as words in a radix are."""
    return len(set(map(len, cells))) == 1 and len(cells[0]) > 1 and all(map(str.isdigit, cells))


def _suspect(cells: Sequence[str], hinted: bool) -> str | None:
    """Return the radix that cells of no stated radix appear to have, unless it is decimal."""
    if not all(word(cell, "hex") for cell in cells):
        return None
    values = {word(cell, "bin") for cell in cells}
    if None not in values and len(values) > 2 and "h" not in cells[0].lower():
        return "bin"
    return "hex" if not all(map(str.isdigit, cells)) or (hinted and _even_digits(cells)) else None


def _unstated(source: Part, layout: Layout, column: int, radix: str) -> InputError:
    cells = _known(layout.series[column])
    example = max(cells, key=lambda cell: (not cell.isdigit(), len(cell)))
    name = "binary" if radix == "bin" else radix
    decimal = " (--radix dec if they are decimal)" if number(example) is not None else ""
    holds = f"{layout.noun} {column + 1} looks like {name} words, such as {shown(example)}"
    return fault(source, f"{holds}: give --radix {radix}{decimal}")


def _column(index: int, cells: Sequence[str], radix: str | None) -> Column:
    """Return how a column's first cells read. Beside words there may be a decimal time."""
    known = _known(cells)
    digits = all(map(str.isdigit, known))
    if radix in DIGIT_BITS and not (digits and (radix == "hex" or set(known) <= {"0", "1"})):
        column = Column(index, radix)
        if list(map(column.reader(), cells)).count(None) <= len(cells) - len(known) / 2:
            return column
    return Column(index)


def _suspects(layout: Layout, cells: dict[int, list[str]]) -> dict[int, str]:
    mentioned = not layout.radixes and any(
        re.search(r"(?i)\bhex(adecimal)?\b", line.text) for line in layout.above
    )
    found = {}
    for column, known in cells.items():
        bits = bus_bits(layout.names[column]) if layout.names else None
        fills_bus = bool(bits and known and len(known[0]) == (bits + 3) // 4)
        if radix := _suspect(known, layout.image or mentioned or fills_bus):
            found[column] = radix
    return found


def _beside_words(
    source: Part, layout: Layout, leading: dict[int, Floats], words: int
) -> Choice | None:
    """Return the heads if they are plain to see without the column `words`, a checksum perhaps."""
    rest = {column: values for column, values in leading.items() if column != words}
    if all(map(str.isdigit, _known(layout.series[words]))):
        return None
    try:
        choice = Choice(Menu(source, rest, layout.names, layout.noun))
    except InputError:
        return None
    return None if any(rises(rest[head], 0) for head in choice.heads) else choice


def _check_digit_words(source: Part, cells: list[str]) -> None:
    """Refuse or warn about words of one length and only digits, which may be hex or decimal."""
    levels = set(cells)
    if not _even_digits(cells) or len(levels) <= 2:
        return
    remedy = "give --radix dec or --radix hex"
    is_padded, may_lack_letters = min(cells)[0] == "0", len(levels) <= _MAX_LETTERLESS_LEVELS
    if is_padded and may_lack_letters:
        raise fault(
            source, f"its words, such as {shown(max(cells))}, may be hex or decimal: {remedy}"
        )
    if is_padded:
        warn(source, f"its zero-padded words are read as decimal: {remedy}")
    elif may_lack_letters and len(cells) > 2 * _MAX_LETTERLESS_LEVELS:
        warn(source, f"its {len(levels)} levels may be hex, and are read as decimal: {remedy}")


def _choose(source: Part, layout: Layout, radixes: dict[int, str]) -> tuple[Choice, list[Column]]:
    """Return the choice, and how to read the columns beside the heads.

    No head is taken for decimal that may be in another radix.
    """
    cells = {c: _known(series) for c, series in layout.series.items() if c not in radixes}
    suspects = _suspects(layout, cells)
    columns = {
        index: _column(index, series, radixes.get(index) or suspects.get(index))
        for index, series in layout.series.items()
    }
    leading = {
        index: np.array(list(map(column.reader(), layout.series[index])), float)
        for index, column in columns.items()
    }
    # A column of hex can look binary, but not the reverse.
    worst = max(suspects, key=lambda c: (suspects[c] == "hex", len(set(cells[c]))), default=-1)
    if not suspects or source.columns is not None:
        choice: Choice | None = Choice(Menu(source, leading, layout.names, layout.noun))
    else:
        choice = _beside_words(source, layout, leading, worst) if len(suspects) == 1 else None
    heads = [head for head in choice.heads if head in cells] if choice else []
    if choice is None or any(h in suspects or (suspects and _even_digits(cells[h])) for h in heads):
        raise _unstated(source, layout, worst, suspects[worst])
    if suspects and source.columns is None:
        warn(source, f"{layout.noun} {worst + 1} holds words, and is not taken for a head")
    _check_digit_words(source, [cell for head in heads for cell in cells[head]])
    return choice, [columns[index] for index in choice.beside]


def _digit_bits(source: Part, layout: Layout, head: int, radix: str) -> set[int]:
    """Return the widths that a column's words have by their digits."""
    cells = _known(layout.series[head])
    if radix != "bin" and len(set(cells)) > 16 and _suspect(cells, False) == "bin":
        warn(source, f"column {head + 1} has only the digits 0 and 1, but is read as {radix}")
    words = [word(cell, radix) for cell in cells[:-1] or cells]  # the last may be cut off
    sizes = {found.bits for found in words if found} or {4}
    return sizes if all(words) else {max(sizes)}  # the damage is reported when it is read


def _widths(
    source: Part, layout: Layout, heads: Sequence[int], radixes: dict[int, str]
) -> tuple[list[Column], tuple[int | None, ...]]:
    """Return how to read each head, and the width at which its words have their sign."""
    given = source.word_bits
    stated = {head: bus_bits(layout.names[head]) if layout.names else None for head in heads}
    if given and all(stated.values()) and given > (most := max(filter(None, stated.values()))):
        raise fault(source, f"states words of {most} bits, so --word-bits cannot be {given}")
    digits = {
        head: _digit_bits(source, layout, head, radixes[head])
        for head in heads
        if radixes.get(head) in DIGIT_BITS
    }
    longest = max(set().union(*digits.values()), default=4)
    ragged = any(len(sizes) > 1 and not stated[head] for head, sizes in digits.items())
    if ragged and not (given or source.unsigned or source.holds == "truth"):
        taken = f"are taken as {longest} bits: see --word-bits"
        warn(source, f"its words differ in length, and {taken}")
    columns, widths = [], []
    for head in heads:
        bits = min(filter(None, (given, stated[head])), default=None)
        if head not in digits:
            columns.append(Column(head))
            widths.append(bits if given else None)
            continue
        held = max(digits[head]) if len(digits[head]) == 1 else longest
        if (bits := bits or held) > 64:
            raise fault(source, f"column {head + 1} has words of {bits} bits; the limit is 64")
        # A word may be written with its sign extended, in more digits than it needs.
        signed = held >= bits > 1 and not source.unsigned
        columns.append(Column(head, radixes[head], held if signed else 0))
        widths.append(bits)
    return columns, tuple(widths) if digits or any(stated.values()) else ()


def choose_notation(
    source: Part, layout: Layout
) -> tuple[list[Column], Choice, tuple[int | None, ...]]:
    """Return the heads' columns and those beside them, the choice, and each head's word length."""
    given = None
    if source.radix is not None and not (given := RADIXES.get(str(source.radix).lower())):
        hint = suggestion(str(source.radix), [*DIGIT_BITS, "dec"])
        raise fault(source, f"--radix cannot be {source.radix!r}: {hint}")
    radixes = (dict.fromkeys(layout.series, given) if given else {}) | layout.radixes
    choice, beside = _choose(source, layout, radixes)
    for head in choice.heads:
        if given and radixes[head] != given:
            stated = f"states the radix {radixes[head]} for column {head + 1}"
            raise fault(source, f"{stated}: leave out --radix {source.radix}")
    columns, widths = _widths(source, layout, choice.heads, radixes)
    return columns + beside, choice, widths
