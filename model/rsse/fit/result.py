"""What a fit finds."""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from rsse.design import Design
from rsse.trellis import Floats


class Curves(NamedTuple):
    """What a fit of an equaliser measured, for its figure. Each signal has a power of 1."""

    lags: range  # samples after a bit, once the files are lined up
    pulses: Floats  # [lag, head, track]
    frequencies: Floats  # in cycles a bit
    before: Floats  # [frequency, head] the spectrum of what the pulses leave unexplained
    after: Floats  # [frequency, output] the spectrum of the equalised error


class Course(NamedTuple):
    """What the adaptive front end's loops did on a fit's capture, for its figure."""

    symbols: Floats  # from the start of the part that was fitted
    clock: Floats  # the bits by which the capture's clock is late on a steady one
    phase: Floats  # the same, as the timing loop had it
    gains: Floats  # [symbol, output]
    power: Floats  # of the slicer's error, against the signal's
    held_out: int  # the first symbol that the fit did not use


@dataclass(frozen=True)
class ChannelFit:
    """The channel that `fit_channel` found, and how well it fits."""

    design: Design
    snr_db: float  # at the detector's input, with all that is unexplained counted as noise
    delay: int  # sample n + delay belongs to written symbol n; if adaptive, about that output row
    symbols: int  # used in the fit
    explained: float  # the share of the capture's variance that the model explains
    residual_correlation: float  # the largest at lags 1 to 8; near 0 for white noise, 0 for none
    warnings: tuple[str, ...]
    # With an equaliser: the float detector's count on symbols that the fit did not use.
    held_out_bits: int | None = None
    held_out_errors: int | None = None
    # What `plot_fit` draws. Their contents are no part of the interface.
    curves: Curves | None = field(default=None, repr=False, compare=False)
    course: Course | None = field(default=None, repr=False, compare=False)

    target = property(attrgetter("design.target"))
    gain = property(attrgetter("design.gain"))
    offset = property(attrgetter("design.offset"))
    iti = property(attrgetter("design.iti"))
    iti_offset = property(attrgetter("design.iti_offset"))
    free_start = property(attrgetter("design.free_start"))
    equaliser = property(attrgetter("design.equaliser"))
    equaliser_delay = property(attrgetter("design.equaliser_delay"))
    oversampling = property(attrgetter("design.oversampling"))
    asymmetry = property(attrgetter("design.asymmetry"))
    highpass = property(attrgetter("design.highpass"))
    timing_gain = property(attrgetter("design.timing_gain"))
    agc_gain = property(attrgetter("design.agc_gain"))
    lms_gain = property(attrgetter("design.lms_gain"))
    llr_calibration = property(attrgetter("design.llr_calibration"))

    @property
    def held_out_ber(self) -> float | None:
        return (self.held_out_errors or 0) / self.held_out_bits if self.held_out_bits else None
