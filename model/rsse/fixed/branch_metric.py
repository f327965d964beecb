"""Branch metrics in linear form. Verilog: rsse_branch_metric.v and rsse_feedback.v.

The squared distance from (u, v) to a window's noiseless value Y, less the u² + v² that all
branches share, is ‖Y‖² − 2·(u, v)·Y: the window's energy less a signed sum of products.
"""

import numpy as np

from rsse.fixed.front_end import sum_difference, tap_products
from rsse.fixed.parallel_branch import parallel_branch
from rsse.fixed.sizing.records import TrellisRecord
from rsse.trellis import Ints, unpack


def correlations(products: Ints, histories: Ints) -> Ints:
    """Return each history's signed sum of the products at lags 1 to ν. Exact.

    A history packs the codes of the last ν symbols, two bits each, the newest lowest.
    """
    memory = len(products) - 1
    symbols = unpack(histories, memory)
    terms = products[np.arange(1, memory + 1), symbols >> 1]
    return np.where(symbols & 1, terms, -terms).sum(axis=-1)


def branch_metrics(products: Ints, energies: Ints, histories: Ints) -> Ints:
    """Return the metric of each new symbol after each history, indexed [history, symbol]. Exact."""
    newest = np.array([-products[0, 0], products[0, 0], -products[0, 1], products[0, 1]])
    return energies.reshape(-1, 4)[histories] - correlations(products, histories)[:, None] - newest


class BranchMetric:
    """One frame's metrics. The search knows nothing else of the samples, or of the channel."""

    def __init__(self, formats: TrellisRecord) -> None:
        self._formats = formats

    def step(self, codes: Ints, survivors: Ints) -> tuple[Ints, Ints]:
        """Take a pair of sample codes, and each state's survivor, the newest symbol first.

        Return the metric of each new symbol, as [state, symbol], and whether the positive symbol
        wins where a pair is parallel, as [state, axis].
        """
        formats, uv = self._formats, sum_difference(codes)
        memory = formats.channel.trellis.memory
        products = tap_products(uv, formats.coefficients, formats.coefficient_fraction_bits)
        histories = survivors[:, :memory] @ 4 ** np.arange(memory)
        energies = formats.energies[4 * histories[:, None] + np.arange(4)]
        positive = parallel_branch(products[0], energies[:, ::2], energies[:, 1::2])
        return branch_metrics(products, formats.energies, histories), positive
