"""Long runs of ADC codes, each kind hard on the detector in its own way."""

from collections.abc import Callable

import numpy as np

from rsse.design import Design
from rsse.fixed import formats_of
from rsse.hardware.stimulus import codes_of, noisy_codes
from rsse.trellis import Ints

Source = Callable[[Design, np.random.Generator, int], Ints]


def _read(snr_db: float, gain: float = 1) -> Source:
    def codes(design: Design, rng: np.random.Generator, count: int) -> Ints:
        symbols = int(count / design.oversampling) + 2 if design.oversampling else count
        return noisy_codes(design, snr_db, symbols, int(rng.integers(2**32)), gain)[:count]

    return codes


def _corners(design: Design, rng: np.random.Generator, count: int) -> Ints:
    """Runs at the corners of the ADC's range, where every sum and metric has its extremes."""
    half = 2 ** (formats_of(design).adc_bits - 1)
    runs = rng.integers(1, design.trellis.memory + 3, size=count)
    return np.repeat(rng.choice([-half, half - 1], size=(count, 2)), runs, axis=0)[:count]


def _faint(design: Design, rng: np.random.Generator, count: int) -> Ints:
    """The codes next to those of no signal, which tie the most."""
    codes = codes_of(design, np.zeros((1, 2))) + rng.integers(-1, 1, size=(count, 2))
    return np.maximum(codes, -(2 ** (formats_of(design).adc_bits - 1)))


def _blend(*sources: Source) -> Source:
    def codes(design: Design, rng: np.random.Generator, count: int) -> Ints:
        share = -(-count // len(sources))
        return np.concatenate([source(design, rng, share) for source in sources])[:count]

    return codes


SOURCES: dict[str, Source] = {
    "read-back": _read(9),
    "very low SNR": _read(-5),
    "spreading": _blend(_corners, _read(20, gain=100)),
    "mixed": _blend(_read(6), _corners, _faint, _read(-5)),
}
