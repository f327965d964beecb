"""Weighs all that the check found in a frame, and reports each fault once."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from rsse.engines.check.causes import NO_SIGNAL_REMEDY, TIMING_CAUSES, Wording
from rsse.engines.check.evidence import Finding
from rsse.engines.check.frame import Fault, Frame, join_faults, widen_stretches
from rsse.engines.check.inputs import InputCheck
from rsse.engines.check.llrs import check_llr_scale, get_llr_note
from rsse.engines.check.loop_faults import find_clock_faults, find_harmless_restarts, find_unlocked
from rsse.engines.check.report import Report
from rsse.engines.lock import Lock
from rsse.engines.stretches import joined, length, overlaps, place
from rsse.kernel.residual import CELL
from rsse.loops import ACQUISITION
from rsse.trellis import Ints

_CLIPPING = 0.05  # of samples. Default formats clip up to 2.5% of a channel's own at BER 1e-2.
_WIDESPREAD = 0.1  # of the frame. Such a fault has many faces, and only the commonest is named.
_EXPLAINS = 0.3  # of a stretch
_NEARLY_ALL = 0.95  # of the frame


def _level(value: float, head: int, frame: Frame) -> float:
    """Return the size of a value of the capture, over the RMS that the design expects."""
    design, formats = frame.expected.design, frame.formats
    if formats and frame.adc_codes:
        value = (value + 0.5) * formats.adc_step
    if frame.expected.equalised or not frame.adc_codes:
        value = (value - design.offset[head]) / design.gain[head]
    return abs(value) / (1 if frame.expected.equalised else frame.expected.rms)


def _is_impossible(level: float, head: int, frame: Frame) -> bool:
    """Tell whether no sound capture could keep a head at this level."""
    expected, design = frame.expected, frame.expected.design
    if not design.equaliser:
        return frame.evidence.has_noise or level > 1.02 * float(abs(expected.taps[:, head]).sum())
    # All of the noise may be jitter, of which constant bits have none.
    constant = expected.rms * expected.taps.sum(axis=0) @ [[1, 1], [1, -1]]
    levels = np.abs(np.linalg.pinv(np.sum(design.equaliser, axis=0)) @ constant)[head]
    alike = (level < 1.08 * levels) & (level > (0.92 - (expected.noise or 0)) * levels)
    return (frame.evidence.has_noise or level > levels.max()) and not alike.any()


def _input_faults(frame: Frame, inputs: InputCheck, marked: Ints) -> Iterator[Fault]:
    """Yield what the capture itself shows, where noise or the residual rules out a pattern."""

    def kept(found: Ints, impossible: bool) -> Ints:
        found = found * frame.rows // inputs.rows
        return widen_stretches(found if impossible else found[overlaps(found, marked) > 0], frame)

    levels = [_level(value, head, frame) for head, value in enumerate(inputs.stuck_at)]
    blank = min(map(length, inputs.stuck)) > inputs.rows - CELL and max(levels) < 0.1
    stuck = [kept(inputs.stuck[h], blank or _is_impossible(levels[h], h, frame)) for h in range(2)]
    if heads := [head for head in range(2) if len(stuck[head])]:
        where = joined(*stuck)
        what = "both heads are" if len(heads) == 2 else f"head {'ab'[heads[0]]} is"
        values = ",".join(f"{inputs.stuck_at[head] + 0:.6g}" for head in heads)
        if max(levels[head] for head in heads) > 1:
            cause = "the samples clip at a rail; lower the gain or the offset ahead of the ADC"
        else:
            cause = "the signal is dead; check the wiring, the file and --columns"
        yield Fault(where, f"{what} stuck at {values} {place(where, frame.rows)}: {cause}")
    if len(where := kept(inputs.equal, frame.evidence.has_noise)):
        cause = "one head is given twice; check the files, --columns and the wiring"
        yield Fault(where, f"both heads carry the same signal {place(where, frame.rows)}: {cause}")


def _range_fault(frame: Frame, inputs: InputCheck, marked: Ints) -> Iterator[Fault]:
    """Yield a fault of the whole frame's size, which hides its cause from the residual."""
    formats, expected, whole = frame.formats, frame.expected, np.array([[0, frame.rows]])
    clipped = inputs.clipped / (2 * inputs.rows)
    # A constant pattern sits at the top of the range, where half of its noise clips.
    means, patterned = frame.evidence.whole.means, frame.evidence.patterned
    sound = patterned / (4 * frame.evidence.whole.cells) if length(marked) < frame.rows / 2 else 0
    sound += _CLIPPING * (not len(marked) and means.error.mean() > 1.5 * expected.harmless)
    if not formats or max(clipped, frame.saturated) <= _CLIPPING + sound:
        return
    if clipped > _CLIPPING + sound:
        what = f"{clipped:.0%} of the samples clip the ADC at ±{formats.adc_full_scale:g}"
        limit = "--adc-full-scale"
    else:
        share, limit = f"at least {frame.saturated:.0%}", "--sample-full-scale"
        what = f"{share} of the equalised samples saturate at ±{formats.sample_full_scale:g}"
    where = marked if len(marked) else whole
    mend = f"check --gain and --offset, which `rsse fit` estimates, or else {limit}"
    yield Fault(where, f"{what} {place(where, frame.rows)}: {mend}")


def _residual_faults(frame: Frame, findings: Mapping[str, Finding]) -> Iterator[Fault]:
    wording = Wording(frame.expected, frame.rows, frame.adc_codes)
    left = {
        cause: widen_stretches(findings[cause].stretches, frame)
        for cause in sorted(findings, key=lambda cause: -findings[cause].cells)
    }
    while left:
        where = left.pop(cause := next(iter(left)))
        if wide := length(where) > _WIDESPREAD * frame.rows:
            span = np.array([[where[0, 0], where[-1, 1]]])
            span += np.array([-1, 1]) * length(span) // 4 * (len(where) > 1)
            for other, theirs in list(left.items()):
                among = overlaps(theirs, span) > 0
                where, left[other] = joined(where, theirs[among]), theirs[~among]
        if len(where):
            # After a slip no bit is in its row, and loops soon take a late head for granted.
            if cause in ("late", "skew") if frame.expected.adaptive else cause == "clock" and wide:
                where = np.array([[where[0, 0], frame.rows]])
            finding = Finding(where, findings[cause].sums, findings[cause].cells)
            yield Fault(where, wording.warning(cause, finding))


def _remove_explained(findings: Mapping[str, Finding], explained: Ints) -> dict[str, Finding]:
    """Return the findings without the stretches that lie largely in `explained`."""
    remaining = {}
    for cause, finding in findings.items():
        where = finding.stretches
        if len(where := where[overlaps(where, explained) < _EXPLAINS * np.diff(where)[:, 0]]):
            remaining[cause] = replace(finding, stretches=where)
    return remaining


def _find_faults(frame: Frame, inputs: InputCheck, lock: Lock, marked: Ints) -> list[Fault]:
    """Return one fault for each cause. The more direct evidence names a stretch first."""
    findings = dict(frame.evidence.findings)
    faults = list(_input_faults(frame, inputs, marked))
    if not faults or length(join_faults(faults)) < length(marked) / 2:
        faults += _range_fault(frame, inputs, marked)
    findings = _remove_explained(findings, join_faults(faults))

    # What a wrong phase leaves in the residual belongs to the phase step or the acquisition.
    clock_faults, restarts = list(find_clock_faults(frame)), lock.get_restarts()
    timing = {cause: findings.pop(cause) for cause in TIMING_CAUSES if cause in findings}
    findings |= _remove_explained(timing, joined(join_faults(clock_faults), restarts))
    if lock.settled is not None and frame.rows > lock.settled + ACQUISITION:
        findings = _remove_explained(findings, np.array([[0, lock.settled - CELL]]))
    faults += [*_residual_faults(frame, findings), *clock_faults]

    erased, named = widen_stretches(lock.erased.intervals, frame), join_faults(faults)
    if len(where := erased[overlaps(erased, joined(named, restarts)) == 0]):
        what = "the front end erases the symbols"
        faults.append(Fault(where, f"{what} {place(where, frame.rows)}"))
    return faults


def verdict(frame: Frame, inputs: InputCheck, lock: Lock, of_priors: str | None) -> Report:
    evidence, whole = frame.evidence, np.array([[0, frame.rows]])
    marked = widen_stretches(
        joined(*(found.stretches for found in evidence.findings.values())), frame
    )
    faults = [Fault(whole, of_priors)] if of_priors else []
    if evidence.whole.cells and not faults:
        faults = _find_faults(frame, inputs, lock, marked)
    is_mostly_faulty = length(join_faults(faults)) > frame.rows / 2

    unlocked, settled = find_unlocked(frame, lock), lock.settled
    if length(unlocked) > _NEARLY_ALL * frame.rows:
        settled = None
        if not is_mostly_faulty:
            faults = [Fault(whole, f"the samples show no signal throughout: {NO_SIGNAL_REMEDY}")]
    elif settled is not None and len(unlocked) and unlocked[0, 0] == 0:
        settled = max(settled, int(unlocked[0, 1]))

    warnings: list[str | None] = [
        fault.warning + get_llr_note(fault, frame, lock) for fault in faults
    ]
    if settled is not None or not faults or frame.rows <= ACQUISITION:  # or else a fault says why
        harmless = find_harmless_restarts(frame, lock, joined(marked, unlocked))
        warnings.insert(0, lock.get_warning(harmless))
    if not is_mostly_faulty:
        warnings.append(check_llr_scale(frame))
    snr_db = frame.expected.snr_db(evidence.whole.means.error.mean())
    report = Report(
        measured_snr_db=round(snr_db, 2) if evidence.whole.cells else None,
        warnings=tuple(filter(None, warnings)),
        settled=settled,
        clock_ppm=None if settled is None else lock.clock_ppm,
    )
    uncertain = widen_stretches(joined(evidence.uncertain, lock.briefly_erased.intervals), frame)
    of_loops = joined(lock.acquisitions.intervals, lock.get_restarts(), lock.no_signal.intervals)
    return report.add_unreliable(joined(marked, unlocked, uncertain, of_loops, join_faults(faults)))
