"""By how much a path lost, for soft output. Verilog: rsse_margin.v."""


def margin(difference: int, shift: int, llr_bits: int) -> int:
    """Return the size of a metric difference in LLR steps. It floors, and saturates.

    A negative difference is inverted, not negated, so it counts one metric step less.
    """
    return min((~difference if difference < 0 else difference) >> shift, 2 ** (llr_bits - 1) - 1)
