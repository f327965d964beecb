"""How a fit's residual departs from the white, even noise that the detector assumes."""

from collections.abc import Iterator

import numpy as np

from rsse.trellis import Floats

MATTERS = 0.02  # a misfit of this share of the noise costs about 0.1 dB
_LAGS = 8
_SEGMENT = 128  # samples in each of the pieces whose spectra are averaged
_PARTS = 8
_SIGMAS = 5  # a departure must be this far beyond chance, and also large enough to matter


def correlation(residual: Floats) -> tuple[float, int]:
    """Return the residual's largest autocorrelation over the first lags, and its lag."""
    power = max(np.vdot(residual, residual), np.finfo(float).tiny)
    values = [np.vdot(residual[lag:], residual[:-lag]) / power for lag in range(1, _LAGS + 1)]
    index = int(np.argmax(np.abs(values)))
    return float(values[index]), index + 1


def spectrum(residual: Floats) -> tuple[Floats, Floats]:
    """Return frequencies, and each column's power at them. White noise gives its variance."""
    window = np.hanning(_SEGMENT)[:, None]
    pieces = residual[: len(residual) // _SEGMENT * _SEGMENT].reshape(-1, _SEGMENT, 2)
    power = np.mean(np.abs(np.fft.rfft(pieces * window, axis=1)) ** 2, axis=0)
    return np.linspace(0, 0.5, len(power)), power / np.sum(window**2)


def colour(residual: Floats, matters: float) -> Iterator[str]:
    """Yield a warning if the residual's correlation is past `matters`."""
    value, lag = correlation(residual)
    if abs(value) > max(_SIGMAS / np.sqrt(residual.size), matters):
        yield (
            f"the residual is coloured (correlation {value:+.2f} at lag {lag}), but the detector "
            "assumes white noise: expect more errors than this SNR suggests"
        )


def heavy_tailed(residual: Floats) -> bool:
    """Tell whether the residual's kurtosis is clearly above a Gaussian's, as with jitter."""
    excess = np.mean(residual**4) / np.mean(residual**2) ** 2 - 3
    return bool(excess > max(_SIGMAS * np.sqrt(24 / residual.size), 0.05))


def uneven(residual: Floats) -> Iterator[str]:
    """Yield a warning if the residual's power changes along the fitted rows."""
    chance = _SIGMAS / np.sqrt(len(residual))
    parts = np.array([np.mean(part**2) for part in np.array_split(residual, _PARTS)])
    if parts.max() > parts.min() * max(np.exp(1.5 * chance * np.sqrt(_PARTS)), 2):
        yield (
            f"the fit is much worse in part {parts.argmax() + 1} of {_PARTS} of the capture than "
            f"in part {parts.argmin() + 1}: its error has "
            f"{parts.max() / parts.min():.1f} times the power"
        )


def between_heads(residual: Floats) -> Iterator[str]:
    """Yield a warning if the heads' noises are related, or unequal."""
    chance = _SIGMAS / np.sqrt(len(residual))
    power = np.mean(residual**2, axis=0) + 1e-12 * np.mean(residual**2)
    shared = np.mean(residual[:, 0] * residual[:, 1]) / np.sqrt(power.prod())
    if abs(shared) > max(chance, 0.1):
        yield f"the heads share noise (correlation {shared:+.2f}), but the detector assumes not"
    if abs(imbalance := np.log(power[0] / power[1])) > max(2 * chance, np.log(1.26)):
        yield (
            f"head {'a' if imbalance > 0 else 'b'} is {abs(imbalance) * 10 / np.log(10):.1f} dB "
            "noisier than the other, but the detector weighs both alike"
        )
