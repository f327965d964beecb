"""Finds phase steps and skew behind the adaptive front end, whose loops soon hide both.

Phases are in bits. The samples give a phase only modulo one bit.
"""

from typing import NamedTuple

import numpy as np

from rsse.design import Design
from rsse.engines.check.expected import Expected
from rsse.engines.stretches import joined
from rsse.kernel.residual import CELL, Cells
from rsse.trellis import Floats, Ints

_WINDOW, _MIN_WINDOW = 16, 3  # cells on each side of a step
_MAX_SPAN = 3 * _WINDOW  # cells across a step, with those that show no phase
_MIN_STEP, _MIN_SKEW = 0.09, 0.1
_MAX_CELL_SKEW = 0.4
_DEVIATIONS = 6.3
_MIN_VARIANCE = 0.25  # of a head that shows its phase, over its variance on random data


class PhaseEvent(NamedTuple):
    start: int  # the cell in which it may begin
    stop: int  # the first cell that shows it
    bits: float


def _measure_phase_errors(cells: Cells, expected: Expected) -> Floats:
    """Return by how much each head is sampled too early, as [head, cell]."""
    return -cells.slope / expected.timing_slope[:, None]


def _has_transitions(cells: Cells, expected: Expected) -> np.ndarray:
    return cells.power - cells.mean**2 - cells.error > _MIN_VARIANCE * expected.power[:, None]


def _fit_steps(times: Floats, phases: Floats, at: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit a line with a step before each index in `at`, over _WINDOW phases on each side.

    Return the steps, their variances over that of one phase, the residual variances and the slopes.
    """
    terms = np.stack([np.ones_like(times), times, phases, times**2, times * phases, phases**2])
    totals = np.pad(np.cumsum(terms, axis=1), [(0, 0), (1, 0)])
    first, last = np.maximum(at - _WINDOW, 0), np.minimum(at + _WINDOW, len(times))
    sides = totals[:, at] - totals[:, first], totals[:, last] - totals[:, at]
    count, t, p, tt, tp, pp = np.stack(sides, axis=1)
    time_spread = np.sum(tt - t * t / count, axis=0)
    slopes = np.sum(tp - t * p / count, axis=0) / time_spread
    distances, rises = (np.diff(sums / count, axis=0)[0] for sums in (t, p))
    squares = np.sum(pp - p * p / count, axis=0) - slopes**2 * time_spread
    factors = np.sum(1 / count, axis=0) + distances**2 / time_spread
    return rises - slopes * distances, factors, squares / (count.sum(axis=0) - 3), slopes


def find_phase_steps(
    cells: Cells, expected: Expected, clock: Floats, usable: np.ndarray
) -> tuple[list[PhaseEvent], Ints]:
    """Return the steps between `usable` cells. `clock` is the loop's phase at each cell.

    Also return the runs of cells that show no phase, but after which no bit has slipped.
    """
    indices = np.flatnonzero(usable & _has_transitions(cells, expected).any(axis=0))
    if len(indices) < 4 * _MIN_WINDOW:
        return [], joined()
    # The loop's phase plus its error is the capture's own phase, whatever the loop's gain.
    times = indices - indices.mean()
    phases = (clock + _measure_phase_errors(cells, expected).mean(axis=0))[indices]
    phases -= np.interp(times, times[[0, -1]], phases[[0, -1]])
    at = np.arange(_MIN_WINDOW, len(times) - _MIN_WINDOW + 1)
    steps, factors, variances, slopes = _fit_steps(times, phases, at)

    # Flutter gives apparent steps everywhere, and they are not abrupt.
    usual = np.quantile(steps**2 / factors, 0.25) / 0.1 * (len(at) > 4 * _WINDOW)  # of a χ²
    white = np.median(cells.error.mean(axis=0)) * expected.phase_variance / (2 * CELL)
    deviations = np.sqrt(factors * np.maximum(variances, max(usual, white, 1e-12)))
    spans = np.c_[indices[at - 1] + 1, indices[at]]
    lengths = spans[:, 1] - spans[:, 0]
    bridged = spans[(lengths > _MIN_WINDOW) & (np.abs(steps) + 2 * deviations < 0.5)]
    near = at[:, None] + np.arange(-_MIN_WINDOW, _MIN_WINDOW)
    local = (phases[near] - slopes[:, None] * times[near]) @ np.repeat([-1, 1], _MIN_WINDOW)
    # A fit chooses a fast loop for a clock that jerks.
    min_step = np.clip(_MIN_STEP * expected.design.timing_gain / Design.timing_gain, _MIN_STEP, 0.3)
    is_abrupt = local / _MIN_WINDOW * np.sign(steps) > np.abs(steps) / 2
    is_possible = is_abrupt & (lengths < _MAX_SPAN) & (np.abs(steps) > min_step)
    scores = np.abs(steps) / deviations * is_possible
    found = []
    while scores[best := int(scores.argmax())] > _DEVIATIONS:
        start, stop = spans[best].tolist()
        found.append(PhaseEvent(start, stop, float(steps[best])))
        scores[max(best - _WINDOW, 0) : best + _WINDOW] = 0
    return sorted(found), joined(bridged, np.array([[indices[-1] + 1, len(clock)]]))


def find_skew(cells: Cells, expected: Expected, usable: np.ndarray) -> PhaseEvent | None:
    """Return where track b first lags track a by more or less than in the design, and how far."""
    indices = np.flatnonzero(usable & _has_transitions(cells, expected).all(axis=0))
    if (width := min(len(indices), _WINDOW)) < 2 * _MIN_WINDOW:
        return None
    lags = np.diff(_measure_phase_errors(cells, expected)[:, indices], axis=0)[0]
    window = np.ones(width) / width
    skews = np.convolve(lags.clip(-_MAX_CELL_SKEW, _MAX_CELL_SKEW), window, "valid")
    noise = np.convolve(cells.error[:, indices].sum(axis=0), window, "valid")
    deviations = np.sqrt(noise * expected.phase_variance / (CELL * width))
    if not (skewed := np.abs(skews) > np.maximum(_DEVIATIONS * deviations, _MIN_SKEW)).any():
        return None
    first = int(skewed.argmax())
    return PhaseEvent(
        int(indices[first]),
        int(indices[first + width - 1]),
        float(max(skews[first : first + _WINDOW], key=abs)),
    )
