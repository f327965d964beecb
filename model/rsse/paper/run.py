"""What the parts of one regeneration of the paper share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Run:
    folder: Path
    targets: frozenset[str]
    quick: bool
    seed: int
    jobs: int | None
    tell: Callable[[str], None]

    def study(self, name: str) -> dict[str, Any]:
        """Announce a simulation, and return the options that let it resume from its own folder."""
        self.tell(f"simulating {name}")
        out = self.folder / ("quick_runs" if self.quick else "runs") / name
        return {"seed": self.seed, "jobs": self.jobs, "out": out}
