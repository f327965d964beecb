"""Where a text table's preamble ends and its numbers begin."""

from rsse.errors import InputError
from rsse.files.columns import runs_across
from rsse.files.roles import is_unit
from rsse.files.source import Part, fault, shown, warn
from rsse.files.text.cells import Line, filled, form, is_word, number

_MIN_ROWS = 8  # without an integer, for a row of integers to be no samples


def undecided(source: Part, line: Line, readings: str) -> InputError:
    how = f"give --skip-rows {line.number} to skip it, or --skip-rows {line.number - 1} to read it"
    return fault(source, f"line {line.number}, {shown(line.text)}, could be {readings}: {how}")


def _check_last_of_preamble(
    source: Part, line: Line, cells: list[str], rows: list[list[str]]
) -> None:
    """Speak up if a line of words and numbers, as wide as the rows below it, may be one of them."""

    def belongs(column: int, value: float) -> bool:
        others = [row[column] for row in rows if column < len(row)]
        sizes = [abs(other) for other in map(number, others) if other is not None]
        return abs(value) <= 2 * max(sizes, default=0) and form(cells[column]) in map(form, others)

    values = {c: value for c, cell in enumerate(cells) if (value := number(cell)) is not None}
    if values and all(belongs(*item) for item in values.items()):
        raise undecided(source, line, "preamble or a damaged row")
    if values:
        taken = f"is taken as preamble and not as a damaged row; --skip-rows {line.number}"
        warn(source, f"line {line.number}, {shown(line.text)}, {taken} confirms that")


def first_row(source: Part, rows: list[list[str]], lines: list[Line], usual: str) -> int:
    """Return where the numbers begin. A damaged row is kept, so that it is reported."""
    first, last = usual.index("n"), usual.rindex("n")

    def is_usual(cells: list[str]) -> bool:
        return last < filled(cells) <= len(usual) and all(
            number(cell) is not None if kind == "n" else kind != "d" or cell[:1].isdigit()
            for kind, cell in zip(usual, cells, strict=False)
        )

    def is_prose(cells: list[str]) -> bool:
        if usual[0] == "d" and cells and cells[0][:1].isdigit():
            cells = cells[first:] or cells
        return is_word(next(filter(None, cells), ""))

    def is_labelled(cells: list[str]) -> bool:
        return any(cell and kind == "-" for kind, cell in zip(usual, cells, strict=False))

    # A row with a label where the others have nothing is a setting, unless it adjoins them.
    usual_rows = [index for index, cells in enumerate(rows) if is_usual(cells)]
    start = next((index for index in usual_rows if not is_labelled(rows[index])), usual_rows[0])
    while start and (is_usual(rows[start - 1]) or not is_prose(rows[start - 1])):
        start -= 1
    # Dashes below a header stand for units.
    while 0 < start < len(rows) - 1 and all(map(is_unit, filter(None, rows[start]))):
        start += 1
    if start and filled(rows[start - 1]) == last + 1:
        _check_last_of_preamble(source, lines[start - 1], rows[start - 1], rows[start:])
    return start


def is_pandas_header(source: Part, rows: list[list[str]]) -> bool | None:
    """Tell whether the first row is the numbers that pandas gives unnamed columns.

    Return None if it could as well be samples.
    """
    header, *body = rows
    column_numbers = [str(column) for column in range(len(header))]
    if len(header) > 2 and header == ["", *column_numbers[:-1]]:
        return bool(body)
    if header != column_numbers or not body or runs_across(len(rows), len(header)):
        return False
    # The first of several columns may be a time that starts at 0.
    cells = {cell for row in body for cell in row[len(header) > 1 :]}
    has_integers = any(cell.lstrip("+-").isdecimal() for cell in cells)
    if source.holds == "truth":  # a quarter of all files of 0 and 1 begin with this row
        return len(header) > 2 or not has_integers or ("-1" in cells and "0" not in cells)
    if not has_integers and len(header) > 1 and len(body) >= _MIN_ROWS:
        return True
    return False if body[0] == header else None  # a capture may begin with silence
