"""A finished frame as the verdict sees it, and the faults that are found in it."""

from typing import NamedTuple

import numpy as np

from rsse.engines.check.evidence import Evidence
from rsse.engines.check.expected import Expected
from rsse.engines.stretches import joined
from rsse.fixed.sizing.formats import Formats
from rsse.kernel.residual import CELL
from rsse.loops import ACQUISITION
from rsse.trellis import Ints


class Frame(NamedTuple):
    expected: Expected
    formats: Formats | None
    adc_codes: bool
    rows: int
    saturated: float  # the share of the equalised samples, less what chance may add
    evidence: Evidence


class Fault(NamedTuple):
    stretches: Ints
    warning: str


def widen_stretches(stretches: Ints, frame: Frame) -> Ints:
    """Add the cell on each side, in which a fault may have begun, and the unchecked edges."""
    wider, expected = stretches + np.array([-CELL, CELL]), frame.expected
    wider[wider[:, 0] <= expected.edge + ACQUISITION * expected.adaptive, 0] = 0
    wider[wider >= frame.rows - expected.edge] = frame.rows
    return joined(wider)


def join_faults(faults: list[Fault]) -> Ints:
    return joined(*(fault.stretches for fault in faults))
