"""Check a fitted design on held-out symbols before it is returned."""

from collections.abc import Sequence

from rsse.errors import InputError
from rsse.fit.confidence import SoftCount
from rsse.trellis import Floats

POOR_BER = 0.05
MAX_BER = 0.1  # above this a design cannot detect its capture
_MAX_SLIP_RATE = 1e-4  # of the timing loop, per symbol
# Counts disagree if they differ by more than one burst, and also by one of these ratios.
_BURST_ERRORS = 30
_LLR_RATIO = 5
_SNR_RATIO = 20  # jitter makes several times the errors of white noise of its power
_MAX_DISAGREEMENT = 1e-3  # as a BER. A smaller one comes from rare events, and is a warning.


def refuse_design(reason: str, warnings: Sequence[str]) -> InputError:
    """Return the error for a design that fails its check, with all else that was measured."""
    return InputError(". Also, ".join([reason, *warnings]))


def check_error_rate(ber: float, snr_db: float, cause: str, warnings: Sequence[str]) -> list[str]:
    """Return a warning if `ber` is poor, or raise InputError if it is above `MAX_BER`.

    `cause` ends the message, if the evidence singles one out.
    """
    measured = f"{ber:.0%} of the checked bits come out wrong, at an SNR of {snr_db:.1f} dB{cause}"
    if ber > MAX_BER:
        raise refuse_design(f"the design cannot detect its own capture: {measured}", warnings)
    return [f"the fit is poor: {measured}"] * (ber > POOR_BER)


def check_slips(
    samples: Floats, symbol_count: int, snr_db: float, cause: str, warnings: Sequence[str]
) -> list[str]:
    """Return a warning if the timing loop slips at `samples`, or raise InputError if often."""
    if not len(samples):
        return []
    measured = (
        f"the timing loop slips on a continuous clock, first near sample {samples[0]:,.0f} "
        f"({len(samples):,} in {symbol_count:,} symbols), at an SNR of {snr_db:.1f} dB{cause}"
    )
    if len(samples) > _MAX_SLIP_RATE * symbol_count:
        raise refuse_design(f"the design cannot detect its own capture: {measured}", warnings)
    return [measured]


def describe_noise(count: SoftCount) -> str:
    """Return the `cause` for `check_error_rate` if the SNR accounts for the errors, or else ''."""
    if count.errors > 2 * count.snr_prediction:
        return ""
    return ". That SNR accounts for the errors: the noise and residual ISI are too strong"


def check_predictions(count: SoftCount, snr_db: float, warnings: Sequence[str]) -> list[str]:
    """Return a warning, or raise InputError, if the SNR or the LLRs mispredict the errors."""
    differences = [
        abs(count.errors - predicted)
        for predicted, ratio in (
            (count.llr_prediction, _LLR_RATIO),
            (count.snr_prediction, _SNR_RATIO),
        )
        if max(count.errors, predicted) > ratio * min(count.errors, predicted)
    ]
    if (difference := max(differences, default=0)) <= _BURST_ERRORS:
        return []
    message = (
        f"the design's predictions disagree with its errors: it makes {count.errors:,} in "
        f"{count.bits:,} bits, its LLRs predict {count.llr_prediction:,.0f}, and its SNR "
        f"of {snr_db:.1f} dB predicts {count.snr_prediction:,.0f}"
    )
    if difference > _MAX_DISAGREEMENT * count.bits:
        raise refuse_design(message, warnings)
    return [message]
