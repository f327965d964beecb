"""A table's columns of numbers, as options and messages name them."""

from collections.abc import Iterable, Mapping, Sequence

from rsse.errors import suggestion
from rsse.files.roles import Role, is_bus, role_of, without_range
from rsse.files.source import Part, fault, listed, shown
from rsse.trellis import Floats

NEEDED = {
    1: "one is needed",
    2: "two are needed, one a head or track. If each has its own file, give both",
}


class Menu:
    """`leading` has the first values of each column. `noun` is "row" if the table runs across."""

    def __init__(
        self, source: Part, leading: Mapping[int, Floats], names: Sequence[str], noun: str
    ) -> None:
        if len(leading) < source.heads:
            raise fault(source, f"has only one {noun} of numbers; {NEEDED[2]}")
        self.source, self.leading, self.noun = source, leading, noun
        self.names = {column: names[column] if names else "" for column in leading}
        self.text_names = [name for column, name in enumerate(names) if column not in leading]
        buses = any(map(is_bus, self.names.values()))
        self.roles = {c: role_of(leading[c], self.names[c], buses, source.holds) for c in leading}
        self.flags: list[int] = []  # that --valid names
        if source.valid is not None and (items := listed(source.valid)) != ["none"]:
            self.flags = list(dict.fromkeys(self.find("--valid", item) for item in items))
        self.roles |= dict.fromkeys(self.flags, Role.FLAG)

    def labels(self, columns: Iterable[int]) -> str:
        return ", ".join(
            f"{column + 1} {shown(self.names[column])}" if self.names[column] else f"{column + 1}"
            for column in columns
        )

    def label(self, column: int) -> str:
        return f"{self.noun} {self.labels([column])}"

    def verdict(self, column: int) -> str:
        return f"{self.label(column)} {self.roles[column].value}"

    def find(self, option: str, item: str) -> int:
        """Return the column that an item of `option` picks."""
        if item.isdecimal():
            found = [column for column in self.leading if str(column + 1) == item]
        else:
            wanted = item.casefold()
            names = {column: text.casefold() for column, text in self.names.items() if text}
            found = [column for column, text in names.items() if text == wanted]
            found = found or [c for c, text in names.items() if without_range(text) == wanted]
        if len(found) == 1:
            return found[0]
        hint = f"the {self.noun}s of numbers are {self.labels(self.leading)}"
        if any(self.names.values()) and not found and not item.isdecimal():
            hint = suggestion(item, self.names.values())
        raise fault(self.source, f"{option} {item!r} does not name one {self.noun}: {hint}")
