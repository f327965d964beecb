"""A design, resolved: for each stage, all that its model, twin and Verilog need to know.

A field that `Formats` also has is reported there under the same name.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from rsse.design import Design
from rsse.trellis import Ints


class Table(NamedTuple):
    """Words that the Verilog takes as one parameter, and a programmable build in registers."""

    values: Ints
    bits: int


@dataclass(frozen=True, eq=False)
class TrellisRecord:
    """The stage that takes sample codes in the target's units, and gives bits or LLR words."""

    channel: Design  # as from `ideal_channel`
    sample_bits: int
    sample_full_scale: float
    coefficient_bits: int
    coefficient_fraction_bits: int
    metric_step: float
    branch_bits: int
    metric_bits: int
    depth: int
    metric_bound: int
    coefficients: Ints  # [lag, axis, u or v]
    energies: Ints  # [window]
    # These are 0 without soft output.
    llr_bits: int = 0
    llr_shift: int = 0
    llr_window: int = 0
    # These are 0 without windows.
    window: int = 0
    overlap: int = 0

    @property
    def sample_step(self) -> float:
        return self.sample_full_scale / 2 ** (self.sample_bits - 1)

    @property
    def lookahead(self) -> int:
        """How many samples after its own an output waits for."""
        return self.depth - 1 + max(self.llr_window - 1, 0)

    @property
    def span(self) -> int:
        """The samples of a window, with its run-in and run-out."""
        return self.window + 2 * self.overlap

    def window_record(self, midway: bool) -> TrellisRecord:
        """Return the stage that detects one window as a frame. `midway` it starts in any state.

        It keeps `overlap`, which tells it from the serial core's.
        """
        channel = self.channel.replace(free_start=midway or self.channel.free_start)
        return replace(self, channel=channel, window=0)

    def tables(self) -> dict[str, Table]:
        """Return its tables, by their Verilog names. Negating a window keeps its energy."""
        return {
            "COEFFICIENTS": Table(self.coefficients.ravel(), self.coefficient_bits),
            "ENERGIES": Table(self.energies[1::2], self.branch_bits - 1),
        }


@dataclass(frozen=True, eq=False)
class FrontEndRecord:
    """An ADC that feeds the trellis. Each kind of front end extends this."""

    name: ClassVar[str] = ""  # in `design.FRONT_ENDS`, and of its model, module and bench

    adc_bits: int
    adc_full_scale: float

    @property
    def lookahead(self) -> int:
        """How many symbols after its own a sample waits for."""
        return 0

    @property
    def clocks(self) -> int:
        """The Verilog's latency in an unbroken stream."""
        return 0

    @property
    def spacing(self) -> float:
        """The clocks from one symbol to the next, in an unbroken stream."""
        return 1

    @property
    def rest(self) -> int:
        """The clocks for which the Verilog refuses its input after a frame."""
        return self.lookahead

    @property
    def drain(self) -> int:
        """The clocks from a frame's last code to its last sample."""
        return self.clocks

    def tables(self) -> dict[str, Table]:
        """Return its tables, by their Verilog names."""
        return {}

    def constants(self) -> dict[str, Table]:
        """Return the same for the tables that no register holds."""
        return {}

    def parameters(self) -> dict[str, int]:
        """Return the detector's parameters for it that are neither an option nor a table."""
        return {}

    def module_parameters(self) -> dict[str, int]:
        """Return the parameters of its own module, for its bench."""
        return {}


@dataclass(frozen=True, eq=False)
class EqualiserRecord(FrontEndRecord):
    name = "equaliser"

    weight_bits: int
    weight_fraction_bits: int
    weights: Ints  # [tap, output, head]
    offsets: Ints  # [head], in half steps of the ADC
    delay: int
    sample_bits: int
    gap: int  # clocks for which it rests after a frame, while the trellis flushes

    @property
    def lookahead(self) -> int:
        return self.delay

    @property
    def clocks(self) -> int:
        return self.delay + 5

    @property
    def weight_unit(self) -> float:
        """The half steps of the ADC that a weight of 1 takes to a sample's step."""
        return 1

    def tables(self) -> dict[str, Table]:
        return {
            "WEIGHTS": Table(self.weights.ravel(), self.weight_bits),
            "OFFSETS": Table(self.offsets, self.adc_bits + 1),
        }

    def parameters(self) -> dict[str, int]:
        return {"EQUALISER_TAPS": len(self.weights)}

    def module_parameters(self) -> dict[str, int]:
        own = ("delay", "gap", "adc_bits", "weight_bits", "weight_fraction_bits", "sample_bits")
        return {"TAPS": len(self.weights)} | {name.upper(): getattr(self, name) for name in own}


class Receiver(NamedTuple):
    front_end: FrontEndRecord
    trellis: TrellisRecord

    def tables(self) -> dict[str, Table]:
        return self.trellis.tables() | self.front_end.tables()
