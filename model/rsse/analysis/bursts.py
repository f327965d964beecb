"""What the union bound leaves out, measured by forcing error events on the detector.

The bound counts an error once for every event that beats the correct path, and stops counting
where an event merges. Each trial here draws an event by its share of the bound, then data that
admits it, then noise under which it beats the correct path. The trial scores only if that event
is the first to eliminate the correct path, which removes the overlap. Its score is the bit errors
of the whole burst that follows, which adds the error propagation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import log_ndtr, ndtri_exp, softmax

from rsse.analysis.error_graph import ERRORS
from rsse.analysis.families import Family, bit_errors
from rsse.analysis.union_bound import union_bound
from rsse.design import Design
from rsse.floating.branch_metric import BranchMetric
from rsse.floating.viterbi import float_step, inherited
from rsse.trellis import SYMBOL_BITS, Floats, Ints, Trellis, symbols_of, wiring

_QUIET = 10  # error-free symbols that separate two bursts
_LONGEST = 200  # symbols of a burst that are followed after its first event
_BATCH = 1 << 15  # states of all the trials that are detected at once: they stay in the cache
_BITS_APART = (SYMBOL_BITS[:, None] != SYMBOL_BITS).astype(np.int32) @ np.ones(2, np.int32)


@dataclass(frozen=True)
class Correction:
    """Two factors that take the union bound to the BER."""

    overlap: float  # the share of the bound that is left once no error is counted twice
    propagation: float  # bit errors of a burst, over those of the event that began it


@dataclass(frozen=True, eq=False)
class _Trials:
    written: Ints  # (trials, steps) the window of symbols behind each sample
    rival: Ints  # the same for the path with the event
    noise: Floats  # (trials, steps, 2)
    last_step: Ints  # (trials,) where the event merges


def draw_member(family: Family, rng: np.random.Generator) -> str:
    """Draw one of the family's events, by the chance that the data admits it."""
    turns = [cycle * (rng.geometric(1 - 0.5 ** bit_errors(cycle)) - 1) for cycle in family.cycles]
    return "".join(run + turn for run, turn in zip(family.runs, [*turns, ""], strict=True))


def _force(events: list[str], points: Floats, memory: int, rng: np.random.Generator) -> _Trials:
    """Return a frame for each event, in unit noise, in which the event beats the correct path."""
    last_step = _QUIET + np.array([len(event) for event in events]) - 1
    steps = last_step.max() + _LONGEST
    digits = np.zeros((len(events), memory + steps), dtype=np.int64)
    for row, event in zip(digits, events, strict=True):
        row[memory + _QUIET :][: len(event)] = list(map(int, event))
    errors = ERRORS.astype(np.int8)[digits]
    bits = np.where(errors, errors // 2, 2 * rng.integers(2, size=errors.shape, dtype=np.int8) - 1)
    written, rival = (
        sliding_window_view(symbols, memory + 1, axis=1) @ 4 ** np.arange(memory, -1, -1)
        for symbols in (symbols_of(bits), symbols_of(bits - errors))
    )

    # Along the line to the rival, redraw the noise from the tail beyond the midpoint.
    noise = rng.standard_normal((len(events), steps, 2))
    span = slice(last_step.max() + 1)
    towards = points[rival[:, span]] - points[written[:, span]]
    towards[np.arange(span.stop) > last_step[:, None]] = 0
    distance = np.sqrt(np.sum(towards**2, axis=(1, 2)))
    towards /= np.where(distance > 0, distance, 1)[:, None, None]
    beyond = -ndtri_exp(log_ndtr(-distance / 2) - rng.exponential(size=len(events)))
    along = np.sum(noise[:, span] * towards, axis=(1, 2))
    noise[:, span] += (beyond - along)[:, None, None] * towards
    return _Trials(written, rival, noise, last_step)


def _burst_bits(trellis: Trellis, metric: BranchMetric, trials: _Trials, batch: Ints) -> Ints:
    """Detect a batch of trials. Return each burst's bit errors, or 0 if another event began it.

    In place of its decisions a survivor carries two counts: its bits that differ from the
    written path's, and from the rival's. The survivor to watch is that of the correct state.
    """
    state_of, points = wiring(trellis).state_of, metric.points
    # Single precision is twice as quick, and serves unless the signal dwarfs the unit noise.
    real = np.float32 if np.abs(points).max() < 1e3 else np.float64

    live = batch  # the arrays below are indexed [state, live trial]
    start = trials.written[live, 0] >> 2
    metrics = np.where(np.arange(trellis.states)[:, None] == state_of[start], 0, np.inf)
    metrics, histories = metrics.astype(real), np.broadcast_to(start, metrics.shape)
    counts = np.zeros(metrics.shape, dtype=np.int32)  # the rival's in the upper half
    burst, last_error = np.zeros_like(trials.last_step), trials.last_step.copy()

    for step in range(trials.written.shape[1]):
        columns, written = np.arange(len(live)), trials.written[live, step]
        sample = (points[written] + trials.noise[live, step]).T.astype(real, order="C")
        metrics, histories, winners = float_step(trellis, metric, sample, metrics, histories)
        added = _BITS_APART[written & 3] + (_BITS_APART[trials.rival[live, step] & 3] << 16)
        counts = inherited(counts, winners) + added.take(4 * columns + (winners & 3))

        unlike_rival, bits = np.divmod(counts[state_of[written % len(state_of)], columns], 1 << 16)
        to_go = trials.last_step[live] - step
        upstaged = np.where(to_go > 0, bits > 0, (to_go == 0) & (unlike_rival > 0))
        last_error[live[bits != burst[live]]] = step
        burst[live] = np.where(upstaged, 0, bits)
        going = ~upstaged & (step - last_error[live] < _QUIET)
        if not going.any():
            break
        if not going.all():
            live = live[going]
            metrics, histories, counts = (
                a.compress(going, 1) for a in (metrics, histories, counts)
            )
    return burst[batch]


def measure_correction(design: Design, sigma: float) -> Correction:
    """Return the correction at noise deviation `sigma`, from seeded trials."""
    bound, rng = union_bound(design), np.random.default_rng(0)
    count = int(np.clip(2**16 // design.trellis.states, 400, 4000))
    # Evenly spaced draws give each family its share of the trials with the least scatter.
    shares = np.cumsum(softmax(bound.log_terms(sigma)))
    drawn = np.searchsorted(shares, (np.arange(count) + 0.5) / count)
    events = [draw_member(bound.families[index], rng) for index in drawn]

    trellis, metric = design.trellis, BranchMetric(design, np.sqrt(2) * sigma)  # u and v have 2σ²
    trials = _force(events, metric.points, trellis.memory, rng)
    batches = np.array_split(np.arange(count), -(-count * trellis.states // _BATCH))
    burst = np.concatenate([_burst_bits(trellis, metric, trials, batch) for batch in batches])
    if not burst.any():
        return Correction(1.0, 1.0)  # the detector errs all the time: no burst has a beginning
    own = np.array([bit_errors(event) for event in events])
    # A trial stands for its family's mean bit errors, which the bound has already summed exactly.
    drawn_total, first_total, burst_total = (
        np.sum(bits / bound.mean_bits[drawn]) for bits in (own, own * (burst > 0), burst)
    )
    return Correction(float(first_total / drawn_total), float(burst_total / first_total))
