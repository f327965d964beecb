"""What a linear, steady fit would count as noise: AC coupling, asymmetry and slow drift."""

from collections.abc import Callable

import numpy as np

from rsse import limits
from rsse.fit.equaliser import Receiver
from rsse.fit.pairing import Pairing
from rsse.fit.regression import explained
from rsse.trellis import Floats

_WORTH = 0.004  # of the error's power: a correction that saves less is left out of the hardware
_LEAST_HIGHPASS = 1e-5
_SLOW = 1024  # symbols over which the heads' gain, mix and offset count as constant
_PHASES = 8


def find_phase(get_cost: Callable[[float], float]) -> float:
    """Return the fraction of a bit by which to move the clock. Aliasing favours some phases."""
    return float(min(np.arange(_PHASES) / _PHASES - 0.5, key=get_cost))


def find_highpass(get_cost: Callable[[float], float]) -> float:
    """Return the corner that gives the least log error power, or 0 if none helps."""
    from scipy.optimize import minimize_scalar

    span = np.log([_LEAST_HIGHPASS, limits.HIGHPASS[1]])
    best = minimize_scalar(lambda x: get_cost(np.exp(x)), bounds=span, options={"xatol": 0.02})
    return float(f"{np.exp(best.x):.3g}") if best.fun < get_cost(0) - _WORTH else 0.0


def find_asymmetry(
    pairing: Pairing, squares: Floats, design_receiver: Callable[[Pairing], Receiver]
) -> Floats:
    """Return how much of `squares` to take from each head for the least error, or 0."""
    heads, bits, _, mask = pairing
    asymmetry, costs = np.zeros(2), []
    heads, squares = heads - heads[mask].mean(axis=0), squares - squares[mask].mean(axis=0)
    for _ in range(3):
        straight = heads - asymmetry * squares
        weights, target, latency, cost = design_receiver(pairing._replace(heads=straight))
        rows, lags = range(max(len(weights), latency + len(target)), len(bits)), range(len(weights))
        error = explained(weights, straight, lags, rows)
        error -= explained(target, bits, range(latency, latency + len(target)), rows)
        used = mask[rows.start :]
        bends = [explained(weights, squares * own, lags, rows)[used].ravel() for own in np.eye(2)]
        asymmetry = asymmetry + np.linalg.lstsq(np.transpose(bends), error[used].ravel())[0]
        costs.append(cost)
    worth = _WORTH + 10 / mask.sum()
    return np.clip(asymmetry, *limits.ASYMMETRY) * 0.999 * (costs[-1] < costs[0] - worth)


def remove_drift(pairing: Pairing) -> Pairing:
    """Return the heads with their signal's slow changes taken out, and their noise left in."""
    heads, model, used = pairing.heads, pairing.get_model(), np.flatnonzero(pairing.mask)
    signals, drift = np.c_[model, np.ones(len(model))], np.zeros(heads.shape)
    for rows in np.array_split(used, max(len(used) // _SLOW, 1)):
        change = np.linalg.lstsq(signals[rows], heads[rows] - model[rows], rcond=1e-3)[0]
        span = slice(rows[0], rows[-1] + 1)
        drift[span] = signals[span] @ change
    return pairing._replace(heads=heads - drift + drift[used].mean(axis=0))
