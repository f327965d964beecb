"""The union bound in the noise that an equaliser leaves, which is coloured and depends on the data.

Given the written bits, the error at the trellis's input is taken to be Gaussian. Its mean is the
residual interference, which is linear in the bits. Its covariance is a stationary part plus, for
each transition, that of its jitter. An event with output difference d beats the correct path when
the error along d exceeds ‖d‖ / 2, and that chance is averaged over the data that admit the event.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import log_ndtr, logsumexp

from rsse.analysis.bursts import draw_member
from rsse.analysis.error_graph import ERRORS
from rsse.analysis.families import bit_errors
from rsse.analysis.union_bound import union_bound
from rsse.channel import is_symmetric, responses
from rsse.design import Design
from rsse.medium import convolve
from rsse.trellis import Bits, Floats, Ints

_LAGS = np.arange(-8, 13)  # from a bit or a transition to the errors that it is fitted to
_MAX_EVENT_LENGTH = 40  # symbols. Hardly any data admit a longer event.
_MEMBER_COUNT = 8  # events that stand for an infinite family, if it is among the leading ones
_LEADING_FAMILIES = 100
_PATTERN_COUNT = 512  # data patterns around each event
MARGIN = _MAX_EVENT_LENGTH + len(_LAGS)  # rows that `estimate_noise` reads around an index


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The statistics of the error at the trellis's input. Responses are at `_LAGS`."""

    interference: Floats  # [lag, output, track]: the response to a bit of +1
    jitter: Floats  # [lag, output, track]: that to a transition that moves by its deviation
    autocovariance: Floats  # [lag from 0, output, later output], with the jitter's mean share


def estimate_noise(errors: Floats, bits: Bits, indices: Ints) -> NoiseModel:
    """Return the model of `errors` around `indices`, which keep `MARGIN` rows from both ends.

    `errors` are the equalised samples minus the target's output for the random `bits`.
    """
    regressors = bits[indices[:, None] - _LAGS].reshape(len(indices), -1).astype(float)
    solution = np.linalg.solve(regressors.T @ regressors, regressors.T @ errors[indices])
    interference = solution.reshape(-1, 2, 2).swapaxes(1, 2)
    residual = errors.copy()
    residual[_LAGS[-1] : len(errors) + _LAGS[0]] -= convolve(interference, bits)

    windows = residual[indices[:, None] + _LAGS].reshape(len(indices), -1)
    jitter = []
    for has_transition in (bits[indices] != bits[indices - 1]).T:
        groups = windows[has_transition], windows[~has_transition]
        with_transition, without = (group.T @ group / len(group) for group in groups)
        powers, shapes = np.linalg.eigh(with_transition - without)
        jitter.append(np.sqrt(max(powers[-1], 0)) * shapes[:, -1].reshape(-1, 2))
    first = residual[indices].T / len(indices)
    autocovariance = [first @ residual[indices + lag] for lag in range(_MAX_EVENT_LENGTH)]
    return NoiseModel(interference, np.stack(jitter, axis=2), np.array(autocovariance))


@lru_cache(maxsize=16)
def _list_events(design: Design) -> tuple[Ints, Floats, Floats]:
    """Return the events' bit differences, their output differences d, and their log weights."""
    bound, rng = union_bound(design), np.random.default_rng(0)
    events, log_weights = [], []
    for index, family in enumerate(bound.families):
        log_weight, mean_bits = bound.log_weight[index], bound.mean_bits[index]
        count = _MEMBER_COUNT if family.cycles and index < _LEADING_FAMILIES else 1
        for event in (draw_member(family, rng) for _ in range(count)):
            if len(event) <= _MAX_EVENT_LENGTH:
                events.append(event)
                log_weights.append(log_weight + np.log(bit_errors(event) / mean_bits / count))
    lengths = np.array([len(event) for event in events])
    differences = ERRORS[[list(map(int, event.ljust(lengths.max(), "0"))) for event in events]]
    weights = np.array(log_weights)
    if is_symmetric(design):  # one event stands for both tracks', but their noise may differ
        differences = np.r_[differences, differences[:, :, ::-1]]
        lengths, weights = np.tile(lengths, 2), np.tile(weights - np.log(2), 2)
    outputs = _filter_events(responses(design), differences)[:, : lengths.max()]
    outputs[np.arange(lengths.max()) >= lengths[:, None]] = 0  # the paths have merged
    return differences, outputs, weights


def _filter_events(matrices: Floats, signals: np.ndarray) -> Floats:
    """Return the full convolution of 2×2 `matrices` with each of `signals`, [event, time, 2]."""
    length = signals.shape[1]
    filtered = np.zeros((len(signals), length + len(matrices) - 1, 2))
    for lag, matrix in enumerate(matrices):
        filtered[:, lag : lag + length] += signals @ matrix.T
    return filtered


def _project_response(response: Floats, outputs: Floats) -> Floats:
    """Return what a source at each time and track adds along d. Time 0 is `_LAGS[-1]` early."""
    return _filter_events(response[::-1].swapaxes(1, 2), outputs).reshape(len(outputs), -1)


def compute_log_bound(design: Design, noise: NoiseModel, seed: int = 0) -> float:
    """Return the log of the union bound of a design without a front end, in this noise."""
    differences, outputs, log_weights = _list_events(design)
    length = outputs.shape[1]
    interference = _project_response(noise.interference, outputs)
    jitter_power = _project_response(noise.jitter, outputs) ** 2
    mean_power = sum(
        (2 if lag else 1) * np.sum(outputs[:, : length - lag] @ matrix * outputs[:, lag:], (1, 2))
        for lag, matrix in enumerate(noise.autocovariance[:length])
    )

    # Each bit is the event's where that has an error, and the pattern's elsewhere.
    forced = np.pad(differences / 2, [(0, 0), (int(_LAGS[-1]) + 1, -int(_LAGS[0])), (0, 0)])
    forced = forced.reshape(len(forced), -1)
    patterns = np.random.default_rng(seed).choice([-1.0, 1.0], (forced.shape[1], _PATTERN_COUNT))
    terms = [(forced, np.ones_like(patterns)), (forced == 0, patterns)]
    mean = sum(interference * event[:, 2:] @ pattern[2:] for event, pattern in terms)
    # A transition is (1 − x[i] · x[i − 1]) / 2, and `mean_power` holds the first term.
    variance = np.reshape(mean_power, (-1, 1)) - sum(
        jitter_power * event[:, 2:] * earlier_event[:, :-2] @ (pattern[2:] * earlier[:-2]) / 2
        for (event, pattern), (earlier_event, earlier) in product(terms, terms)
    )
    margin = np.sum(outputs**2, axis=(1, 2))[:, None] / 2 + mean
    log_chances = log_ndtr(-margin / np.sqrt(np.maximum(variance, 1e-30)))
    return float(logsumexp(log_weights[:, None] + log_chances) - np.log(_PATTERN_COUNT))
