"""Written bits that are one period of a pattern, such as a PRBS. The capture shows if they are."""

import numpy as np

from rsse.engines.segmentation import CHANCE_DEVIATIONS
from rsse.engines.stretches import runs
from rsse.trellis import Bits, Floats

_FEWEST = 16  # rows of a period cut by the capture's edge, for it to be judged


def _alignment(heads: Floats, tracks: Floats) -> tuple[int, bool]:
    """Return the phase at which the heads follow the repeated tracks best, and if crosswise.

    Both tracks count together, since one is often the other's pattern at another phase.
    """
    period = tracks.shape[1]
    phases = np.arange(heads.shape[1]) % period
    folded = np.array([np.bincount(phases, head, period) for head in heads])
    size = 1 << (2 * period - 1).bit_length()  # a period is often a prime, and slow to transform
    spectra, fits = np.fft.rfft(tracks, size).conj(), np.zeros((2, period))
    for head, values in enumerate(folded):
        spectrum = np.fft.rfft(np.tile(values, 2), size)
        for track in range(2):
            fits[head ^ track] += np.abs(np.fft.irfft(spectrum * spectra[track], size)[:period])
    crosswise = bool(fits[1].max() > 1.2 * fits[0].max())
    best = fits[int(crosswise)]
    # Bits that hold several periods tie. Then take the phase that begins earliest in them.
    ties = np.flatnonzero(best >= (1 - 1e-9) * best.max())
    return int(ties[np.argmin((_FEWEST - 1 - ties) % period)]), crosswise


def _span(head: Floats, track: Floats, phase: int) -> range | None:
    """Return the rows in which a head follows a track period after period."""
    period = len(track)
    edges = np.arange(phase - period * (phase >= _FEWEST), len(head) - _FEWEST + 1, period)
    if len(edges) < 2:
        return None
    products = head * np.resize(np.roll(track, phase), len(head))
    products *= np.sign(products.sum())
    cuts = np.maximum(edges, 0)
    sums, energies = np.add.reduceat(products, cuts), np.add.reduceat(head**2, cuts) + 1e-30
    rows = np.diff(cuts, append=len(head))
    likeness = sums / np.sqrt(energies * rows)

    if sums[best := int(sums.argmax())] <= 0:
        return None

    def get_usual_likeness(periods: range) -> float | None:
        """Return that of the other `periods`, if they match as well as a repeated pattern would.

        That is beyond chance, about as closely as the best, and nearly all. Quiet ones have no say.
        """
        rest = [index for index in periods if index != best]
        if not rest or sums[rest].sum() < CHANCE_DEVIATIONS * np.sqrt(energies[rest].sum()):
            return None
        usual = float(np.average(likeness[rest], weights=energies[rest]))
        is_close = usual >= 0.6 * (likeness[best] - 4 / np.sqrt(rows[best]))
        is_even = np.average(likeness[rest] > usual / 2, weights=energies[rest]) >= 0.75
        return usual if is_close and is_even else None

    # The bits may match once without repeating. With slips, only the nearby periods match.
    nearby = next(range(*run) for run in runs(likeness >= likeness[best] / 2) if run[1] > best)
    if not (usual := get_usual_likeness(range(len(sums))) or get_usual_likeness(nearby)):
        return None
    slopes = sums / rows
    least = (0.9 - 2 / usual / np.sqrt(rows)).clip(0.3) * np.average(slopes, weights=energies)
    full = np.flatnonzero(slopes >= np.minimum(least, slopes.max()))
    return range(edges[full[0]], np.append(edges, len(head))[full[-1] + 1])


def _find_steady_rows(signal: np.ndarray, bits: Bits) -> range | None:
    """Return the rows in which `signal` follows the repeated `bits` at their best phase."""
    if not (len(signal) and len(bits)):
        return None
    heads = np.array([head / (np.abs(head).max() or 1) for head in signal.T])
    heads -= heads.mean(axis=1, keepdims=True)
    tracks = np.array([(track - track.mean()) / (track.std() or 1) for track in bits.T])
    phase, crosswise = _alignment(heads, tracks)
    pairs = zip(heads[::-1] if crosswise else heads, tracks, strict=True)
    spans = [_span(head, track, phase) for head, track in pairs if track.any()]
    return spans[0] if spans and all(spans) else None


def repeats(signal: np.ndarray, bits: Bits) -> range | None:
    """Return the rows of `signal` in which `bits` come again and again, or None if they do not.

    `signal` holds samples or decisions, a row a bit. The range starts with a period, and so
    perhaps before row 0; from samples it is late by the channel's strongest tap. The bits written
    over it are `np.resize(bits, (len(rows), 2))`.

    >>> bits = np.random.default_rng(1).choice([-1, 1], (100, 2))
    >>> repeats(np.tile(bits, (5, 1))[30:], bits), repeats(np.r_[bits, bits[::-1]], bits)
    (range(-30, 470), None)
    """
    if len(signal) == len(bits) or (rows := _find_steady_rows(signal, bits)) is None:
        return None
    # Beyond a slip, the pattern goes on at another phase.
    start, stop = rows.start, rows.stop
    if _find_steady_rows(signal[: max(start, 0)], bits):
        start = start % len(bits) - len(bits)
    if _find_steady_rows(signal[stop:], bits):
        stop = len(signal)
    return range(start, stop)
