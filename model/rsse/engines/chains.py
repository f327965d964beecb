"""Each engine as a chain of compiled stages, from the ADC's codes or the heads to its output.

A floating chain takes heads without their gain and offset. The others take ADC codes, which without
a front end may be wider than the ADC's.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rsse.design import Design, front_end_of
from rsse.engines.zero_cycles import ZeroCycleRows
from rsse.errors import InputError, ToolError, suggestion
from rsse.fixed.equaliser import centre
from rsse.fixed.erasures import Erasures
from rsse.fixed.sizing.formats import formats_of, receiver_of
from rsse.kernel.adaptive import Follower, adaptive_stage
from rsse.kernel.equaliser import StreamEqualiser
from rsse.kernel.forward_backward import ForwardBackward
from rsse.kernel.pieces import BLOCK
from rsse.kernel.stream import StreamDetector
from rsse.stages import Chain, Map, Stage
from rsse.trellis import Floats

FLOATING = ("float", "bcjr")
ENGINES = (*FLOATING, "fixed", "rtl")
LEAST_LLR = 2**-10  # of an erased symbol, in floating point: it keeps its sign in any file


def check_engine(engine: str, choices: tuple[str, ...] = ENGINES) -> str:
    if engine not in choices:
        raise InputError(f"engine {engine!r} cannot be used here: {suggestion(engine, choices)}")
    return engine


class _EachFrame(Stage):
    """A kernel that serves one frame, made anew for each."""

    def __init__(self, make: Callable[[], Any], latency: float) -> None:
        self._make, self._current, self.latency = make, make(), latency

    def push(self, words: np.ndarray) -> np.ndarray:
        return self._kernel().push(words)

    def finish(self) -> np.ndarray:
        words = self._kernel().finish()
        self.close()
        return words

    def close(self) -> None:
        if hasattr(self._current, "close"):
            self._current.close()
        self._current = None

    def _kernel(self) -> Any:
        self._current = self._current or self._make()
        return self._current


class BelievingTrellis(_EachFrame):
    """Forward-backward. A frame has a prior for each of its symbols, or for none.

    The priors wait here for their samples, however late and few a front end gives those.
    """

    def __init__(self, design: Design, engine: str, threads: int) -> None:
        super().__init__(partial(ForwardBackward, design, engine, threads), latency=BLOCK)
        self._priors = self._symbols = 0

    def believe(self, priors: Floats) -> None:
        """Take the next symbols' priors."""
        if len(priors) and self._priors < self._symbols:
            raise InputError(f"the first priors came after {self._symbols:,} symbols had gone by")
        self._priors += len(priors)
        self._kernel().believe(priors)

    def push(self, samples: np.ndarray) -> np.ndarray:
        if not self._priors:
            self._kernel().believe(np.zeros(samples.shape))
        elif self._priors < self._symbols + len(samples):
            raise InputError(f"there are priors for {self._priors:,} symbols, and more symbols")
        self._symbols += len(samples)
        return super().push(samples)

    def finish(self) -> np.ndarray:
        if self._priors > self._symbols:
            raise InputError(f"there are priors for {self._priors:,} symbols of {self._symbols:,}")
        self._priors = self._symbols = 0
        return super().finish()


class _Verilog(Stage):
    """The Verilog, whose samples cannot be seen. So the twin of its front end runs beside it."""

    def __init__(self, design: Design, twin: Stage) -> None:
        from rsse.engines.rtl import RtlDetector

        self._core, self._twin, self._owed = RtlDetector(design), twin, 0
        self.latency, self.one_for_one = self._core.latency, twin.one_for_one
        self._half = 1 << formats_of(design).adc_bits - 1

    def push(self, codes: np.ndarray) -> np.ndarray:
        saturated = codes.clip(-self._half, self._half - 1)
        return self._counted(self._twin.push(codes), self._core.push(saturated))

    def finish(self) -> np.ndarray:
        words = self._counted(self._twin.finish(), self._core.finish())
        if self._owed:
            raise ToolError(f"the Verilog's frame differs in length by {-self._owed:+,} decisions")
        return words

    def close(self) -> None:
        self._twin.close()
        self._core.close()

    def _counted(self, samples: np.ndarray, words: np.ndarray) -> np.ndarray:
        self._owed += len(samples) - len(words)
        return words


def _equaliser(design: Design, fixed: bool, _: object) -> Stage:
    stage = _EachFrame(partial(StreamEqualiser, design, fixed), design.equaliser_delay)
    if not fixed:
        return stage
    return Chain(Map(partial(centre, offsets=formats_of(design).offsets)), stage)


# Each front end's twin, in fixed point or not. It gives samples in the target's units.
_FRONT_ENDS: dict[str, Callable[[Design, bool, Follower], Stage]] = {
    "equaliser": _equaliser,
    "adaptive": adaptive_stage,
}


def front_end_stage(design: Design, fixed: bool, follow: Follower) -> Stage:
    """Return the design's front end, which it must have."""
    return _FRONT_ENDS[front_end_of(design)](design, fixed, follow)


def trellis_stage(design: Design, engine: str, threads: int = 1) -> Stage:
    if engine == "bcjr" or (engine == "float" and design.soft):
        return BelievingTrellis(design, engine, threads)
    # In floating point a decision waits until all survivors agree on it.
    record = receiver_of(design).trellis if engine == "fixed" else None
    latency = (record.span or record.lookahead) if record else math.inf
    return _EachFrame(partial(StreamDetector, design, engine, threads), latency)


def engine_stages(
    design: Design,
    engine: str,
    threads: int = 1,
    watch: Stage | None = None,
    follow: Follower = lambda _: None,
    on_undecided: Callable[[np.ndarray], None] | None = None,
) -> list[Stage]:
    """Return an engine's stages. The last gives bits, LLR words, or in floating point LLRs.

    `watch` is a stage that sees the trellis's samples on their way. Before it does, `follow` is
    shown what an adaptive front end's loops made of them. `on_undecided` gets a flag for each
    output row, which is set in a zero cycle that outlasts the fixed-point survivors.
    """
    name, fixed = front_end_of(design), engine not in FLOATING
    erasures = Erasures(1 if fixed else LEAST_LLR)
    erases = design.soft and name == "adaptive" and engine != "rtl"

    def traced(trace: np.ndarray) -> None:
        follow(trace)
        if erases:
            erasures.mark(trace["erased"])

    ahead = [front_end_stage(design, fixed, traced)] if name else []
    ahead.append(watch or Map(lambda samples: samples))
    behind: list[Stage] = [erasures] * erases
    if fixed and on_undecided:
        behind.append(ZeroCycleRows(receiver_of(design).trellis, on_undecided))
    if engine == "rtl":
        return [_Verilog(design, Chain(*ahead)), *behind]
    return [*ahead, trellis_stage(design, engine, threads), *behind]
