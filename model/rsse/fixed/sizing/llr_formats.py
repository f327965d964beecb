"""The formats of soft output, for a design that leaves them open."""

import math
from typing import Any

from rsse import limits
from rsse.analysis.error_graph import error_graph, survivor_depth
from rsse.design import Design
from rsse.fixed.sizing.defaults import needs

LLR_BITS = 5
# A margin saturates at this many times the closest event's squared distance. Where a code of rate
# 0.9 works, d/2σ is near 2.35 and that is an LLR near 10.5. SOVA overrates its larger margins, so
# a wider range would lose information.
RANGE = 1.9
# The window leaves unmerged rivals that add this share of errors, and reaches at most so far past
# the target: rivals that stay apart for longer run beside a zero cycle, and dispute little.
UNMERGED, LONGEST = 0.1, 8


def llr_formats(design: Design, metric_step: float) -> dict[str, Any]:
    """Return `llr_bits`, `llr_shift` and `llr_window`."""
    bits, shift, window = design.llr_bits or LLR_BITS, design.llr_shift, design.llr_window
    if shift is None:
        step = RANGE * needs(design).distance2 / (2 ** (bits - 1) - 1)
        shift = min(max(round(math.log2(step / metric_step)), 0), limits.LLR_SHIFT[1])
    if window is None:
        taps = len(design.target)
        merged = survivor_depth(error_graph(design), needs(design).sigma, UNMERGED)
        window = min(max(merged, taps), taps + LONGEST)
    return {"llr_bits": bits, "llr_shift": shift, "llr_window": window}
