"""What the check says of a frame."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsse.engines.stretches import joined
from rsse.trellis import Ints


@dataclass(frozen=True, kw_only=True)
class Report:
    """How far a frame's output can be trusted. Rows are those of the output, counted from 0."""

    measured_snr_db: float | None = None  # None if the frame is too short to judge
    unreliable: tuple[tuple[int, int], ...] = ()  # the first and the last row of each stretch
    warnings: tuple[str, ...] = ()
    # From the adaptive front end, once it has locked:
    settled: int | None = None  # the first row after its acquisition
    clock_ppm: float | None = None  # the mean offset of the capture's clock from the design's

    def add_unreliable(self, intervals: Ints) -> Self:
        """Return a copy that also lists `intervals`, each given as [start, stop)."""
        listed = np.array(self.unreliable, np.int64).reshape(-1, 2) + np.array([0, 1])
        merged = joined(listed, intervals).tolist()
        return replace(self, unreliable=tuple((start, stop - 1) for start, stop in merged))
