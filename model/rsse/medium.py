"""A perpendicular recording medium under two heads, and their sampling. Times are in bits."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from rsse import limits
from rsse.errors import InputError, real_number, suggestion
from rsse.options import Parsed, PerHead, per_head
from rsse.trellis import SYMBOL_BITS, Bits, Floats

_STEEPNESS = 0.954  # a transition reads erf(0.954·t / t50)
_SETTLED = 3.6  # times t50 from its centre, a transition is within 1e-6 of its end
_STEADY = ("t50", "iti", "jitter", "skew")


@dataclass(frozen=True, repr=False)
class Medium:
    """What simulated raw read-back is read from. docs/medium.md has the equations.

    `t50` is the time in which a transition goes from −½ to +½, and `iti` the share of the other
    track that a head reads. Each takes one value, or one a head. `jitter` is the deviation of a
    transition's position. Head b samples `skew` earlier than head a.

    The others are what the adaptive front end is for: `oversampling` samples a bit, on a clock that
    is `ppm` slow; the heads' `asymmetry`; AC coupling at `highpass` times the bit rate; and slow
    swings of the clock (`wander`), the ITI (`runout`) and the gain (`fade`), `period` bits long.

    >>> Medium.parse("t50=1.1/1.35,iti=0.2,skew=0.4")
    Medium(t50=(1.1, 1.35), iti=(0.2, 0.2), jitter=0.0, skew=0.4)
    """

    t50: Parsed[tuple[float, float], PerHead] = field()
    iti: Parsed[tuple[float, float], PerHead] = 0.0  # type: ignore[assignment]
    jitter: float = 0.0
    skew: float = 0.0
    _: KW_ONLY
    oversampling: float = 1.0
    ppm: float = 0.0
    wander: float = 0.0
    runout: float = 0.0
    asymmetry: float = 0.0
    fade: float = 0.0
    highpass: float = 0.0
    period: float = 50_000.0

    def __post_init__(self) -> None:
        held = vars(self)  # frozen for everyone else
        for name, span in limits.MEDIUM.items():
            what = f"the medium's {name}"
            if name in ("t50", "iti"):
                held[name] = tuple(real_number(what, v, *span) for v in per_head(what, held[name]))
            else:
                held[name] = real_number(what, held[name], *span)
        if "period" in self._given() and not self.swings:
            raise InputError("the medium's period is that of wander, runout and fade: give one")
        if 2 * math.pi * abs(self.wander) >= self.period:
            raise InputError("the medium's wander would turn its clock back: give a longer period")

    def _given(self) -> dict[str, Any]:
        """Return the keys that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {f.name: v for f, v in values if set(np.ravel(v).tolist()) != {f.default}}

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in _STEADY} | self._given()
        return f"Medium({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @classmethod
    def parse(cls, value: str | Medium) -> Medium:
        """Return the medium of text such as `t50=1.2,iti=0.15/0.35,jitter=0.1`."""
        if isinstance(value, Medium):
            return value
        names, given = [each.name for each in fields(cls)], {}
        for item in str(value).split(","):
            name, equals, text = (part.strip() for part in item.partition("="))
            if equals and name not in names:
                raise InputError(f"a medium has no {name!r}: {suggestion(name, names)}")
            if name in given:
                raise InputError(f"the medium gives {name} twice")
            try:
                numbers = [float(part) for part in text.split("/")]
            except ValueError:
                example = "t50=1.1/1.35,iti=0.2,jitter=0.1,skew=0"
                raise InputError(f"medium {value!r} is not of the form {example}") from None
            given[name] = numbers if len(numbers) > 1 else numbers[0]
        if "t50" not in given:
            raise InputError("a medium needs t50, its transitions' width in bits, such as t50=1.2")
        return cls(**given)  # type: ignore[arg-type]

    def __str__(self) -> str:
        """The text that `parse` reads back equal."""
        both = {name: dict.fromkeys(np.ravel(v).tolist()) for name, v in self._given().items()}
        return ",".join(f"{name}={'/'.join(map(repr, v))}" for name, v in both.items())

    @property
    def steady(self) -> bool:
        """Whether this is a linear channel that never changes, with one sample a bit."""
        return set(self._given()) <= set(_STEADY)

    @property
    def swings(self) -> bool:
        """Whether anything changes slowly, over the `period`."""
        return bool(self.wander or self.runout or self.fade)

    @property
    def samples_a_bit(self) -> float:
        """The clock's true mean rate."""
        return self.oversampling / (1 + self.ppm / 1e6)

    @property
    def reach(self) -> int:
        """How many bits on either side of a sample add to it."""
        return math.ceil(_SETTLED * np.array(self.t50).max() + abs(self.skew) + 0.5)

    @cached_property
    def pulses(self) -> Floats:
        """What a bit of +1 reads, from `reach` samples before its own: [lag, head, track]."""
        return self._mixed(own_responses(self)[0])

    @cached_property
    def slopes(self) -> Floats:
        """What a rising transition into a bit adds for each unit of jitter, indexed as `pulses`."""
        return self._mixed(own_responses(self)[1])

    @property
    def signal_rms(self) -> Floats:
        """Each head's RMS on random data, without noise or jitter."""
        if not self.highpass:
            return np.sqrt(np.sum(self.pulses**2, axis=(0, 2)))
        pole, lags = math.exp(-2 * math.pi * self.highpass), np.arange(len(self.pulses))
        apart = np.abs(lags[:, None] - lags)
        alike = (1 + pole) / 2 * np.where(apart, (pole - 1) / 2 * pole ** (apart - 1.0), 1)
        return np.sqrt(np.einsum("iht,ij,jht->h", self.pulses, alike, self.pulses))

    @property
    def signal_mean(self) -> Floats:
        """Each head's mean on random data, which its asymmetry gives it."""
        power = np.sum(self.pulses**2 + (self.jitter * self.slopes) ** 2 / 2, axis=(0, 2))
        return power * (0 if self.highpass else self.asymmetry)

    def noise_sigma(self, snr_db: float) -> float:
        """Return each head's white noise, from SNR = ‖p‖² / 2σ². That leaves the jitter out."""
        snr_db = real_number("snr", snr_db, *limits.SNR_DB)
        energy = np.sum(self.pulses.diagonal(axis1=1, axis2=2) ** 2) / 2
        return math.sqrt(energy / (2 * 10 ** (snr_db / 10)))

    def _mixed(self, own: Floats) -> Floats:
        return own[:, :, None] * [[1, self.iti[0]], [self.iti[1], 1]]


def own_responses(medium: Medium, late: float = 0.0) -> tuple[Floats, Floats]:
    """Return `pulses` and `slopes` as [lag, head], for a lone track that is sampled `late`."""
    erf, t50 = np.vectorize(math.erf), np.array(medium.t50)
    lags = np.arange(-medium.reach, medium.reach + 1)[:, None]
    rising, falling = (
        _STEEPNESS * (lags + np.array([shift, shift - medium.skew])) / t50
        for shift in (late + 0.5, late - 0.5)
    )
    rate = 2 / math.sqrt(math.pi) * _STEEPNESS / t50
    return (erf(rising) - erf(falling)) / 2, rate * np.exp(-(rising**2))


def convolve(matrices: Floats, signals: np.ndarray) -> Floats:
    """Return Σ `matrices[k]` · `signals[n − k]` for every n at which all those signals exist."""
    if len(signals) < len(matrices):
        return np.empty((0, 2))
    rows = (
        np.convolve(signals[:, 0], row[:, 0], "valid")
        + np.convolve(signals[:, 1], row[:, 1], "valid")
        for row in matrices.swapaxes(0, 1)
    )
    return np.stack(list(rows), axis=1)


def written(
    medium: Medium, lengths: list[int], reach: int, free_start: bool, rng: np.random.Generator
) -> Iterator[tuple[Bits, Floats]]:
    """Yield pieces of `lengths` bits, with `reach` more on each side, and their transitions' moves.

    The tracks go on with random data after the last bit, and with `free_start` before the first.
    """
    data, shifts = rng.spawn(2)
    before = data.integers(4 if free_start else 1, size=reach + 1)
    bits = SYMBOL_BITS[np.r_[before, data.integers(4, size=reach)]]
    moves = shifts.standard_normal((2 * reach, 2))
    for length in lengths:
        bits = np.r_[bits[-2 * reach - 1 :], SYMBOL_BITS[data.integers(4, size=length)]]
        moves = np.r_[moves[-2 * reach :], shifts.standard_normal((length, 2))]
        yield bits[1:], medium.jitter * moves * np.diff(bits, axis=0) / 2


def recorded(
    medium: Medium, lengths: list[int], free_start: bool, rng: np.random.Generator
) -> Iterator[tuple[Floats, Bits]]:
    """Yield a steady medium's samples, with jitter but no noise, and the bits, in pieces."""
    reach = medium.reach
    for bits, moves in written(medium, lengths, reach, free_start, rng):
        yield convolve(medium.pulses, bits) + convolve(medium.slopes, moves), bits[reach:-reach]
