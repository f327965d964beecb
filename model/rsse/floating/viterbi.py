"""The floating-point reference: sum-and-difference RSSE, traced back over the whole frame."""

import numpy as np

from rsse.design import Design
from rsse.floating.branch_metric import BranchMetric
from rsse.trellis import SYMBOL_BITS, Bits, Floats, Ints, Trellis, live_states, wiring


def float_step(
    trellis: Trellis, metric: BranchMetric, sample: Floats, metrics: Floats, histories: Ints
) -> tuple[Floats, Ints, Ints]:
    """Advance every state by one sample. Return the new metrics and histories, and the winners.

    Frames may run side by side, so each is indexed [state, frame]. Winner 4·s + x extends state s
    by symbol x. The first candidate wins a tie.
    """
    costs = np.stack([metrics + metric(sample, histories, x) for x in range(4)], axis=1)
    costs = costs.reshape(4 * trellis.states, -1)

    first, *others = wiring(trellis).candidates.T
    metrics, winners = costs[first], first[:, None]
    for candidates in others:
        challengers = costs[candidates]
        winners = winners + (challengers < metrics) * (candidates[:, None] - winners)
        metrics = np.minimum(metrics, challengers)
    return metrics, metric.extended(inherited(histories, winners), winners & 3), winners


def inherited(values: np.ndarray, winners: Ints) -> np.ndarray:
    """Return what each state takes from its winner's source, of values indexed [state, frame]."""
    frames = values.shape[1]
    return values.take((winners >> 2).astype(np.intp) * frames + np.arange(frames))


def detect_float(design: Design, samples: Floats) -> Bits:
    """Return the ±1 bits of one frame of head samples. Both have shape (N, 2).

    On the full trellis this is maximum-likelihood detection.
    """
    trellis, metric = design.trellis, BranchMetric(design)
    live = np.arange(trellis.states) < live_states(trellis, 0, design.free_start)
    metrics = np.where(live, 0.0, np.inf)[:, None]
    histories = wiring(trellis).first_history[:, None]

    steps = []
    for sample in metric.samples(samples):
        metrics, histories, winners = float_step(trellis, metric, sample, metrics, histories)
        steps.append(winners[:, 0])
        metrics -= metrics.min()  # keeps full precision however long the frame is

    state, symbols = metrics.argmin(), np.empty(len(samples), dtype=np.int64)
    for step in reversed(range(len(samples))):
        state, symbols[step] = divmod(steps[step][state], 4)
    return SYMBOL_BITS[symbols]
