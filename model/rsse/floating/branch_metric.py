"""The branch metric in floating point. Every search takes it from here.

A search keeps a *history* for each survivor, but only the metric reads or extends one. So a history
may be longer than the trellis's memory.
"""

import numpy as np

from rsse.channel import tap_vectors, window_sums
from rsse.design import Design
from rsse.trellis import Floats, Ints


class BranchMetric:
    """The squared distance in (u, v) from a sample to what a branch would read without noise.

    Samples and distances are measured in `unit`s of the target's own.

    >>> metric = BranchMetric(Design("dicode", iti=0))
    >>> (sample,) = metric.samples(np.array([[2.0, 0.5]]))
    >>> metric(sample, histories=np.array(0), symbols=np.arange(4)).tolist()
    [8.5, 4.5, 12.5, 0.5]
    """

    def __init__(self, design: Design, unit: float = 1.0) -> None:
        self.points: Floats = window_sums(tap_vectors(design)) / unit  # [window, u or v]

    def samples(self, heads: Floats) -> Floats:
        """Return one frame of the heads' samples as (u, v)."""
        a, b = heads.T
        return np.stack([a + b, a - b], axis=1)

    def __call__(self, sample: Floats, histories: Ints, symbols: Ints | int) -> Floats:
        """Return the metric of `symbols` after `histories`. They broadcast with u and with v."""
        windows = 4 * histories + symbols
        (u, v), (at_u, at_v) = self.points.T.astype(sample.dtype, order="C"), sample
        return (u.take(windows) - at_u) ** 2 + (v.take(windows) - at_v) ** 2

    def extended(self, histories: Ints, symbols: Ints) -> Ints:
        """Return the histories of survivors that have taken `symbols`."""
        return (4 * histories + symbols) & (len(self.points) // 4 - 1)
