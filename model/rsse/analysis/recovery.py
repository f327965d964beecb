"""How long a reduced trellis takes to find the correct path, when it starts in mid-stream.

Its survivors start with guessed histories. Feedback from a wrong one can eliminate the correct path
again and again, even without noise, which the error events of a running detector do not show.
"""

import math
from functools import lru_cache

import numpy as np

from rsse.design import Design
from rsse.floating.branch_metric import BranchMetric
from rsse.floating.viterbi import float_step
from rsse.trellis import Ints, wiring

_LONGEST = 400  # steps of a trial
_TAIL = 0.02  # the share of the trials from which the longest recoveries are extrapolated


def _lost_steps(design: Design, sigma: float, trials: int) -> Ints:
    """Return each seeded trial's steps until the correct state keeps the correct history."""
    rng, trellis, tables = np.random.default_rng(0), design.trellis, wiring(design.trellis)
    metric = BranchMetric(design, np.sqrt(2) * sigma)  # u and v have noise 2σ²

    lost, live = np.zeros(trials, dtype=np.int64), np.arange(trials)
    written = rng.integers(len(tables.state_of), size=trials)
    histories = np.repeat(tables.first_history[:, None], trials, axis=1)  # [state, live trial]
    metrics = np.zeros(histories.shape)
    for step in range(1, _LONGEST):
        symbols = rng.integers(4, size=len(live))
        samples = metric.points[4 * written + symbols] + rng.standard_normal((len(live), 2))
        written = metric.extended(written, symbols)
        metrics, histories, _ = float_step(trellis, metric, samples.T, metrics, histories)
        lost[live[histories[tables.state_of[written], np.arange(len(live))] != written]] = step
        going = step - lost[live] <= trellis.memory + 1
        live, written = live[going], written[going]
        metrics, histories = metrics[:, going], histories[:, going]
        if not len(live):
            break
    return lost


@lru_cache(maxsize=256)
def run_in(design: Design, sigma: float, errors: float) -> int:
    """Return the symbols after which a start in any state leaves about so many `errors` to come.

    The longest recoveries fall off geometrically, and each of their steps costs about one error.
    """
    if design.trellis.is_ml:
        return 0
    lost = _lost_steps(design, sigma, int(np.clip(2**16 // design.trellis.states, 1000, 8000)))
    usual = int(np.quantile(lost, 1 - _TAIL, method="lower"))
    beyond = lost[lost > usual] - usual
    if not len(beyond) or beyond.mean() == 1:
        return usual + 1
    decay = -math.log(1 - 1 / beyond.mean())
    return usual + math.ceil(math.log(beyond.sum() / len(lost) / errors) / decay)
