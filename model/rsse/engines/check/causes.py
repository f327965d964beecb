"""Describes a stretch that should not be trusted, and names a cause if the evidence does."""

import math

import numpy as np

from rsse.engines.check.evidence import Finding
from rsse.engines.check.expected import Expected
from rsse.engines.check.search import terms
from rsse.engines.check.silence import is_noise
from rsse.engines.stretches import length, place
from rsse.kernel.residual import CELL, Cells
from rsse.trellis import Floats

NO_SIGNAL = "no signal"
NO_SIGNAL_REMEDY = "check the wiring, the file, --columns and --gain"
TIMING_CAUSES = ("noise", "clock", "skew")  # what a wrong sampling phase may be taken for
_LASTING = 0.8  # of the frame: such a fault has a steady mend
_BRIEF = 1000  # rows: too few to show the clock or the ITI
_WEAK, _STRONG = 0.72, 1.6  # amplitudes, over the usual one
_REMAINDER = 1.4  # times the noise: a fault that leaves no more explains the residual
_ALIKE = (-0.8, 0.35)  # the decided tracks' correlation, outside which no ITI can be measured
_ADAPTIVE = "`rsse fit --adaptive`"


def _variance(means: Cells) -> Floats:
    return np.maximum(means.power - means.mean**2, 1e-30)


def _measure_amplitudes(means: Cells, expected: Expected) -> Floats:
    """Return each head's RMS over the design's on random data."""
    share = np.clip(expected.noise or 0, 0, 1) * (-1 if expected.equalised else 1)
    return np.sqrt(means.power / np.maximum(expected.power + share, expected.power / 2))


def _measure_terms(cells: Cells, expected: Expected) -> dict[str, float]:
    """Return the power of the residual that each fault explains, though its size may drift."""
    found = terms(cells, expected)
    if expected.equalised:  # a fitted equaliser shrinks the signal by the noise's share
        found["own"] = found["own"] + min(cells.error.mean(dtype=float), expected.noise or 0)
    found["own"] = found["own"] / math.sqrt(np.mean(cells.model.T / expected.own_power) + 0.01)

    def get_power(term: np.ndarray) -> float:  # the noise of one cell is not the next one's
        term = term.astype(float)
        products: np.ndarray = term[..., 1:] * term[..., :-1] if term.shape[-1] > 1 else term**2
        return float(products.mean())

    slopes, across = found["slope"], found["other_slope"]
    return {
        "offset": get_power(found["level"]),
        "gain": get_power(found["own"]),
        "clock": float(np.mean(slopes[0] * slopes[1], dtype=float)),
        "late": get_power(across[0] - across[1]) / 4,
        "skew": get_power(slopes[0] - slopes[1]) / 4,
        "iti": get_power(found["other"]),
    }


def _is_gain_exact(means: Cells, noise: float) -> bool:
    """Tell whether the decisions are right but for a gain, which they then measure on any data."""
    gains = 1 + means.own / (means.model + 1e-30)
    remainders = means.error - means.own * (gains - 1)
    is_explained = remainders < _REMAINDER * noise * np.maximum(gains, 1) ** 2
    return bool(np.all(is_explained & (means.power > 4 * noise)))


def _has_signal_colour(means: Cells, expected: Expected) -> bool:
    """Tell whether the heads have about the autocorrelation of random data, at any gain."""
    correlation = np.sum([means.smooth, means.lag2], axis=1) / (means.power.sum() + 1e-30)
    return math.dist(correlation, expected.correlation) < 0.45


def _is_deaf(means: Cells, expected: Expected, head: int) -> bool:
    """Tell a weak head from a zero cycle on its track, in which it still reads the other track."""
    other = expected.taps[:, :, 1 - head]
    iti = other[:, 0] @ other[:, 1] / expected.own_power[1 - head]
    heard = means.shared[head] / means.power[1 - head]
    return not expected.has_null or bool(abs(iti) > 0.08 and heard / iti < 0.5)


def _is_offset(means: Cells, rows: int) -> bool:
    """Unbalanced data has a mean too, but leaves none in the residual."""
    limits = np.sqrt(means.error) * max(2.5 / math.sqrt(rows), 0.12)
    return bool(np.any((np.abs(means.mean) > 0.25) & (means.level * np.sign(means.mean) > limits)))


def cause_of(found: np.ndarray, expected: Expected, noise: float, usual_power: Floats) -> str:
    """Return a fault's name, for the fields of `Cells` over one stretch, or else "noise".

    `noise` is the residual's power on a fault-free capture, and `usual_power` the heads' power.
    """
    cells, means = Cells(*found), Cells(*found.mean(axis=2, dtype=float))
    middle = Cells(*np.median(found, axis=2))  # without the signal at the stretch's ends
    is_faint = middle.power.max() < 0.01
    if is_noise(middle, expected) or (
        is_faint and (expected.adaptive or not _has_signal_colour(middle, expected))
    ):
        return NO_SIGNAL
    rows, variance = found.shape[2] * CELL, _variance(means)
    difference = variance.sum() - 2 * (means.shared[0] - means.mean.prod())
    if difference < min(noise / 2, variance.min() / 100):  # equal tracks have their own noise
        return "doubled"

    # A pattern may be weak, and a gain loop that is out of lock sets any amplitude.
    amplitudes, is_brief = _measure_amplitudes(means, expected), rows <= _BRIEF
    if is_brief:
        amplitudes = np.maximum(amplitudes, np.sqrt(means.power / (usual_power + 1e-30)))
    if amplitudes.min() < 0.4 * min(amplitudes.max(), 1) and amplitudes.max() > _WEAK:
        head = int(amplitudes.argmin())
        return f"dead {'ab'[head]}" if _is_deaf(means, expected, head) else "noise"
    has_amplitude = (is_brief or not expected.adaptive) and _has_signal_colour(means, expected)
    powers, error = _measure_terms(cells, expected), float(means.error.mean())
    if (
        expected.adaptive
        or not _ALIKE[0] < means.cross[0] / (means.model.min() + 1e-30) < _ALIKE[1]
    ):
        del powers["iti"]
    best = max(("offset", "gain", "clock") if is_brief else powers, key=powers.__getitem__)
    min_power = ((0.05 if best in ("offset", "gain", "skew") else 0.012) + 5 / rows) * error
    if best == "gain" and powers[best] > min_power and _is_gain_exact(means, noise):
        return "strong" if means.own.sum() > 0 else "weak"
    if has_amplitude and amplitudes.min() < _WEAK and best != "clock":
        return "weak"
    is_strong = not is_brief and variance.max() > _STRONG**2 * expected.power.max()
    if has_amplitude and is_strong and best == "gain":
        return "strong"
    if _is_offset(means, rows) and not is_strong and powers["offset"] > powers["gain"] / 4:
        return "offset"
    return best if best != "gain" and powers[best] > min_power else "noise"


def _values(values: Floats, digits: int = 3) -> str:
    return ",".join(f"{value:.{digits}g}" for value in values)


class Wording:
    """Words the findings of one frame of so many `rows`."""

    def __init__(self, expected: Expected, rows: int, adc_codes: bool) -> None:
        self._expected, self._rows, self._adc_codes = expected, rows, adc_codes

    def warning(self, cause: str, finding: Finding) -> str:
        lasting = length(finding.stretches) > _LASTING * self._rows
        what, remedy = self._describe(cause, finding.means, lasting)
        return f"{what} {place(finding.stretches, self._rows)}" + f": {remedy}" * bool(remedy)

    def _describe(self, cause: str, means: Cells, lasting: bool) -> tuple[str, str]:
        """Return the measurement, and the remedy or the cause where there is one."""
        expected, amplitudes = self._expected, _measure_amplitudes(means, self._expected)
        match cause.split():
            case ["no", "signal"]:
                return "the samples show no signal", NO_SIGNAL_REMEDY * lasting
            case ["weak" | "strong"]:
                return self._describe_gain(means, lasting)
            case ["offset"]:
                return self._describe_offset(means, lasting)
            case ["doubled"]:
                return "both heads carry one signal", "check the files, --columns and the wiring"
            case ["dead", head]:
                what = (
                    f"head {head} is dead or weak, at {amplitudes.min():.2g} times its usual RMS,"
                )
                return what, "check its wiring, --columns and --gain" * lasting
            case ["late" | "skew"]:
                lead = np.diff(means.other_slope - means.slope)[0]
                return (
                    f"head {'ab'[int(lead < 0)]} is late against the other",
                    "line up the two heads; `rsse fit --equaliser` takes out a steady skew",
                )
            case ["iti"]:
                return (
                    "the heads do not share the tracks as the design's ITI says",
                    "check that neither is late by several samples or inverted (--gain 1,-1), "
                    "and check --iti, which `rsse fit` estimates",
                )
            case ["clock"]:
                remedy = f"{_ADAPTIVE} follows the clock"
                if expected.adaptive:
                    remedy = f"check --oversampling and --timing-gain, which {_ADAPTIVE} sets"
                return "the sampling clock is off the bits", f"rows may slip; {remedy}"
        return self._describe_residual(means, lasting)

    def _get_remedy(self, option: str, change: Floats) -> str:
        design = self._expected.design
        if self._adc_codes and not self._expected.equalised:
            return (
                f"with --adc-codes the design's {option} is not applied, so detect without "
                f"--adc-codes, and with the --{option} that `rsse fit` estimates"
            )
        if self._expected.equalised:
            return f"check --{option}, which `rsse fit` estimates"
        value = _values(design.gain * change)
        if option == "offset":
            value = _values(design.offset + change, 5)
        return f"try --{option} {value}, or let `rsse fit` find it"

    def _describe_gain(self, means: Cells, lasting: bool) -> tuple[str, str]:
        expected, gains = self._expected, _measure_amplitudes(means, self._expected)
        decided = 1 + (means.own + (expected.noise or 0) * expected.equalised) / means.model
        is_exact = _is_gain_exact(means, expected.noise or expected.harmless)
        is_dropout = gains.min() < _WEAK and not lasting
        if is_exact and not is_dropout and np.abs(gains / decided - 1).max() > 0.05:  # not random
            gains = decided
        if np.abs(gains - 1).max() < 0.03:
            return self._describe_residual(means, lasting)
        what = f"the heads have {_values(gains)} times the design's gain"
        if lasting and expected.fixed and gains.max() < 0.5:
            what = f"the capture uses little of the ADC's range, and {what}"
        if lasting:
            return what, self._get_remedy("gain", gains)
        return what, "a dropout" if is_dropout else ""

    def _describe_offset(self, means: Cells, lasting: bool) -> tuple[str, str]:
        expected, offsets = self._expected, means.mean
        excess = means.error.sum() - 2 * (expected.noise or expected.harmless)
        if np.sum(means.level**2) > excess / 3:
            offsets = means.level  # the decisions are right, so the data need not be balanced
        if np.abs(offsets).max() < 0.02:
            return "the baseline moves", "" if expected.adaptive else f"{_ADAPTIVE} follows it"
        what = f"the heads are offset by {_values(offsets)} times the signal's RMS"
        if lasting:
            return what, self._get_remedy("offset", offsets * expected.rms * expected.design.gain)
        return what, "a thermal asperity does so" if np.abs(offsets).max() > 0.4 else ""

    def _describe_residual(self, means: Cells, lasting: bool) -> tuple[str, str]:
        expected, snr_db = self._expected, self._expected.snr_db(means.error.mean())
        what = f"the decisions leave an SNR of {snr_db:.1f} dB"
        if expected.design.snr_db is not None:
            what += f", against the design's {expected.design.snr_db:.1f},"
        if means.error.max() > 2 * means.error.min():
            what += f" mostly on head {'ab'[means.error.argmax()]},"
        if not lasting:
            return what, ""
        again = f"fit again, and if the clock may be off use {_ADAPTIVE}"
        if expected.is_too_noisy:
            return what, f"at the design's SNR about 10% of the bits or more are wrong; {again}"
        return what, (
            f"if only the noise has changed, give --snr {snr_db:.1f}; "
            f"otherwise check --gain and --offset, or {again}"
        )
