"""The plain union bound: each event's chance of beating the correct path, times its bit errors."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp

from rsse.analysis.error_graph import error_graph, least_distance2
from rsse.analysis.families import Family, bit_errors, search
from rsse.channel import target_norm
from rsse.design import Design
from rsse.trellis import Floats

FAMILIES = 2000


@dataclass(frozen=True, eq=False)
class UnionBound:
    """BER ≈ Σ weight · Q(distance / 2σ), over the families that add most to it."""

    families: tuple[Family, ...]
    distance: Floats
    mean_bits: Floats  # bit errors of a member, averaged by how often the data admits it
    log_weight: Floats

    def log_terms(self, sigma: ArrayLike) -> Floats:
        """Return the log of each family's term at noise deviation `sigma`, on a new last axis."""
        return self.log_weight + log_ndtr(-self.distance / (2 * np.asarray(sigma)[..., None]))

    def log_ber(self, sigma: ArrayLike) -> Floats:
        """Return the log of the sum."""
        return logsumexp(self.log_terms(sigma), axis=-1)

    def sigma_at(self, log_ber: float) -> float:
        """Return the noise deviation at which the log of the sum is `log_ber`."""
        low, high = np.log([self.distance.min() / 100, self.distance.max() * 1e4])
        log_ber = min(log_ber, float(self.log_ber(np.exp(high))))  # the sum levels off
        return float(np.exp(brentq(lambda x: self.log_ber(np.exp(x)) - log_ber, low, high)))


@lru_cache(maxsize=64)
def union_bound(design: Design) -> UnionBound:
    """Return the bound of the design's channel and trellis."""
    graph = error_graph(design)
    # A bit error halves the chance that the data admits an event. Where d/2σ = 5, near BER 1e-6,
    # so does this much more distance², and the search then meets the largest terms first.
    bit_cost = least_distance2(graph) * 2 * np.log(2) / 5**2
    families = tuple(family for _, family in islice(search(graph, bit_cost), FAMILIES) if family)

    mean_bits, log_admitted = np.empty((2, len(families)))
    for index, family in enumerate(families):
        bits = bit_errors("".join(family.runs))
        mean_bits[index] = bits
        log_admitted[index] = np.log(graph.first_digits[int(family.runs[0][0])]) - bits * np.log(2)
        for turn_bits in map(bit_errors, family.cycles):  # a geometric series in the turns
            mean_bits[index] += turn_bits / (2**turn_bits - 1)
            log_admitted[index] -= np.log1p(-(0.5**turn_bits))

    # The floor is far below the noise at any SNR allowed. It keeps a vanishing h0 from giving 0.
    distance = np.sqrt([family.distance2 for family in families])
    distance = np.maximum(distance, 1e-13 * target_norm(design))
    return UnionBound(families, distance, mean_bits, log_admitted + np.log(mean_bits / 2))
