"""The lengths of the wide core's windows, for a design that leaves them open."""

from typing import Any

from rsse import limits
from rsse.analysis.recovery import run_in
from rsse.design import Design, ideal_channel
from rsse.fixed.sizing.defaults import needs, within

# A window's run-in, run-out and flush take at most one part in so many of its clocks.
PARTS = 15
# The errors that a start in mid-stream may leave after the run-in. They do not fall with the noise.
# In blocks of 1,000 symbols these are a BER of 1e-15.
SEAM_ERRORS = 2e-12
# These are a BER of 1e-8, which no study can count. They set the default of design files up to
# version 3.
COUNTABLE_SEAM_ERRORS = 2e-5


def choose_overlap(design: Design, seam_errors: float, warnings: list[str]) -> int:
    """Return the overlap that leaves at most `seam_errors` errors at each block boundary.

    Paths that are apart for the channel's survivor depth are too rare to count, whether they come
    from a block's start or lead to its end. A reduced trellis may need longer to recover.
    """
    (unit, maximum), required = limits.OVERLAP, needs(design)
    symbols = max(required.depth, run_in(ideal_channel(design), required.sigma, seam_errors))
    return within(-(-symbols // unit) * unit, maximum, "an overlap", warnings)


def window_formats(design: Design, doubts: list[str]) -> dict[str, Any]:
    """Return `window` and `overlap`, which together fill a buffer whose size is a power of two."""
    overlap = design.overlap or choose_overlap(design, SEAM_ERRORS, doubts)
    span = 1 << (PARTS * (2 * overlap + len(design.target)) - 1).bit_length()
    return {"window": design.window or span - 2 * overlap, "overlap": overlap}
