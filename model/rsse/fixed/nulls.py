"""Whether the target has a spectral null at DC or at the Nyquist frequency. Verilog: rsse_nulls.v.

At a null, a constant or an alternating track reads the same as its negative: a zero cycle.
"""

from typing import NamedTuple

import numpy as np

from rsse.fixed.sizing.records import TrellisRecord


class Nulls(NamedTuple):
    dc: bool
    nyquist: bool


def get_null_shift(formats: TrellisRecord) -> int:
    """Return log2 of the least ratio of a transition's energy to that of a tone at a null."""
    return 5 if formats.overlap else 6


def find_nulls(formats: TrellisRecord) -> Nulls:
    """Return the frequencies at which a tone reads nearly the same as its negative.

    Each energy is summed over both axes. That of a tone is then the squared distance that a
    negated track adds in one step, and that of a transition out of the tone is about twice the
    closest error event's. A tone is at a null if its energy is at most 1/64 of the transition's: 16
    steps then add less than half that event's distance. A block of the parallel core may start on
    the wrong sign, so its limit is 1/32.
    """
    lags = np.arange(formats.channel.trellis.memory + 1)
    shift = get_null_shift(formats)

    def sum_energies(positive: np.ndarray) -> int:
        return sum(int(formats.energies[(2 * axis + positive) @ 4**lags]) for axis in (0, 1))

    tones = lags >= 0, lags % 2 == 0
    return Nulls(*(sum_energies(t) << shift <= sum_energies(t ^ (lags > 0)) for t in tones))
