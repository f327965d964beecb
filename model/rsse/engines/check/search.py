"""Finds the cells whose residual is not the noise of a sound capture.

Each test scores every cell, and marks the stretches in which the scores exceed a *drift* by
*enough* in all. The drift is the smallest fault that is worth a warning, however long it lasts.
Enough is what Gaussian chance would reach once in e^_EVIDENCE cells.
"""

import math
from functools import cached_property

import numpy as np

from rsse.engines.check.expected import Expected, own_excess
from rsse.engines.stretches import joined, runs
from rsse.kernel.residual import CELL, Cells
from rsse.trellis import Floats, Ints

_EVIDENCE = 30
_NOISIER = 10 ** (1 / 10)  # a capture with this many times the design's noise is not its own
_NOISELESS = 0.1  # of the harmless noise. Below this, the residual is rounding and clipping.
_LOUD, _LOUDER = 1.9, 1.35  # the burst of noise that is best found, and the drift that does so
_FADE = 1.3  # a gain loop turns a slow fade, which it is there to follow, into a change of noise
_MISFIT = 0.3  # the drift of a term, over the noise's deviation. It costs 0.4 dB.
_MOST_GAIN = 0.055  # of that drift. In strong noise, the decisions hide most of a wrong gain.
_HELD_GAIN = 0.18  # the same behind a gain loop, which repetitive data holds while a fade goes on
_MISFIT_BETWEEN = 0.12  # that of the ITI. It is faint, but all that shows a head to be late.
_REPEATS = 0.5  # a track whose decisions repeat more than this holds a pattern
_PATTERN_NOISE = 2.5  # jitter doubles with a transition at every bit
_PATTERN_MISFIT = 0.02  # of the signal's power: a fit is right on average, not at each frequency
_QUIET = 0.38  # of a track's power on random data
_UNEXPLAINED = 0.3  # of a faded signal, at least
_SMOOTHER = 0.65  # of the roughness of a zero cycle
_STRONG = 1.3  # of the signal's power
_BIASED = 0.4  # of the signal's RMS, over three cells
_VANISHED, _STILL = 0.2, 0.06  # of the noise
_BURST = 2.5  # cells. A burst of the trellis's own errors spans fewer.
_GROUP = 16  # cells, whose mean power has a deviation of 3%
_SAMPLED = 256  # cells, or groups, behind a quantile


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Return a quantile along the last axis, from evenly spaced values."""
    ordered = np.sort(values[..., :: values.shape[-1] // (2 * _SAMPLED) + 1])
    return ordered[..., int(share * ordered.shape[-1])]


def _variance(scores: np.ndarray) -> float:
    """Return the scores' variance from cell to cell, which no slow or short fault changes."""
    steps: np.ndarray = abs(np.diff(scores[..., :_SAMPLED]))
    steps = np.sort(steps[steps >= 0])  # without NaN
    return (
        float(steps[len(steps) // 2]) ** 2 / 0.91 if len(steps) > _GROUP else 0
    )  # as for a Gaussian


def _per_head(values: Floats) -> np.ndarray:
    return values.astype(np.float32)[:, None]


def terms(cells: Cells, expected: Expected) -> dict[str, np.ndarray]:
    """Return the size of each head's residual along five signals, each of unit power."""
    own, slope = np.sqrt(expected.own_power), np.sqrt(expected.slope_power)
    sizes = {"level": np.ones(2), "own": own, "other": own[::-1]}
    sizes |= {"slope": slope, "other_slope": slope[::-1]}
    # Where the tracks are alike, a wrong gain would pass for another ITI.
    cells = cells._replace(other=cells.other - cells.own * cells.cross / (cells.model + 1e-6))
    return {name: getattr(cells, name) * _per_head(1 / size) for name, size in sizes.items()}


class Search:
    """One search of many cells. `quietest` is the least noise that earlier cells have shown."""

    def __init__(self, cells: Cells, expected: Expected, quietest: float) -> None:
        self._cells, self._expected = cells, expected
        # Where a track reads next to nothing, its decisions follow the noise and prove nothing.
        heard = cells.error + 2 * cells.own + cells.model
        quiet = _per_head(_QUIET * expected.own_power)
        self._quiet = heard < quiet + np.float32(min(expected.noise or 0.1, expected.max_noise))
        self._quiet &= expected.has_null
        self._error, at = cells.error.copy(), np.flatnonzero(self._quiet)
        self._error.flat[at] = np.clip(heard.flat[at], 0, self._error.flat[at])
        varies = (
            np.minimum(cells.model, cells.power - cells.mean**2 / 2) > quiet * expected.has_null
        )
        self._random = (cells.repeats < _REPEATS) & varies & ~self._quiet
        self._plain = self._random[0] & self._random[1]

        plain = int(np.count_nonzero(self._plain))
        patterned = len(self._plain) - plain
        self._lively = plain >= max(min(_GROUP, patterned), patterned / 100)
        error = self._error.compress(self._plain, axis=1) if self._lively else self._error
        size = min(_GROUP, error.shape[1])
        groups = error[:, : error.shape[1] // size * size].reshape(2, -1, size)
        groups = groups[:, :: groups.shape[1] // _SAMPLED + 1].mean(axis=2)
        self._usual: Floats = _quantile(groups, 0.5).astype(float)  # each head's noise
        # Jitter makes the power vary more from cell to cell than white noise does.
        logs = np.log(error[:, : 2 * _SAMPLED] + 1e-30)
        self._uneven = min(max(_variance(logs) * CELL / 2, 1), 4)
        self._chance = 1 + 5 * math.sqrt(self._uneven / (error.shape[1] * CELL))

        if self._lively:
            quietest = min(quietest, 1.2 * float(_quantile(groups.mean(axis=0), 0.05)))
        self.quietest = quietest
        least = expected.harmless * (_NOISELESS if expected.noise else 0.5)
        if expected.noise and not expected.design.soft:  # bits need not know of harmless noise
            least = max(least, min(2 * expected.noise, expected.harmless) / _NOISIER)
        self._allowed = max(expected.noise or min(quietest, expected.max_noise), least)
        if expected.is_too_noisy:  # such an SNR vouches for nothing
            self._allowed = 1.5 * expected.harmless
        self._min_cells = min(_BURST, len(self._plain) - 0.5)

    @property
    def noise(self) -> float:
        """The power of the noise on a fault-free capture, as far as it is known."""
        expected = self._expected
        noise = max(self._usual.mean(), expected.noise or 0, _NOISELESS * expected.harmless)
        return float(min(noise, self._allowed))

    def get_usual_power(self) -> Floats:
        """Return each head's median power, which depends on the data."""
        return _quantile(self._cells.power, 0.5).astype(float)

    @property
    def random_error(self) -> Floats:
        """The sum of the residual's power over the cells of random data, and their count."""
        return np.array([self._cells.error.mean(axis=0) @ self._plain, self._plain.sum()])

    @cached_property
    def _jitter(self) -> float:
        """The share of the noise that is jitter, as far as the random cells show it."""
        cells, expected = self._cells, self._expected
        if not self._lively or self._usual.mean() > _NOISIER * self._allowed:
            return 0
        some = np.flatnonzero(self._plain)[: 2 * _SAMPLED]
        if not expected.equalised:  # it has the signal's colour
            echo = _quantile(cells.echo[:, some] / (cells.error[:, some] + 1e-30), 0.5)
            return float(np.clip(np.mean(echo / (expected.colour + 1e-9)), 0, 1))
        if len(some) < _GROUP:
            return 0
        # A transition that moves adds nothing along the signal itself.
        along = _variance(cells.own[:, some]) * CELL
        return max(0.85 - along / (np.mean(self._usual * expected.own_power) + 1e-30), 0) / 0.85

    @property
    def has_noise(self) -> bool:
        """Whether samples are too noisy to come out equal, time after time."""
        least = _NOISELESS * self._expected.harmless + self._expected.step**2 / 4
        return self._lively and bool(self._usual.max() > least)

    def stretches(self) -> Ints:
        """Return the start and the stop of each stretch of cells that should not be trusted."""
        if self._expected.is_too_noisy and self._error.mean() > _NOISIER * self._allowed:
            return np.array([[0, len(self._plain)]])
        if not self._marks(0, self._allowed).any():
            return joined()
        # Only now is it worth the time to ask how much of this the trellis itself would do.
        expected, allowed = self._expected, self._allowed
        usual = max(min(allowed, self._usual.mean()), expected.harmless / 2)
        excess = own_excess(expected, max(usual, 2 * expected.harmless), 1 << 17).sum(axis=0)
        sums = np.cumsum(np.r_[0, excess / usual - 2 * (_LOUDER - 1)])
        burst = np.max(sums - np.minimum.accumulate(sums))
        allowed += max(own_excess(expected, allowed, 1 << 15).mean(), 0)
        return joined(runs(self._marks(burst, allowed)), gap=_GROUP // 2)

    def _marks(self, burst: float, allowed: float) -> np.ndarray:
        marked = np.zeros(len(self._plain), bool)
        self._mark_loud(marked, burst, allowed)
        self._mark_misfits(marked, 1.2 + burst / 10)
        self._mark_still(marked)
        if (self._quiet[:, 2:] & self._quiet[:, 1:-1] & self._quiet[:, :-2]).any():
            self._mark_faded(marked)
            self._mark_deaf(marked)
        return marked

    def _mark_loud(self, marked: np.ndarray, burst: float, allowed: float) -> None:
        """Mark more noise than the capture's usual, or than is `allowed` if the usual is more."""
        expected = self._expected
        usual = self._usual if self._lively else np.minimum(self._usual, allowed)
        noise = _per_head(np.maximum(usual, expected.harmless / 2))
        clusters = 1 if expected.adaptive else 1 + min(burst, 1) / 6  # in which bursts come
        noise *= _FADE if expected.adaptive else clusters
        if self._lively and usual.mean() > _NOISIER * allowed * self._chance:
            noise[:] = allowed * math.sqrt(_NOISIER) / _LOUDER
        ratios = self._error / noise
        strong = self._cells.power[0] + self._cells.power[1] > 2 * _STRONG
        if len(patterned := np.flatnonzero(~self._plain)):
            share = _PATTERN_MISFIT + min(allowed, expected.max_noise) * expected.equalised
            misfit = share * self._cells.model[:, patterned].max(axis=0)
            lenient = _PATTERN_NOISE * noise + misfit
            clear = strong[patterned] & ~self._quiet[:, patterned].any(axis=0)
            ratios[:, patterned] *= noise / np.where(clear, noise + misfit / 4, lenient)
        enough = self._uneven * 2 * _EVIDENCE / (CELL * (1 - 1 / _LOUD))
        mark, both = expected.residual.mark, ratios[0] + ratios[1]
        for scores, drift in ((ratios[0], _LOUDER), (ratios[1], _LOUDER), (both, 2 * _LOUDER)):
            mark(scores, drift, (1.5 + burst / 3) * enough, marked, cells=self._min_cells)
        # Those bursts are worst where the signal is weak, and a thermal asperity makes it strong.
        mark(both * strong, 2 * _LOUDER, (2 + burst / 2) * enough, marked)
        mark(both, 2 * _LOUDER, (8 + 3 * burst) * enough, marked)
        # The decisions take most of its tail for data, which then has a mean that is rare in data.
        mean = self._cells.mean
        biased = np.abs(mean[:, :-2] + mean[:, 1:-1] + mean[:, 2:]) > 3 * _BIASED
        for scores in ratios[:, 1:-1] * biased:
            mark(
                scores,
                _LOUDER / clusters,
                max(burst, 1) * enough / clusters,
                marked[1:-1],
                cells=self._min_cells,
            )

    def _mark_misfits(self, marked: np.ndarray, caution: float) -> None:
        """Mark a residual that follows a constant, either track's signal, or their slopes."""
        expected, found = self._expected, terms(self._cells, self._expected)
        deviation = math.sqrt(max(self._usual.mean(), expected.harmless))
        margin = 1.25 * (_FADE if expected.adaptive else 1)
        # A fitted equaliser shrinks the signal by the noise's share of it.
        shrunk = margin * self.noise * expected.equalised
        tracks, either = np.flatnonzero(~self._random), np.flatnonzero(~self._plain)
        for name, term in found.items():  # a pattern is no evidence, for or against
            if name in ("own", "slope"):
                term.flat[tracks] = np.nan
            else:
                term[:, either] = np.nan

        def mark(scores: np.ndarray, drift: float, noises: float, bias: float = 0) -> None:
            variance = max(_variance(scores), noises * deviation**2 / CELL)
            enough = caution * _EVIDENCE * variance / (2 * drift)
            for sign, least in ((1, drift), (-1, drift + bias)):
                expected.residual.mark(scores, least, enough, marked, sign, self._min_cells)

        if expected.adaptive:  # its weights take out a skew or another ITI, in their own time
            mark(found.pop("slope").sum(axis=0), 2 * _MISFIT * deviation, 2.6)
            del found["other"]
        else:
            # The shrinkage varies with frequency, so it leaks into the ITI if the tracks are alike.
            alike = abs(float(self._cells.cross.sum() / (self._cells.model.sum() + 1e-6)))
            drift = _MISFIT_BETWEEN * deviation + alike * shrunk
            mark(found["other"].sum(axis=0), 2 * drift, 2.6)
        for name, term in found.items():
            drift = _MISFIT * deviation
            if name == "own":
                drift = _HELD_GAIN if expected.adaptive else min(drift, _MOST_GAIN)
            for scores in term:
                mark(scores, drift, 1.3, shrunk * (name == "own"))
        mark(found["other_slope"][0] - found["other_slope"][1], 2 * _MISFIT_BETWEEN * deviation, 4)

    def _mark_still(self, marked: np.ndarray) -> None:
        """Mark a signal that saturates so deeply that it has lost its noise."""
        cells = self._cells
        still = cells.power - cells.mean**2 < _per_head(_STILL * self._usual)
        if self.has_noise and still.any() and self._jitter < 0.5:
            marked |= (still & (np.abs(cells.mean) > 0.97 * self._expected.limit)).any(axis=0)

    def _mark_faded(self, marked: np.ndarray) -> None:
        """Mark a quiet head that has lost its noise too, or that has the signal's colour.

        A zero cycle is as quiet, but leaves the noise as it was.
        """
        cells, expected, jitter = self._cells, self._expected, self._jitter
        variance, random = np.abs(cells.power - cells.mean**2) + 1e-30, self._random[::-1]
        lags = zip(expected.echo.tolist(), (cells.smooth, cells.lag2), strict=True)
        rough = variance - sum(weight * (lag - cells.mean**2) for weight, lag in lags)

        # Jitter and the other track have the signal's colour, and are as far from rough.
        heard = (cells.shared - cells.mean * cells.mean[::-1]) / variance[::-1]
        designed = _per_head(expected.power - expected.own_power)
        own = np.maximum(variance - random * variance[::-1] * np.minimum(designed, 2 * heard**2), 0)
        least = np.minimum(own, _per_head(0.6 * (1 - jitter) * self._usual))
        white = np.maximum(own - _per_head(3 * jitter * self._usual), least)
        tone = cells.repeats > _REPEATS  # a pattern's own signal may be as smooth
        white = np.where(tone, np.minimum(white, 1.2 * cells.error), white)
        sound = _per_head(1 - expected.noise_colour) * white
        sound += _per_head(1 - expected.colour) * (variance - white)

        judged = (random | self._quiet[::-1]) & (~tone | (cells.error > _UNEXPLAINED * variance))
        judged &= variance > 1e-4 * cells.power + 1e-24
        scores = np.where(judged, _SMOOTHER - rough / sound, _SMOOTHER - 1)
        chance = max(float(expected.echo @ expected.echo), 3 * expected.equalised) / CELL
        enough = _EVIDENCE * chance / (2 * (1 - _SMOOTHER))
        scores[cells.power < _VANISHED * self._usual.min() * self.has_noise] = enough
        scores[~self._quiet] = _SMOOTHER - 1
        for each in (*scores, scores[0] + scores[1]):
            expected.residual.mark(each, 0, enough, marked, cells=self._min_cells)

    def _mark_deaf(self, marked: np.ndarray) -> None:
        """Mark a quiet head that does not hear the other track as the design says."""
        cells, expected = self._cells, self._expected
        for head, other in ((0, 1), (1, 0)):
            if not (alone := self._quiet[head] & self._random[other]).any():
                continue
            theirs = expected.taps[:, :, other]
            iti = float(theirs[:, 0] @ theirs[:, 1] / expected.own_power[other])
            variance = cells.power - cells.mean**2
            signal = np.maximum(variance[other] - self._usual[other], _QUIET / 2)
            scores = ((cells.shared[head] - cells.mean.prod(axis=0)) / signal - iti) * alone
            chance = 4 * float(np.median(variance[head, alone])) / CELL
            for sign in (-1, 1):
                # An equaliser's two outputs share noise, which seems to add to the ITI.
                margin = 0.02 if sign * iti < -0.1 else 0.04 + self._allowed / 2
                drift = max(abs(iti) / 2, 0.06) + margin * expected.equalised
                enough = max(_EVIDENCE * chance / (2 * drift), 1)
                expected.residual.mark(scores, drift, enough, marked, sign)
