"""Whether a frame's LLRs have the right magnitude."""

from rsse.engines.check.expected import own_excess
from rsse.engines.check.frame import Fault, Frame
from rsse.engines.lock import Lock
from rsse.engines.stretches import joined, length, overlaps

_LLR_FACTOR = 3  # LLRs that are too small by more than this are worth a warning
_MIN_LLR_CELLS = 8


def check_llr_scale(frame: Frame) -> str | None:
    """Return a warning if the capture has far less noise than the LLRs assume."""
    expected, (total, cell_count) = frame.expected, frame.evidence.random_error
    noise, error = expected.noise or 0, total / max(cell_count, 1)
    if not expected.design.soft or cell_count < _MIN_LLR_CELLS:
        return None
    if noise < max(_LLR_FACTOR * error, expected.harmless / 2):
        return None
    if noise + own_excess(expected, noise, 1 << 13).mean() < _LLR_FACTOR * error:
        return None  # wrong decisions absorb strong noise
    snr_db, factor = expected.snr_db(error), noise / max(error, 1e-30)
    return (
        f"the decisions leave an SNR of {snr_db:.1f} dB, against the design's "
        f"{expected.design.snr_db:.1f}, so the LLRs are about {factor:.2g} times too small: "
        f"give --snr {snr_db:.1f}, or fit again"
    )


def get_llr_note(fault: Fault, frame: Frame, lock: Lock) -> str:
    """Return a note on a soft design's LLRs, unless they are mostly erased."""
    erased = joined(*(runs.intervals for runs in (lock.erased, lock.acquisitions, lock.no_signal)))
    is_erased = overlaps(fault.stretches, erased).sum() > length(fault.stretches) / 2
    is_too_sure = frame.expected.design.soft and not is_erased
    return ". The LLRs of those rows may be too sure" if is_too_sure else ""
