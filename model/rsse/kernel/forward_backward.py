"""Max-log and BCJR soft output for one frame of any length, on forward_backward.cpp.

The forward pass is exact. The backward pass would have to start at the frame's end, so it starts
at the end of a block instead, and the block's last piece only serves to settle it. So every LLR
takes in all earlier samples, and at least PIECE later ones.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np

from rsse.design import Design
from rsse.errors import DesignWarning
from rsse.floating.forward_backward import largest_score, limited_priors, llr_per_distance2
from rsse.kernel.batch import FRAMES, WORKSPACE, detect_function
from rsse.kernel.boundary import Function, block, reads, writes
from rsse.kernel.build import constants, keeps_kernels, typedefs
from rsse.kernel.metric import PAST, branch_range, float_metric, sample_unit
from rsse.kernel.pieces import BLOCK, PIECE, WARM_UP, Blocks, Crew, Lanes, Mask, cut, join, stitch
from rsse.kernel.specialise import Kernel, search_kernel
from rsse.trellis import Floats, Ints, live_states, wiring

_SEGMENT = 64  # steps between the forward pass's marks
# By lane bits, the widest metric that scores.h takes as NARROW. Its lifted factors are then normal
# numbers, and a score that `align` cuts off is still 45 halvings or more behind after any branch.
_NARROW = {32: 100, 64: 900}
_ROUNDING = 1e-12  # two metrics agree within this part of their size, or of the channel's scores


@keeps_kernels
def forward_backward_kernel(design: Design, engine: str, bits: int, sample: type) -> Kernel:
    """Return the kernel with lanes of `bits` bits, for samples and LLRs of the type `sample`."""
    metric = float_metric(design, bits, llr_per_distance2(design) * sample_unit(design) ** 2)
    channel, pairs = metric.type, block("Pairs", sample, 2, FRAMES)
    mark = block("Mark", f"float{bits}", 2 * design.trellis.states + PAST, FRAMES)
    metrics = block("Metrics", f"float{bits}", design.trellis.states, FRAMES)
    pieces = {
        "channel": reads(channel),
        "workspace": WORKSPACE,
        "samples": reads(pairs),
        "priors": reads(pairs, optional=True),
        "length": np.int32,
        "lanes": np.uint32,
    }
    boundary = {
        "detect": detect_function(channel, pairs),
        "forward": Function(**pieces, marks=writes(mark)),
        "backward": Function(
            **pieces,
            marks=reads(mark),
            last_lane=np.int32,
            last_length=np.int32,
            after=reads(metrics),
            before=writes(metrics),
            llrs=writes(pairs),
        ),
    }
    true_sums = engine == "bcjr"
    return search_kernel(
        "forward_backward",
        boundary,
        metric,
        typedefs(Sample=sample),
        f"#define TRUE_SUMS {int(true_sums)}",
        constants(SEGMENT=_SEGMENT, NARROW=true_sums and branch_range(metric) <= _NARROW[bits]),
    )


class ForwardBackward:
    """Takes priors and head samples in pieces, and gives extrinsic LLRs, in double precision."""

    def __init__(self, design: Design, engine: str, jobs: int = 1) -> None:
        self._design, self._unit, self._scale = design, sample_unit(design), largest_score(design)
        self._kernel = forward_backward_kernel(design, engine, 64, float)
        # Threads share a block by whole vectors, of up to 8 lanes, so they change no LLR.
        self._crew, self._width = Crew(jobs), max(FRAMES >> (jobs.bit_length() - 1), 8)
        self._samples, self._priors = Blocks(), Blocks()

        # The struct Mark: each state's metric, then the bits of their histories, and the past.
        trellis, states = design.trellis, design.trellis.states
        self._any_start = np.zeros(2 * states + PAST)
        self._any_start.view(np.int64)[states : 2 * states] = wiring(trellis).first_history
        self._start = self._any_start.copy()
        self._start[live_states(trellis, 0, design.free_start) : states] = np.inf
        self._waiting = np.empty((0, 2))
        self._done = 0
        self._assumed: Floats | None = None  # the backward metrics behind the last LLRs given
        self._warned = False

    def believe(self, priors: Floats) -> None:
        """Take the next symbols' priors. An equaliser's samples come later than these."""
        self._waiting = np.concatenate([self._waiting, limited_priors(self._design, priors)])

    def push(self, heads: Floats) -> Floats:
        priors, self._waiting = np.split(self._waiting, [len(heads)])
        blocks = zip(self._samples.add(heads / self._unit), self._priors.add(priors), strict=True)
        llrs = [self._block(*both)[: BLOCK - PIECE] for both in blocks]
        return np.concatenate([np.empty((0, 2)), *llrs])

    def finish(self) -> Floats:
        samples = self._samples.rest()
        return self._block(samples, self._priors.rest()) if len(samples) else np.empty((0, 2))

    def close(self) -> None:
        self._crew.close()

    def _block(self, rows: Floats, row_priors: Floats) -> Floats:
        length, library = math.ceil(len(rows) / FRAMES / WARM_UP) * WARM_UP, self._kernel.library
        (samples,) = cut(rows, FRAMES, length)
        priors = cut(row_priors, FRAMES, length)[0] if row_priors.any() else None
        last_lane, last_step = divmod(len(rows) - 1, length)
        lanes = np.arange(last_lane + 1)

        def run(
            kernel: Callable[..., None], some: Ints, begin: int, end: int, *rest: object
        ) -> None:
            def part(_: int, mask: Mask) -> None:
                given = None if priors is None else priors[begin:]
                kernel(*self._kernel.leading(), samples[begin:], given, end - begin, mask, *rest)

            self._crew.run(part, some, self._width)

        marks = np.empty((length // _SEGMENT + 1, *self._start.shape, FRAMES))
        marks[:] = self._any_start[..., None]

        def forward(some: Ints, begin: int = 0) -> None:
            run(library.forward, some, begin, length, marks[begin // _SEGMENT :])

        forward(lanes[:-1], length - WARM_UP)
        stitch(forward, lanes, self._start, marks[:1], marks[-1:], self._marks_agree)

        states = self._design.trellis.states
        after, before = np.zeros((2, 1, states, FRAMES))
        llrs = np.zeros((1, *samples.shape))

        def backward(some: Ints, end: int = length) -> None:
            results = after, before, llrs
            run(library.backward, some, 0, end, marks, last_lane, last_step + 1, *results)

        backward(lanes[1:], WARM_UP)
        stitch(backward, lanes[::-1], np.zeros(states), after, before, self._metrics_agree)

        self._check_assumed(before[0, :, :1])
        self._start, self._assumed = marks[0, ..., -1], after[0, :, -2:-1]
        self._done += BLOCK - PIECE
        return join(llrs, len(rows))

    def _metrics_agree(self, some: Floats, others: Floats) -> Lanes:
        return np.all(np.isclose(some, others, _ROUNDING, _ROUNDING * self._scale), axis=0)

    def _marks_agree(self, some: Floats, others: Floats) -> Lanes:
        states = self._design.trellis.states
        same_rest = (some[states:].view(np.int64) == others[states:].view(np.int64)).all(axis=0)
        return same_rest & self._metrics_agree(some[:states], others[:states])

    def _check_assumed(self, found: Floats) -> None:
        """Warn, once, if this block's samples would have changed the last block's LLRs."""
        if self._assumed is None or self._warned or self._metrics_agree(self._assumed, found)[0]:
            return
        self._warned = True
        warnings.warn(
            f"the detector's paths stay apart for more than {PIECE} symbols after symbol "
            f"{self._done}, as in a long run of one pattern: LLRs in such a run take in only "
            f"{PIECE} or more of the later samples, not all",
            DesignWarning,
            stacklevel=2,
        )
