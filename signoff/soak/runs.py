"""Streams frames through the Verilog with gaps and stalls, and compares the fixed engine."""

import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from rsse.engines.chains import engine_stages
from rsse.engines.rtl import Harness
from rsse.errors import ToolError
from rsse.fixed.sizing.formats import receiver_of
from rsse.stages import Chain, Stage
from rsse.trellis import Bits, Ints
from rsse.verilog.top import Build, timing
from signoff.soak.long_inputs import SOURCES

PIECE = 1 << 16
_PAUSES = (0, 0.02, 0.02, 0.1, 0.1, 0.5)  # chances of a gap, and of a stall, drawn for each piece
_WORTH_OPTIMISING = 100_000  # symbols


@dataclass(frozen=True)
class Run:
    name: str
    build: Build
    source: str
    symbols: int  # of the input: samples, for the adaptive front end
    short_frames: float = 0  # the share of the symbols that come in them. The rest are one frame.

    def __str__(self) -> str:
        return self.name


@dataclass
class Tally:
    symbols: int = 0
    frames: int = 0
    fault: str = ""


def _pieces(run: Run, rng: np.random.Generator) -> Iterator[tuple[Ints, np.ndarray]]:
    """Yield codes and their `tlast`. Short frames are up to twice the core's look-ahead."""
    reach = timing(run.build.design).lookahead + receiver_of(run.build.design).trellis.span
    short = run.short_frames * run.symbols
    for start in range(0, run.symbols, PIECE):
        count = min(PIECE, run.symbols - start)
        longest = rng.choice([run.build.design.trellis.memory + 2, 2 * reach], size=count)
        ends = np.cumsum(rng.integers(1, longest + 1)) - 1
        lasts = np.zeros(count, dtype=bool)
        lasts[ends[ends < min(count, short - start)]] = True
        lasts[-1] |= start + count == run.symbols
        yield SOURCES[run.source](run.build.design, rng, count), lasts


def _expected(reference: Stage, codes: Ints, lasts: np.ndarray) -> tuple[Bits, np.ndarray]:
    """Return the words that a stream of frames gives, and their `tlast`."""
    *ended, rest = np.split(codes, np.flatnonzero(lasts) + 1)
    frames = [np.concatenate([reference.push(frame), reference.finish()]) for frame in ended]
    words = np.concatenate([*frames, reference.push(rest)])
    ends = np.cumsum([len(frame) for frame in frames]) - 1
    return words, np.isin(np.arange(len(words)), ends)


def _compare(run: Run, rng: np.random.Generator, verilog: Harness, tally: Tally) -> None:
    wanted, wanted_lasts = np.empty((0, 2), dtype=np.int8), np.empty(0, dtype=bool)
    with closing(Chain(*engine_stages(run.build.design, "fixed"))) as reference:
        for codes, lasts in _pieces(run, rng):
            words, ends = _expected(reference, codes, lasts)
            wanted, wanted_lasts = np.concatenate([wanted, words]), np.r_[wanted_lasts, ends]
            gaps, stalls = rng.choice(_PAUSES), rng.choice(_PAUSES[1:])
            found, found_lasts = verilog.run(codes, lasts, bool(lasts[-1]), gaps, stalls)
            if len(found) > len(wanted):
                raise ToolError("the Verilog gave a word before it had the samples for it")
            wrong = (found != wanted[: len(found)]).any(axis=1)
            wrong |= found_lasts != wanted_lasts[: len(found)]
            if wrong.any():
                at = wrong.argmax()
                raise ToolError(
                    f"decision {tally.symbols + at} is {found[at].tolist()} with tlast "
                    f"{found_lasts[at]:d}, but the fixed engine has {wanted[at].tolist()} "
                    f"with {wanted_lasts[at]:d}"
                )
            wanted, wanted_lasts = wanted[len(found) :], wanted_lasts[len(found) :]
            tally.symbols += len(found)
            tally.frames += int(found_lasts.sum())
    if len(wanted):
        raise ToolError(f"{tally.symbols} decisions, not {tally.symbols + len(wanted)}")


def soak(run: Run, seed: int) -> Tally:
    """Return how much was found equal, and the first fault, if any."""
    tally, rng = Tally(), np.random.default_rng([seed, zlib.crc32(run.name.encode())])
    optimise = "-O1" if run.symbols >= _WORTH_OPTIMISING else "-O0"
    try:
        with closing(Harness(run.build, int(rng.integers(2**30)), optimise)) as verilog:
            _compare(run, rng, verilog, tally)
    except ToolError as error:
        tally.fault = str(error)
    return tally
