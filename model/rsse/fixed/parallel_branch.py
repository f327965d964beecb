"""The comparator between two parallel branches. Verilog: rsse_parallel_branch.v."""

from rsse.trellis import Ints


def parallel_branch(product: Ints, energy_negative: Ints, energy_positive: Ints) -> Ints:
    """Return 1 where the positive symbol of an antipodal pair wins, and 0 on a loss or a tie.

    `product` is the lag-0 product on the pair's axis. The two metrics differ only in their
    energies and in that product's sign, so the energies' difference is a threshold: it holds the
    survivor's interference.
    """
    return (2 * product > energy_positive - energy_negative).astype(int)
