"""The error rate that a design remembers."""

from rsse.design import Design

_BURST = 3  # wrong bits that come together


def counted_rate(design: Design) -> str:
    """Return the design's counted bit error rate and its interval, in words.

    >>> counted_rate(Design(counted=(300, 100_000)))
    '3.00e-03 (300 wrong bits in 100,000; 95% interval about 2.44e-03 to 3.65e-03)'
    """
    from scipy.special import gammaincinv

    assert design.counted
    errors, bits = design.counted
    bursts = [errors / _BURST + 1e-9, errors / _BURST + 1]
    low, high = gammaincinv(bursts, [0.025, 0.975]) * _BURST / bits
    interval = f"95% interval about {low:.2e} to {high:.2e}"
    return f"{errors / bits:.2e} ({errors:,} wrong bits in {bits:,}; {interval})"
