"""What every check hands back, and how it is run and shown."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from rsse.cli.output import format_table

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build" / "signoff"


@dataclass(frozen=True)
class Options:
    quick: bool = False
    only: str = ""
    seed: int = 0
    jobs: int = 1

    @property
    def suffix(self) -> str:
        """For the names of outputs, so that a part never replaces the whole."""
        return "-quick" * self.quick + "-part" * bool(self.only)

    def chosen[Item](self, items: Iterable[Item]) -> list[Item]:
        """Return the items whose names hold `only`."""
        return [item for item in items if self.only in str(item)]

    def map[Item, Result](
        self,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        remark: Callable[[Result], str] = lambda _: "",
    ) -> list[Result]:
        """Return each item's result. Name each on standard error as it ends, with a remark."""
        results = []
        pool = ThreadPoolExecutor(self.jobs)
        try:
            for item, result in zip(items, pool.map(work, items), strict=True):
                results.append(result)
                line = f"[{len(results)}/{len(items)}] {item}  {remark(result)}"
                print(line.rstrip(), file=sys.stderr, flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
        return results


@dataclass
class Report:
    """A row for each thing checked. With no rows nothing was checked, which is a failure."""

    headings: Sequence[str]
    rows: list[Sequence[object]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return bool(self.rows) and not self.failures

    @property
    def table(self) -> str:
        return format_table(self.headings, self.rows) if self.rows else "Nothing was checked."

    def __str__(self) -> str:
        failures = "\n".join(f"FAILED {failure}" for failure in self.failures)
        return "\n\n".join(filter(None, [self.table, "\n".join(self.notes), failures]))


def cpu_seconds() -> float:
    """Return the processor time of this process and of the tools that it has waited for."""
    return sum(os.times()[:4])
