"""rsse.fixed.rivals in the terms of rsse_rivals, which seats a state's candidates in a tree."""

from rsse.fixed import margin, rivals


def seats(fan_in, levels):
    """Return each candidate's seat. Each half fills its half of the seats from the lowest."""
    split = (fan_in + 1) // 2
    return [*range(split), *range(2 ** (levels - 1), 2 ** (levels - 1) + fan_in - split)]


def tournament(candidates, live, levels, metric_bits, llr_shift, llr_bits):
    """Return the upsets, by node, that lead to the winner and its rivals, and each level's margin.

    Soft output reads no other node.
    """
    seat_of = seats(len(candidates), levels)
    winner, beaten = rivals(candidates, live, metric_bits)
    margins, heights = [2 ** (llr_bits - 1) - 1] * levels, {seat_of[winner]: levels}
    for rival, difference in beaten.items():
        level = (seat_of[rival] ^ seat_of[winner]).bit_length() - 1
        margins[level], heights[seat_of[rival]] = margin(difference, llr_shift, llr_bits), level
    upsets = {
        (2**levels + seat) >> (level + 1): seat >> level & 1
        for seat, height in heights.items()
        for level in range(height)
    }
    return upsets, margins
