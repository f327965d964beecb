"""The adaptive front end as the integers that it holds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsse.fixed.sizing.records import EqualiserRecord, Table
from rsse.loops import OUTPUT_LAG
from rsse.trellis import Ints

# Binary points and widths that no design changes. docs/adaptive.md has the datapath.
BEND_FRACTION = 10  # of the asymmetry
FINE = 2  # bits that the loops keep below a sample's step
PHASE_FRACTION, DRIFT_FRACTION = 24, 36  # of the step, and of its integrator
REACH_FRACTION = 16
GAIN_FRACTION, GAIN_POINT = 26, 10  # of the gain's accumulator, and of the gain as it multiplies
COUPLING_FRACTION = 18
LMS_FRACTION = 10  # of the weights' loop gain
COARSE_BITS = 6  # of a level, for the weights' update
PRODUCT_BITS, POWER_BITS = 14, 16  # of e·slope and e·y; of e²
LOOP_BITS, RATE_BITS = 18, 27


def nudge_bits(weight_bits: int, update_bits: int) -> int:
    """Return the width of the error times the weights' loop gain: 1/16 of their range at most."""
    return max(weight_bits + update_bits - COARSE_BITS - 4, 4)


class Gains(NamedTuple):
    """The words of the table LOOPS. A pair of loop gains is for tracking, then for acquisition."""

    timing: Ints
    integral: Ints
    agc: Ints
    asymmetry: Ints  # [head]
    lms: Ints
    coupling: Ints
    floor: Ints
    quiet: Ints
    reach: Ints
    lean: Ints
    most: Ints  # in a sample's steps, not fine ones: it is beyond their range


class SlicerTables(NamedTuple):
    """The words of the table SLICER. Axis 0 is the symbol (+1, +1), and axis 1 is (+1, −1)."""

    matched: Ints  # [track, output] the first tap, transposed
    crosstalk: Ints  # what one track adds to the other's matched sample
    target: Ints  # [lag, axis, output]
    feedback: Ints  # [lag − 1, axis, track] the later taps, matched


@dataclass(frozen=True, eq=False)
class AdaptiveRecord(EqualiserRecord):
    """Its weights take levels to fine steps. Where it stands for floats, nothing is rounded."""

    name = "adaptive"

    level_bits: int
    level_shift: int
    interpolator_bits: int
    update_bits: int
    decimation: int
    kernel: Ints  # [phase, sample]
    rate: Ints
    gains: Gains
    slicer: SlicerTables

    @property
    def fine_bits(self) -> int:
        return self.sample_bits + FINE

    @property
    def product_shift(self) -> int:
        """Takes the square of the full scale to the most that PRODUCT_BITS hold."""
        return 2 * self.fine_bits - 1 - PRODUCT_BITS

    @property
    def power_shift(self) -> int:
        return 2 * self.fine_bits - 1 - POWER_BITS

    @property
    def nudge_bits(self) -> int:
        return nudge_bits(self.weight_bits, self.update_bits)

    @property
    def lookahead(self) -> int:
        return self.delay + OUTPUT_LAG + self.kernel.shape[1] // 2 + 2

    @property
    def weight_unit(self) -> float:
        return float(2.0**self.level_shift / self.decimation**2)

    @property
    def step(self) -> float:
        """The levels from one symbol to the next, at the fitted rate."""
        return float(self.rate) / 2**PHASE_FRACTION

    @property
    def spacing(self) -> float:
        return max(self.step * self.decimation, 1)

    def _clocks(self, a_level: int) -> int:
        """Return the clocks from a code to its symbol's sample, if a level takes `a_level`."""
        to_window = self.decimation - 1 + (9 if self.decimation > 1 else 5)
        levels = self.kernel.shape[1] // 2 + math.ceil(
            (self.delay + OUTPUT_LAG - 1) * max(self.step, 1 / a_level)
        )
        return to_window + levels * a_level + 2

    @property
    def clocks(self) -> int:
        return self._clocks(self.decimation)

    @property
    def drain(self) -> int:
        return self._clocks(1)  # the zeros after a frame enter the window directly

    @property
    def rest(self) -> int:
        return self.drain

    def tables(self) -> dict[str, Table]:
        return super().tables() | {
            "RATE": Table(self.rate.ravel(), RATE_BITS),
            "LOOPS": Table(np.concatenate(self.gains, axis=None), LOOP_BITS),
            "SLICER": Table(np.concatenate(self.slicer, axis=None), self.fine_bits + 1),
        }

    def constants(self) -> dict[str, Table]:
        return {"KERNEL": Table(self.kernel.ravel(), self.interpolator_bits)}

    def parameters(self) -> dict[str, int]:
        own = {"DECIMATION": self.decimation, "INTERPOLATOR_TAPS": self.kernel.shape[1]}
        return super().parameters() | own

    def module_parameters(self) -> dict[str, int]:
        own = ("decimation", "level_bits", "level_shift", "interpolator_bits", "update_bits")
        values = super().module_parameters() | {name.upper(): getattr(self, name) for name in own}
        del values["GAP"]
        sizes = {"MEMORY": len(self.slicer.feedback), "INTERPOLATOR_TAPS": self.kernel.shape[1]}
        return values | sizes
