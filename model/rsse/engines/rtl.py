"""The `rtl` engine: the Verilog in a plain Verilator harness, built once for each design."""

import ctypes
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsse.design import Design
from rsse.errors import ToolError
from rsse.kernel.boundary import Function, Library, address, assertions, reads, writes
from rsse.stages import Stage
from rsse.trellis import Bits, Ints
from rsse.verilog import verilator
from rsse.verilog.top import TOP, Build, decisions_of, design_sources, input_words, timing
from rsse.verilog.wide import wide_timing

_HARNESS = address("Harness")
_BOUNDARY = {
    "harness_open": Function(_HARNESS, seed=np.int32, symbols=np.int32),
    "harness_clocks": Function(np.int64, harness=_HARNESS),
    "harness_close": Function(harness=_HARNESS),
    "harness_run": Function(
        np.int64,
        harness=_HARNESS,
        words=reads(np.uint32),
        lasts=reads(np.uint8),
        count=np.int64,
        gaps=float,
        stalls=float,
        drain=bool,
        most=np.int64,
        room=np.int64,
        out=writes(np.uint32),
    ),
}
_FAULTS = {
    -1: "stopped taking samples and giving decisions",
    -2: "changed its output while that was stalled",
    -3: "gave more decisions than its samples can hold",
    -4: "gave a transfer whose tkeep or spare bytes are wrong",
}


def _most_held(design: Design) -> int:
    """Return the most symbols that can be under way in an unbroken stream, with one held back."""
    return (wide_timing(design).held if design.symbols_per_clock else timing(design).latency) + 1


class Harness:
    """Streams any number of frames through the Verilog.

    `gaps` and `stalls` are each clock's chance that the input idles, and that the output waits.
    """

    def __init__(self, build: Build, seed: int = 0, optimise: str = "-O1") -> None:
        design = build.design
        library = verilator.build(
            design_sources(build),
            TOP,
            Path(__file__).with_suffix(".cpp"),
            options=["-O3", "--x-initial", "unique"],
            optimise=optimise,
            link=["-shared"],
            assertions=assertions(_BOUNDARY),
        )
        self._design, self._library = design, Library(ctypes.CDLL(str(library)), _BOUNDARY)
        # A recovered clock may put two bits between two samples.
        self._most = 2 if design.oversampling else 1
        self._handle = self._library.harness_open(seed % 2**30, design.symbols_per_clock or 1)
        self._held_at_most = _most_held(design) + 4096  # stalls add a few

    def run(
        self, codes: Ints, lasts: NDArray[np.bool_], drain: bool, gaps: float = 0, stalls: float = 0
    ) -> tuple[Bits, NDArray[np.bool_]]:
        """Send codes with their `tlast`. Return the bits or LLR words that came out, with theirs.

        With `drain`, which needs a `tlast` at the end, wait for all of them.
        """
        out = np.empty(self._most * len(codes) + self._held_at_most, dtype=np.uint32)
        words = input_words(self._design, codes).astype(np.uint32)
        received = self._library.harness_run(
            self._handle,
            words,
            lasts.astype(np.uint8),
            len(codes),
            gaps,
            stalls,
            drain,
            self._most,
            len(out),
            out,
        )
        if received < 0:
            raise ToolError(f"the Verilog {_FAULTS[received]}")
        return decisions_of(self._design, out[:received]), out[:received] > 0xFFFF

    @property
    def clocks(self) -> int:
        """How many have passed since the reset."""
        return self._library.harness_clocks(self._handle)

    def close(self) -> None:
        self._library.harness_close(self._handle)
        self._handle = 0


class RtlDetector(Harness, Stage):
    """It holds back the newest sample, which may turn out to be its frame's last."""

    def __init__(self, design: Design) -> None:
        super().__init__(Build(design))
        self._held = np.empty((0, 2), dtype=np.int64)
        self.latency = _most_held(design)

    def push(self, codes: Ints) -> Bits:
        codes = np.concatenate([self._held, codes])
        codes, self._held = codes[:-1], codes[-1:]
        return self.run(codes, np.zeros(len(codes), dtype=bool), drain=False)[0]

    def finish(self) -> Bits:
        last, self._held = self._held, self._held[:0]
        return self.run(last, np.ones(len(last), dtype=bool), drain=True)[0]
