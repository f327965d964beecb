"""What the adaptive front end's loops followed, lost or never found."""

from collections.abc import Iterator

import numpy as np

from rsse.engines.check.causes import NO_SIGNAL
from rsse.engines.check.evidence import Finding
from rsse.engines.check.frame import Fault, Frame, widen_stretches
from rsse.engines.check.silence import UNEXPLAINED_NOISE
from rsse.engines.lock import Lock
from rsse.engines.stretches import joined, overlaps, place
from rsse.kernel.residual import CELL
from rsse.loops import STRIKES
from rsse.trellis import Ints

_RECOVERED_PHASE = 0.03  # bits


def find_clock_faults(frame: Frame) -> Iterator[Fault]:
    """Yield the phase steps and the skew that the adaptive front end has followed."""
    if steps := frame.evidence.phase_steps:
        starts, stops, sizes = map(np.array, zip(*steps, strict=True))
        recovery = np.log(np.abs(sizes) / _RECOVERED_PHASE) / frame.expected.design.timing_gain
        where = joined(np.c_[starts - CELL, stops + recovery.astype(int)])
        more = f", and in all {len(steps):,} times up to row {starts[-1]:,}" * (len(steps) > 1)
        yield Fault(
            widen_stretches(where, frame),
            f"the clock's phase steps by about {sizes[0]:+.2f} bit, modulo whole bits, near row "
            f"{starts[0]:,}{more}: later rows may have slipped",
        )
    if skew := frame.evidence.skew:
        where = widen_stretches(np.array([[skew[0], frame.rows]]), frame)
        yield Fault(
            where,
            f"track b's skew against track a is {skew[1]:+.2f} bit from the design's, modulo whole "
            f"bits, {place(where, frame.rows)}: the tracks may come out a row apart; "
            "`rsse fit --adaptive` measures the skew",
        )


def find_unlocked(frame: Frame, lock: Lock) -> Ints:
    """Return the rows in which there is no signal for the loops to lock to."""
    evidence, stretches = frame.evidence, [frame.evidence.silence]

    def is_unexplained(finding: Finding) -> bool:
        return bool(np.all(finding.means.error > UNEXPLAINED_NOISE * finding.means.power))

    for cause, finding in evidence.findings.items():
        if cause == NO_SIGNAL or is_unexplained(finding):
            stretches.append(finding.stretches)
    if is_unexplained(evidence.whole):  # the front end also sets this flag on a very noisy signal
        stretches.append(lock.no_signal.intervals)
    return widen_stretches(joined(*stretches), frame)


def find_harmless_restarts(frame: Frame, lock: Lock, disturbed: Ints) -> Ints:
    """Return where a constant run restarts the loops, and no row after it has slipped."""
    restarts = lock.get_restarts()
    is_bridged = overlaps(restarts, frame.evidence.bridged) > STRIKES // 2
    return restarts[is_bridged & (overlaps(restarts, disturbed) == 0)]
