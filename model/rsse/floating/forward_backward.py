"""The floating-point reference for soft output: forward-backward over the whole frame.

An LLR is ln P(+1) / P(−1) of one track's bit. A score is the logarithm of a probability.
"""

import numpy as np

from rsse.channel import noise_sigma
from rsse.design import Design
from rsse.errors import InputError
from rsse.floating.branch_metric import BranchMetric
from rsse.trellis import SYMBOL_BITS, Floats, live_states, wiring

# A prior this many times the channel's largest score is certain, and still leaves a double ten
# digits in which to tell apart the paths that go against it.
_CERTAIN = 1e6


def llr_per_distance2(design: Design) -> float:
    """Return the LLR that one unit of squared distance in (u, v) stands for.

    That is 1 / 4σ², times any calibration.
    """
    if design.snr_db is None:
        raise InputError(
            "soft output and the bcjr engine need the noise level: give --snr (snr_db in Python), "
            "or a design file from `rsse fit`"
        )
    return (design.llr_calibration or 1) / (4 * noise_sigma(design, design.snr_db) ** 2)


def largest_score(design: Design) -> float:
    """Return the size of the scores that the channel gives: its largest energy, plus 1."""
    energies = (BranchMetric(design).points ** 2).sum(axis=1)
    return 1 + llr_per_distance2(design) * float(energies.max())


def limited_priors(design: Design, priors: Floats) -> Floats:
    """Return `priors` with huge and infinite ones cut to a size that is just as certain."""
    limit = _CERTAIN * largest_score(design)
    return np.clip(priors, -limit, limit)


def forward_backward(
    design: Design, samples: Floats, priors: Floats | None = None, *, true_sums: bool = False
) -> Floats:
    """Return the LLRs of one frame of head samples. With `priors` they are extrinsic.

    All three have shape (N, 2). Paths combine by their maximum (max-log) or, with `true_sums`,
    by the sum of their probabilities (BCJR). Both are exact on the full trellis. On another, the
    forward pass fixes each branch's score through its state's survivor, and each parallel branch
    counts as a branch of its own.

    >>> forward_backward(Design("dicode", iti=0, snr_db=0), np.array([[2.0, 0.5]])).round(9)
    array([[ 2., -1.]])
    """
    trellis, tables = design.trellis, wiring(design.trellis)
    combine = np.logaddexp if true_sums else np.maximum
    metric, weight = BranchMetric(design), llr_per_distance2(design)
    symbols, ranked = np.arange(4)[:, None], tables.ranked.ravel()
    # Branches are indexed [symbol, the state that they leave].
    reached = tables.state_of[(4 * tables.first_history + symbols) % len(tables.state_of)]

    # [step, symbol, track]. The likelier bit scores 0, so that a huge prior rounds nothing away.
    priors = np.zeros(samples.shape) if priors is None else limited_priors(design, priors)
    believed = np.minimum(priors[:, None] * SYMBOL_BITS, 0)

    live = np.arange(trellis.states) < live_states(trellis, 0, design.free_start)
    forward, histories = np.where(live, 0.0, -np.inf), tables.first_history
    steps = []
    for sample, belief in zip(metric.samples(samples), believed, strict=True):
        channel = -weight * metric(sample, histories, symbols)
        steps.append((forward, channel))
        scores = forward + channel + belief.sum(axis=1, keepdims=True)
        forward = np.full(trellis.states, -np.inf)
        combine.at(forward, reached, scores)
        forward -= forward.max()  # keeps full precision however long the frame is

        # Each state's survivor takes its best branch: on a tie the lowest symbol, then rank.
        best_first = np.argsort(-scores[:, ranked].ravel(), kind="stable")
        _, firsts = np.unique(reached[:, ranked].ravel()[best_first], return_index=True)
        histories = metric.extended(histories[ranked], symbols).ravel()[best_first[firsts]]

    llrs, backward = np.empty(samples.shape), np.zeros(trellis.states)
    for step in reversed(range(len(samples))):
        (forward, channel), belief = steps[step], believed[step]
        onward = channel + backward[reached]
        by_symbol = combine.reduce(forward + onward, axis=1)
        for track in (0, 1):  # leaving out the bit's own prior
            scores, plus = by_symbol + belief[:, 1 - track], SYMBOL_BITS[:, track] > 0
            llrs[step, track] = combine.reduce(scores[plus]) - combine.reduce(scores[~plus])
        backward = combine.reduce(onward + belief.sum(axis=1, keepdims=True), axis=0)
        backward -= backward.max()
    return llrs
