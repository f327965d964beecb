"""Messages about the cells of a text table."""

from collections.abc import Callable, Sequence

from rsse import limits
from rsse.errors import InputError
from rsse.files.source import Part, fault, shown, warn
from rsse.files.text.cells import looks_cut
from rsse.files.text.radix import is_unknown, word


def bad_cell(
    source: Part, line: int, column: int, cell: str, hint: str = "", radix: str = "dec"
) -> InputError:
    if not cell:
        problem = "the value is missing"
    elif radix != "dec":
        problem = f"{shown(cell)} " + (
            "has unknown digits" if is_unknown(cell) else f"is not a word in the radix {radix}"
        )
    else:
        problem = f"{shown(cell)} is not a finite number"
        if word(cell, "hex") and len(cell) > 1 and source.radix is None:
            hint = ". If the file holds hex words, give --radix hex"
    return fault(source, f"line {line}, column {column + 1}: {problem}{hint}")


def too_long(source: Part, line: int) -> InputError:
    return fault(source, f"line {line} has over {limits.LINE_CHARACTERS:,} characters")


def check_last_number(
    source: Part, line: int, cells: Sequence[str], size: Callable[[str], int], is_read: bool = True
) -> None:
    """Refuse a file that ends inside the last of `cells`, or warn if a value that `is_read` may."""
    last, remedy = cells[-1], "If it is whole, end the line"
    if looks_cut(cells, size):
        cause = f"its last number, {shown(last)}, is shorter than those before it"
        raise fault(
            source, f"line {line} looks cut off: {cause}, and the file ends there. {remedy}"
        )
    longer = next((cell for cell in cells if cell != last and cell.startswith(last)), None)
    if longer and is_read:
        cause = (
            f"the file ends in {shown(last)} with no line ending, and also holds {shown(longer)}"
        )
        warn(source, f"line {line} may be cut off: {cause}. {remedy}")
