"""Confidence intervals for an error rate, or for information, where errors come in bursts."""

import math

from rsse.kernel.simulation import CELL

# Bit errors in a burst that a run may have missed. It sets the bound when none was seen.
UNSEEN_BURST = 4
_UNSEEN_COST = 8  # bits of information that each of those errors takes away
FEW_CELLS = 8


def _interval(
    total: float, squares: float, symbols: int, cell: int, grain: float, unseen: float
) -> tuple[float, float]:
    """Return the 95% interval of a mean over bits, from each cell's share: its sum and squares.

    Cells are far longer than bursts, so they are as good as independent, and their spread
    measures the bursts. The interval is the gamma interval for a weighted sum of Poisson counts
    (Fay and Feuer), whose weights are at least `grain`. Its upper end allows for one more burst
    than was seen, of at least `unseen`.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean / (2 * symbols)

    cells = math.ceil(symbols / cell)
    # Too few cells cannot show their own spread, so each then counts as one burst.
    spread = squares if cells < FEW_CELLS else (squares - total**2 / cells) * cells / (cells - 1)
    variance = max(spread, total * grain)
    burst = max(variance / max(total, 1), unseen)
    low = quantile(total, variance, 0.025) if total else 0.0
    return low, min(quantile(total + burst, variance + burst**2, 0.975), 1.0)


def ber_interval(errors: int, squares: int, symbols: int, cell: int = CELL) -> tuple[float, float]:
    """Return the 95% interval of the BER, from the errors of each cell: their sum and squares."""
    return _interval(errors, squares, symbols, cell, 1, UNSEEN_BURST)


def information_interval(
    cost: float, squares: float, symbols: int, cell: int
) -> tuple[float, float]:
    """Return the 95% interval of the information, from the cost of each cell in bits."""
    low, high = _interval(cost, squares, symbols, cell, 0.01, UNSEEN_BURST * _UNSEEN_COST)
    return 1 - high, 1 - min(low, 1)
