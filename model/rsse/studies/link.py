"""What lies between the written bits and a study's trellises: a target, or a medium and more."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

from rsse import limits
from rsse.channel import medium_level, responses, target_norm
from rsse.design import (
    Design,
    channel_label,
    design_options,
    in_floating_point,
    in_white_noise,
    names_a_format,
    without_formats,
)
from rsse.errors import InputError, whole_number
from rsse.fit.equaliser import design_for_medium, medium_covariance, with_noise
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.formats import formats_of, pinned
from rsse.fixed.sizing.window_formats import COUNTABLE_SEAM_ERRORS, choose_overlap
from rsse.kernel.simulation import BATCH_SYMBOLS, CELL, CELLS
from rsse.medium import Medium
from rsse.options import true_or_false
from rsse.studies.frames import (
    LOOP_GAINS,
    TRAINING_SEED,
    Frame,
    count_frame,
    error_power,
    loops_reach,
    runs_in_batches,
    simulated_frame,
)

if TYPE_CHECKING:  # the readers and the fit are slow to load, and most studies need neither
    from rsse.studies.recording import Recording, Rows

DEFAULT_EQUALISER_TAPS = 11
HIGHEST_GUESS_DB = 30
_DESIGNED = ("target", "equaliser", "equaliser_delay", "snr_db")
MEDIUMS_OWN = ("oversampling", "filter_oversampling", "asymmetry", "highpass")  # of the loops


@dataclass(frozen=True)
class Link:
    """Without a `medium`, the design's own target in white noise, with no equaliser.

    With `equaliser_taps`, an equaliser and a target are designed for the medium at each SNR, and
    with `adaptive` the loops too. A `capture` takes the place of a medium, for its own fit.
    """

    medium: Medium | None = None
    equaliser_taps: int | None = None
    adaptive: bool = False
    capture: Recording | None = None

    @property
    def raw(self) -> bool:
        """Whether the design's own front end runs, on something other than its target."""
        return bool(self.medium or self.capture)

    def _frame_symbols(self, design: Design) -> int:
        """Return how many counted symbols a trellis sees at a time."""
        return CELLS * CELL if runs_in_batches(design, self.medium) and not self.capture else CELL

    def hides_seams(self, design: Design) -> bool:
        """Tell whether a wide core has seams that may make errors, and that no frame would hold."""
        if not design.overlap:
            return False
        bare = without_formats(design)
        window = design.window or formats_of(bare.replace(overlap=design.overlap)).window
        min_overlap = choose_overlap(bare, COUNTABLE_SEAM_ERRORS, [])
        return window > self._frame_symbols(design) and design.overlap < min_overlap

    def check_seams(self, design: Design) -> None:
        if self.hides_seams(design):
            most = self._frame_symbols(design)
            raise InputError(
                f"this study detects {most:,} symbols at a time, so it would miss the errors that "
                f"an overlap of {design.overlap} leaves between longer windows: leave out the "
                f"overlap, or give a window of at most {most}"
            )

    def recounted(self, design: Design) -> Design:
        """Return a chosen design that remembers its own errors on any capture, as that is."""
        if (capture := self.capture) is None:
            return design
        core = [(pinned(design.replace(soft=False)), "fixed")]
        frames = (capture.frame(piece, capture.snr_db) for piece in range(capture.pieces))
        errors = sum(count_frame(core, frame)[0][0] for frame in frames)
        words = "chosen" if names_a_format(design) else "default"
        label = f"fixed {design.trellis}, {words} word lengths"
        return design.replace(counted=(errors, 2 * capture.symbols), counted_with=label)

    def fitted(self, design: Design, snr_db: float) -> Design:
        """Return the design with the equaliser and the target that it has at this SNR."""
        if self.medium is None or self.equaliser_taps is None:
            return design
        medium, size = self.medium, (self.equaliser_taps, len(design.target))
        if medium.steady and not self.adaptive:
            made = design_for_medium(medium, snr_db, *size)
        else:
            from rsse.studies.training import trained_design

            made = trained_design(medium, snr_db, *size, self.adaptive)
        names = [*_DESIGNED]
        if self.adaptive:
            names += [n for n in LOOP_GAINS if getattr(design, n) == getattr(Design, n)]
            names += MEDIUMS_OWN
        changes = {name: getattr(made, name) for name in names}
        if design.gain == (1, 1):
            # As from a fit, the gain is the heads' RMS, so that it takes the medium's captures.
            offset = medium.signal_rms * medium_level(made, medium)
            changes["gain"] = [float(f"{value:.6g}") for value in medium.signal_rms]
            changes["offset"] = offset.round(6) if design.offset == (0, 0) else design.offset
        return design.replace(**changes, free_start=True, llr_calibration=None)

    def typical_frame(self, design: Design, snr_db: float) -> Frame:
        """Return a long frame of raw read-back that is the same under every seed."""
        if self.capture:
            return self.capture.typical_frame(snr_db)
        assert self.medium
        return simulated_frame(design, self.medium, snr_db, TRAINING_SEED, 0, BATCH_SYMBOLS)

    def seen_by_trellis(self, design: Design, snr_db: float) -> tuple[Design, float]:
        """Return the design behind its equaliser, and the SNR there if all error were white."""
        design = self.fitted(design, snr_db)
        if self.raw:
            if self.medium and design.equaliser and runs_in_batches(design, self.medium):
                covariance = medium_covariance(self.medium, snr_db, len(design.equaliser))
                power = covariance.error_power(design.replace(target=responses(design)))
            else:
                front_end = in_floating_point(design).replace(trellis="ml", soft=False, snr_db=None)
                power = _error_power(self, front_end, snr_db)
            snr_db = with_noise(design, max(power, 1e-10)).snr_db or 0.0
        return in_white_noise(design), snr_db

    def margin_db(self, design: Design, snr_db: float, ber: float) -> float:
        """Return how much more noise would take the closest error event alone to `ber`."""
        design, snr_db = self.seen_by_trellis(design, snr_db)
        needed = 2 * (NormalDist().inv_cdf(ber) * target_norm(design)) ** 2
        return snr_db - 10 * math.log10(needed / needs(design).distance2)

    def guess_db(self, design: Design, ber: float) -> float:
        """Return about the SNR that leaves no margin. On a medium, at most `HIGHEST_GUESS_DB`."""
        if not self.raw:
            return -self.margin_db(design, 0, ber)
        low, high = round(limits.SNR_DB[0]), HIGHEST_GUESS_DB
        while high - low > 1:
            middle = (low + high) // 2
            enough = self.margin_db(design, middle, ber) >= 0
            low, high = (low, middle) if enough else (middle, high)
        return float(high)

    def options(self, design: Design) -> dict[str, Any]:
        """Return the design's options that hold at every SNR."""
        options = design_options(design)
        if self.equaliser_taps is None:
            return options
        kept = {name: value for name, value in options.items() if name not in _DESIGNED}
        return {"taps": len(design.target), **kept}

    def settings(self) -> dict[str, Any]:
        """Return what a study records of the link: nothing, without a medium."""
        given: dict[str, Any] = {
            "medium": self.medium and str(self.medium),
            "equaliser": self.equaliser_taps,
        }
        given |= {"adaptive": self.adaptive, "capture": self.capture and self.capture.facts()}
        return {name: value for name, value in given.items() if value}

    def label(self, design: Design) -> str:
        """Return the channel, for a title."""
        if self.capture:
            return capture_label(self.capture.facts())
        if self.medium is None:
            return channel_label(design) + " in white noise" * bool(design.equaliser)
        taps, kind = len(design.equaliser or ()), "adaptive " * bool(design.oversampling)
        return f"{self.medium}, {taps}-tap {kind}equaliser, {len(design.target)}-tap target"


WHITE_NOISE = Link()


def capture_label(facts: dict[str, Any]) -> str:
    jitter = f", jitter {facts['jitter']:g}" * bool(facts["jitter"])
    return f"a capture of {facts['symbols']:,} symbols at {facts['snr_db']:.2f} dB{jitter}"


@lru_cache(maxsize=64)
def _error_power(link: Link, design: Design, snr_db: float) -> float:
    return error_power(design, link.typical_frame(design, snr_db))


def _check_clock(design: Design, medium: Medium) -> None:
    """Refuse a design whose front end cannot follow the medium's clock."""
    rate = medium.samples_a_bit
    if design.oversampling and not loops_reach(design, rate):
        raise InputError(
            f"the design is for {design.oversampling:.6g} samples a bit, and its loops cannot "
            f"reach the medium's {rate:.6g}: give the medium oversampling="
            f"{max(design.oversampling, 1):.6g}"
        )


def check_capture(capture: object, truth: object, *others: object) -> None:
    """Refuse a capture without its bits, or with any of a medium, an equaliser and `adaptive`."""
    if (capture is None) != (truth is None):
        raise InputError("a capture is judged against its written bits: give --capture and --truth")
    if capture is not None and any(each not in (None, False) for each in others):
        raise InputError(
            "a capture is the channel, and its fit has the front end: leave out --medium, "
            "--equaliser and --adaptive"
        )


def linked(
    design: Design,
    medium: str | Medium | None,
    equaliser: int | None,
    adaptive: bool = False,
    capture: Rows | Recording | None = None,
    truth: Rows | None = None,
) -> tuple[Design, Link]:
    """Return the link that a study's arguments ask for, after a design that suits it."""
    true_or_false("adaptive", adaptive, design)
    if capture is not None or truth is not None:
        from rsse.studies.recording import Recording

        made = capture if isinstance(capture, Recording) else None  # it holds its own bits
        check_capture(capture, made or truth, medium, equaliser, adaptive)
        return design, Link(capture=made or Recording(design, capture, truth))
    if medium is None:
        if equaliser is not None or adaptive:
            what = "the adaptive front end" if adaptive else "an equaliser"
            raise InputError(f"{what} is designed for a medium: add one, such as t50=1.2")
        return design, WHITE_NOISE
    medium = Medium.parse(medium)
    if equaliser is not None:
        equaliser = whole_number("equaliser", equaliser, *limits.EQUALISER_TAPS)
    elif not design.equaliser:
        equaliser = DEFAULT_EQUALISER_TAPS
    elif adaptive and not design.oversampling:
        equaliser = len(design.equaliser)
    adaptive = adaptive or bool(design.oversampling)
    if not adaptive and (medium.oversampling != 1 or medium.ppm):
        raise InputError(
            f"the medium has {medium.samples_a_bit:.7g} samples a bit, and a fixed equaliser needs "
            "exactly 1: add --adaptive (adaptive=True in Python)"
        )
    link = Link(medium, equaliser, adaptive and equaliser is not None)
    design = link.fitted(design, 12.0)  # any SNR serves, since each has its own
    _check_clock(design, medium)
    return design, link
