"""Tables that set the paper's values beside ours."""

from dataclasses import dataclass

HEADINGS = ("target", "ITI", "offset", "trellis", "quantity", "published", "ours", "flag")


@dataclass(frozen=True)
class Comparison:
    """One value of the paper, as printed, and ours."""

    target: str
    iti: float
    iti_offset: float
    trellis: tuple[int, ...]
    quantity: str
    published: str | None  # None where the paper gives no value
    ours: float
    differs: bool
    ci: float | None = None  # half the width of a simulated loss's 95% interval

    def cells(self) -> tuple[str, ...]:
        """Return the row as report.md shows it, a text for each column."""
        return (
            self.target,
            f"{self.iti:g}",
            f"{self.iti_offset:g}",
            f"[{','.join(map(str, self.trellis))}]",
            self.quantity,
            self.published or "not given",
            f"{self.ours:.6g}" if self.ci is None else f"{self.ours:z.2f} ± {self.ci:.2f}",
            "DIFFERS" if self.differs else "",
        )


@dataclass(frozen=True)
class Table:
    """One of the paper's tables, a value to a row."""

    name: str
    title: str
    rows: tuple[Comparison, ...]

    def markdown(self) -> str:
        """Return the table under its title."""
        lines = [HEADINGS, ("---",) * len(HEADINGS), *(row.cells() for row in self.rows)]
        return f"## {self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)
