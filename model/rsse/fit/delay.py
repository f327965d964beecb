"""Find the delay between a capture and its bits, or the reason why there is none."""

import numpy as np

from rsse import limits
from rsse.errors import InputError
from rsse.fit.excitation import check_informative, find_informative
from rsse.fit.regression import Mask, Regression, shared_rows
from rsse.trellis import Bits, Floats

FEWEST_SYMBOLS = 100
_MOST_OVERSAMPLING = 32
_WINDOW, _WINDOW_COUNT = 1024, 5  # symbols, on which a capture with many slips is matched
_TRIAL = 1 << 14  # symbols spent on each guess at the cause of a mismatch


def whitened(head: Floats) -> Floats:
    """Return what the last few samples do not predict. A smooth signal would match any bits."""
    head = head - head.mean()
    lags = np.arange(5)
    products = np.array([head[lag:] @ head[: len(head) - lag] for lag in lags])
    gram = products[np.abs(lags[1:, None] - lags[1:])]
    predictor = np.linalg.lstsq(gram, products[1:])[0]
    return np.convolve(head, [1, *-predictor])[: len(head)]


def centre_informative(bits: np.ndarray, informative: Mask) -> Floats:
    """Return the informative bits less their mean, and 0 for the others, which match anywhere."""
    mean = bits[informative].mean(axis=0) if informative.any() else 0
    return (bits - mean) * informative[:, None].astype(float)


def _strongest_delay(samples: Floats, bits: Floats) -> int:
    """Return the delay at which heads and centred tracks correlate most surely."""
    size = 1 << (len(samples) + len(bits)).bit_length()
    delays = np.arange(FEWEST_SYMBOLS - len(bits), len(samples) - FEWEST_SYMBOLS + 1)
    tracks = [np.fft.rfft(track, size).conj() for track in bits.T]
    energy = np.zeros(size)
    for head in samples.T:
        spectrum = np.fft.rfft(head, size)
        for track in tracks:
            energy += np.fft.irfft(spectrum * track, size) ** 2
    overlap = np.minimum(len(samples), len(bits) + delays) - np.maximum(delays, 0)
    return int(delays[np.argmax(energy[delays] / overlap)])


def _match(samples: Floats, bits: Bits) -> int | None:
    """Return the strongest delay, if chance cannot explain the fit around it."""
    if min(len(samples), len(bits)) < FEWEST_SYMBOLS:
        return None
    samples = np.stack([whitened(head) for head in samples.T], axis=1)
    informative = find_informative(bits)
    delay = _strongest_delay(samples, centre_informative(bits, informative))
    mask = informative.take(np.arange(len(samples)) - delay, mode="clip")
    fit = Regression(samples, bits, range(delay - 3, delay + 4), mask)
    if fit.rows < FEWEST_SYMBOLS // 2:
        return None
    # Twice the log of the likelihood ratio: unrelated files stay far below at any delay.
    evidence = -fit.rows * np.log(fit.unexplained).sum()
    return delay if evidence > 160 and fit.unexplained.min() < 0.9 else None


def _match_window(samples: Floats, bits: Bits) -> int | None:
    """Return the delay of one window of the bits. With many slips no delay holds for long."""
    rows = np.flatnonzero(find_informative(bits))
    if len(rows) > 2 * _WINDOW:
        for start in rows[np.linspace(0, len(rows) - _WINDOW, _WINDOW_COUNT, dtype=int)].tolist():
            if (delay := _match(samples, bits[start : start + _WINDOW])) is not None:
                return delay - start
    return None


def _check_not_repeated(bits: Bits) -> None:
    run = int(np.gcd.reduce(np.diff(np.flatnonzero(np.diff(bits, axis=0).any(axis=1)))))
    if run > 1:
        raise InputError(
            f"every bit is repeated {run} times, so the files look oversampled; "
            "give each bit once, and add --adaptive"
        )


def _mismatch(samples: Floats, bits: Bits) -> str:
    """Return the likeliest reason why the capture does not follow these bits."""
    need = "a fit without --adaptive needs one sample a bit, so add that"
    if len(samples) > 500 and _match(samples[:500], bits[:_TRIAL]) is not None:
        return (
            "the capture matches its bits only at its start: its clock drifts against the bits, "
            f"or the rest belongs to other data; {need}"
        )
    lengths = max(len(samples) / len(bits), 0.5)
    for rate in (*range(2, _MOST_OVERSAMPLING + 1), lengths, 1.5, 2.5, 0.5):
        picks = (np.arange(min((len(samples) - 1) / rate, _TRIAL)) * rate).round().astype(int)
        if _match(samples[picks], bits[:_TRIAL]) is not None:
            state = "oversampled" if rate > 1 else "undersampled"
            remedy = (
                need if rate > limits.OVERSAMPLING[0] else "the detector needs one sample a bit"
            )
            return f"the capture is {state}, with {rate:.5g} samples a bit; {remedy}"
    if _match(samples[:_TRIAL], np.cumprod(-bits[:_TRIAL], axis=0, dtype=np.int8)) is not None:
        return "the bits mark transitions (NRZI); give the level written on each track instead"
    # A target of six taps cannot make neighbouring samples more alike than 0.9.
    if np.mean(samples[1:] * samples[:-1]) > 0.92:
        return f"the capture does not match its bits, and is smooth as if oversampled; {need}"
    return (
        "the capture does not match its bits at any delay: check that the two files belong "
        "together, and add --adaptive unless the capture has one sample a bit"
    )


def find_delay(samples: Floats, bits: Bits) -> int:
    """Return the delay of a strong tap in some part of heads of zero mean and unit power."""
    check_informative(bits, FEWEST_SYMBOLS)
    _check_not_repeated(bits)
    if (delay := _match(samples, bits)) is None and (delay := _match_window(samples, bits)) is None:
        raise InputError(_mismatch(samples, bits))
    rows = shared_rows(len(samples), len(bits), range(delay, delay + 1))
    shared = bits[rows.start - delay : rows.stop - delay]
    check_informative(shared, FEWEST_SYMBOLS)
    _check_not_repeated(shared)
    return delay
