"""Compiles a detector's source for a design and its metric."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from rsse import limits
from rsse.channel import tap_vectors, window_sums
from rsse.design import Design
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.records import TrellisRecord
from rsse.kernel.batch import (
    FRAMES,
    SAMPLES,
    SYMBOLS,
    WORKSPACE,
    WORKSPACE_BYTES,
    detect_function,
    scratch,
)
from rsse.kernel.boundary import Boundary, Function, Library, Type, block, reads, writes
from rsse.kernel.build import constants, keeps_kernels, load, table
from rsse.kernel.metric import PAST, Metric, fixed_metric, float_metric, reference_metric
from rsse.trellis import Trellis, wiring

# Single precision serves while the closest event is this large beside the largest energy.
_SINGLE_PRECISION_RANGE = 1e-3


def float_lane_bits(design: Design) -> int:
    """Return the precision that the design's error rate needs."""
    energies = (window_sums(tap_vectors(design)) ** 2).sum(axis=1)
    return 32 if needs(design).distance2 > _SINGLE_PRECISION_RANGE * energies.max() else 64


@cache
def _trellis_parameters(trellis: Trellis) -> list[str]:
    tables = wiring(trellis)
    group, exits = trellis.subsets[0], len(tables.exits)
    open_bits = np.zeros(trellis.states, dtype=np.int64)
    histories = np.arange(len(tables.state_of))
    np.bitwise_or.at(open_bits, tables.state_of, histories ^ tables.first_history[tables.state_of])

    shapes = defaultdict(list)
    for state in range(0, trellis.states, group):
        sources = list(dict.fromkeys(tables.incoming[state] // exits))
        shapes[",".join(map(str, open_bits[sources]))].append([state, *sources])
    sources_first = tables.first_history[tables.incoming // exits]
    differing = np.bitwise_or.reduce(sources_first ^ sources_first[:, :1], axis=None)
    return [
        constants(MEMORY=trellis.memory, STATES=trellis.states),
        constants(GROUP=group, EXITS=exits, SHARED_BITS=~int(differing)),
        table("FIRST_HISTORY", tables.first_history),
        table("OPEN_BITS", open_bits),
        table("STATE_OF", tables.state_of),
        table("RANKED", tables.ranked[0]),
        *(table(f"ROWS_{i}", rows) for i, rows in enumerate(shapes.values())),
        "#define FOR_EACH_SHAPE " + " ".join(f"SHAPE(ROWS_{i}, {s})" for i, s in enumerate(shapes)),
    ]


@dataclass
class Kernel:
    """A compiled detector, and the structure that its functions take first."""

    library: Library
    channel: np.ndarray
    lane_bits: int
    # Of a `viterbi_kernel`: the state in which a frame starts, and one that rules nothing out.
    start: np.ndarray = field(init=False)
    any_start: np.ndarray = field(init=False)

    def leading(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first two arguments of a function that runs pieces."""
        return self.channel, scratch(self.library.workspace_bytes(0))


def search_kernel(source: str, boundary: Boundary, metric: Metric, *parameters: str) -> Kernel:
    """Return a search of the trellis for which `metric` was made."""
    boundary = {"workspace_bytes": WORKSPACE_BYTES, **boundary}
    trellis = _trellis_parameters(metric.design.trellis)
    library = load(source, boundary, *metric.parameters, *trellis, *parameters)
    return Kernel(library, metric.channel, metric.bits)


def viterbi_kernel(
    source: str, boundary: Boundary, metric: Metric, mark: Type, *parameters: str, words: int = 1
) -> Kernel:
    """Return a search on viterbi.h, whose survivors have so many `words`. It starts a `mark`."""
    parts = 2 * metric.design.trellis.memory + 1
    behind = f"(MEMORY << {(2 ** (metric.bits - 1) // parts).bit_length() - 1})"
    unreached = f"#define UNREACHED {behind if metric.fixed else '__builtin_inf()'}"
    boundary = {"start": Function(free_start=bool, mark=writes(mark)), **boundary}
    kernel = search_kernel(source, boundary, metric, unreached, constants(WORDS=words), *parameters)
    marks = np.empty(2, mark.dtype)
    kernel.library.start(metric.design.free_start, marks[0])
    kernel.library.start(True, marks[1])
    kernel.start, kernel.any_start = marks[..., 0]
    return kernel


def mark_type(metric: Metric, name: str = "Mark", words: int = 1, more: int = 0) -> Type:
    """Return the Mark of viterbi.h, and `more` rows, as integers: metrics, words, and the past."""
    rows = metric.design.trellis.states * (1 + words) + PAST + more
    return block(name, f"int{metric.bits}", rows, FRAMES)


def _lanes_kernel(metric: Metric) -> Kernel:
    mark = mark_type(metric)
    boundary = {
        "detect": detect_function(metric.type),
        "decide": Function(
            channel=reads(metric.type),
            workspace=WORKSPACE,
            samples=reads(SAMPLES),
            length=np.int32,
            wanted=np.int32,
            lanes=np.uint32,
            starts=reads(mark),
            ends=writes(mark),
            decided=writes(SYMBOLS),
        ),
    }
    return viterbi_kernel("lanes", boundary, metric, mark, constants(MOST_DEPTH=limits.DEPTH))


@keeps_kernels
def hard_fixed_kernel(formats: TrellisRecord, unit: float = 0) -> Kernel:
    """Return lanes.cpp with the golden model's arithmetic. `unit` is as for `fixed_metric`."""
    return _lanes_kernel(fixed_metric(formats, unit))


def hard_float_kernel(design: Design, bits: int) -> Kernel:
    return _lanes_kernel(float_metric(design, bits))


@keeps_kernels
def reference_kernel(design: Design) -> Kernel:
    metric = reference_metric(design)
    mark = mark_type(metric)
    forward = Function(
        channel=reads(metric.type),
        workspace=WORKSPACE,
        samples=reads(block("Pairs", float, 2, FRAMES)),
        length=np.int32,
        lanes=np.uint32,
        starts=reads(mark),
        ends=writes(mark),
        spans=np.int32,
        snapshots=writes((np.uint64, design.trellis.states)),
    )
    return viterbi_kernel("reference", {"forward": forward}, metric, mark)
