"""The wide core's timing, as its packer, equaliser and windows make it."""

from dataclasses import dataclass

from rsse.design import Design
from rsse.fixed.sizing.formats import receiver_of

SHARE = 3  # windows that take turns in each lane's loop
WAKING = 65  # clocks after a reset in which the input is refused
PACKER_LATENCY = 7  # clocks through rsse_packer.v
SECTOR = 4096 * 8 // 2  # symbols in 4 KiB


@dataclass(frozen=True)
class WideTiming:
    """For a source that never pauses and an output that never stalls. Times are in clocks."""

    symbols: int  # a transfer, and lanes
    window: int
    span: int  # samples of a window, with its overlaps
    buffers: int  # in each lane, for a window each
    pipeline: int  # the part of the latency that no window's length changes
    turn: float  # at most so long, for each lane, from one window to the next
    padding: int  # for which an equaliser refuses the input after a frame

    @property
    def rate(self) -> float:
        """The symbols a clock that a long frame sustains."""
        return self.symbols * self.window / self.turn

    @property
    def held(self) -> int:
        """The most symbols that can be under way. Those of the small buffers fit in 128 words."""
        return self.symbols * (self.buffers * self.span + 128)

    def latency(self, length: int | None = None) -> int:
        """Return the time from the first transfer in to the first out, for a frame on its own.

        It is for a long frame, or for one of `length`. A window in lane k takes k clocks more.
        """
        samples = min(length or self.span, self.span)
        return -(-samples // self.symbols) + SHARE * samples + self.pipeline

    def frame_rate(self, length: int) -> float:
        """Return the symbols a clock that frames of `length`, back to back, sustain at least."""
        windows = 1 + max(-(-(length - self.span) // self.window), 0)
        return length / (windows * self.turn / self.symbols + self.padding)


def wide_timing(design: Design) -> WideTiming:
    record, trellis, symbols = receiver_of(design).trellis, design.trellis, design.symbols_per_clock
    assert symbols
    groups, buffers = trellis.subsets[0], 8 if symbols <= 2 else 4
    tree_levels = (trellis.states // groups - 1).bit_length() + (groups - 1).bit_length()
    soft = SHARE * record.llr_window + 3 if record.llr_window else 0
    windows = SHARE * record.depth + trellis.memory + tree_levels + soft + symbols + 22
    padding = -(-design.equaliser_delay // symbols)
    taps = len(design.equaliser or ())
    equaliser = padding + (2 * taps - 1).bit_length() + 6 if taps else 0

    # A lane's loop sets the pace, unless windows are so short that they wait for their buffers.
    in_buffers = (
        (2 * record.span - record.overlap) / symbols + SHARE * record.span + windows + SHARE
    )
    turn = max(record.span + trellis.memory + 1, in_buffers / buffers)
    pipeline = PACKER_LATENCY + windows + equaliser
    return WideTiming(symbols, record.window, record.span, buffers, pipeline, turn, padding)
