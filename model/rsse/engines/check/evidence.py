"""What the searches of one frame have found so far. Intervals are of rows, as [start, stop)."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from rsse.engines.stretches import joined
from rsse.kernel.residual import Cells
from rsse.trellis import Floats, Ints


@dataclass
class Finding:
    """The stretches that have one cause, with the sums of their cells as [field, head]."""

    stretches: Ints = field(default_factory=joined)
    sums: Floats = field(default_factory=lambda: np.zeros((len(Cells._fields), 2)))
    cells: int = 0

    def add(self, stretches: Ints, means: np.ndarray) -> None:
        self.stretches = joined(self.stretches, stretches)
        self.sums += means.sum(axis=2)
        self.cells += means.shape[2]

    @property
    def means(self) -> Cells:
        return Cells(*self.sums / max(self.cells, 1))


@dataclass
class Evidence:
    whole: Finding = field(default_factory=Finding)  # every cell that was searched
    findings: dict[str, Finding] = field(default_factory=lambda: defaultdict(Finding))  # by cause
    silence: Ints = field(default_factory=joined)
    # Unreliable, but no fault: the rest of a slow acquisition, and a track that noise hides.
    uncertain: Ints = field(default_factory=joined)
    phase_steps: list[tuple[int, int, float]] = field(default_factory=list)  # (start, stop, bits)
    bridged: Ints = field(default_factory=joined)  # rows with no clock, across which none slipped
    skew: tuple[int, float] | None = None  # (row, bits)
    has_noise: bool = False
    patterned: int = 0  # cells in which a track repeats, over both tracks
    # The sum of the residual's power over the cells of random data, and their count.
    random_error: Floats = field(default_factory=lambda: np.zeros(2))
