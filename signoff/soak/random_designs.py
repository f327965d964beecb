"""Random designs, over the whole range that the package accepts."""

from typing import Any

import numpy as np

from rsse import limits
from rsse.design import Design
from rsse.errors import InputError
from rsse.fixed.sizing.formats import formats_of
from rsse.trellis import all_trellises


def _word(rng: np.random.Generator, low: int, high: int) -> int | None:
    """Return the default, the least, the most or any word length."""
    return (None, low, low, high, *rng.integers(low, high + 1, size=2).tolist())[rng.integers(6)]


def _channel(rng: np.random.Generator, taps: int) -> dict[str, Any]:
    """Return a target with ITI, or one of matrices, at any scale."""
    scale = 10.0 ** rng.integers(-3, 4)
    target = rng.normal(size=taps).round(2) * (rng.random(taps) < 0.85)
    target[0] = rng.choice([-1, 1]) * round(rng.uniform(0.1, 1.5), 2)
    if rng.random() < 0.4:
        matrices = target[:, None, None] * np.diag(rng.choice([-1, 1], size=2))
        matrices += rng.normal(0, 0.3, (taps, 2, 2)).round(2)
        return {"target": (matrices * scale).round(6).tolist()}
    iti = round(rng.uniform(0, 0.95), 2) * (rng.random() < 0.9)
    return {
        "target": (target * scale).round(6).tolist(),
        "iti": iti,
        "iti_offset": round(rng.uniform(-0.9, 0.9) * (1 - iti), 3) * (rng.random() < 0.5),
    }


def _equaliser(rng: np.random.Generator, target: list[Any]) -> dict[str, Any]:
    """Return any filter that brings a capture, of any gain and offset, to the target's size."""
    taps = _word(rng, *limits.EQUALISER_TAPS) or 11
    weights = rng.normal(size=(taps, 2, 2)) * np.linalg.norm(target) / np.sqrt(2 * taps)
    gain = rng.choice([-1, 1], size=2) * rng.uniform(0.5, 2, size=2) * 10.0 ** rng.integers(-2, 3)
    return {
        "equaliser": weights.round(7).tolist(),
        "equaliser_delay": _word(rng, 0, taps - 1) or 0,
        "gain": gain.round(4).tolist(),
        "offset": (gain * rng.normal(size=2) * rng.choice([0, 1, 10])).round(4).tolist(),
        "weight_bits": _word(rng, *limits.WEIGHT_BITS),
        "sample_bits": _word(rng, *limits.ADC_BITS),
    }


def _loops(rng: np.random.Generator) -> dict[str, Any]:
    """Return an adaptive front end, mostly at the low rates where a run has the most symbols."""
    least, most = limits.OVERSAMPLING
    gains = np.geomspace(*limits.LOOP_GAIN, 9)[rng.integers(9, size=3)]
    return {
        "oversampling": (least, 1, most, *least * (most / least) ** rng.random(5) ** 2)[
            rng.integers(8)
        ],
        "asymmetry": rng.uniform(-0.2, 0.2, size=2).round(3).tolist(),
        "highpass": rng.choice([0, 1e-3, limits.HIGHPASS[1]]),
        "timing_gain": gains[0],
        "agc_gain": gains[1],
        "lms_gain": gains[2] / 4 * (rng.random() < 0.9),
        "level_bits": _word(rng, *limits.LEVEL_BITS),
        "interpolator_bits": _word(rng, *limits.INTERPOLATOR_BITS),
        "update_bits": _word(rng, *limits.UPDATE_BITS),
    }


def _soft(rng: np.random.Generator, taps: int) -> dict[str, Any]:
    return {
        "soft": True,
        "llr_bits": _word(rng, *limits.LLR_BITS),
        # A shift far from the default leaves only the least word or the most.
        "llr_shift": _word(rng, *limits.LLR_SHIFT) if rng.random() < 0.5 else None,
        "llr_window": limits.DEPTH if rng.random() < 0.05 else _word(rng, taps, 24),
    }


def _options(
    rng: np.random.Generator, most_states: int, equalised: bool, soft: bool
) -> dict[str, Any]:
    fitting = [
        trellis
        for memory in range(1, limits.TAPS[1])
        for trellis in all_trellises(memory)
        if most_states // 8 < trellis.states * 2 and trellis.states <= most_states
    ]
    # Short targets have few trellises, and would otherwise be rare.
    weights = np.array([2.0**-trellis.memory for trellis in fitting])
    trellis = fitting[rng.choice(len(fitting), p=weights / weights.sum())]
    taps = trellis.memory + 1
    channel = _channel(rng, taps)
    return {
        **channel,
        **(_equaliser(rng, channel["target"]) if equalised else {}),
        **(_soft(rng, taps) if soft else {}),
        "trellis": trellis,
        "free_start": bool(rng.random() < 0.3),
        "adc_bits": _word(rng, *limits.ADC_BITS),
        "coefficient_bits": _word(rng, *limits.COEFFICIENT_BITS),
        "branch_bits": _word(rng, *limits.BRANCH_BITS),
        "metric_bits": limits.METRIC_BITS[1] if rng.random() < 0.05 else None,
        "depth": limits.DEPTH if rng.random() < 0.03 else _word(rng, taps, 40),
    }


def random_windows(rng: np.random.Generator) -> dict[str, Any]:
    """Return the options of a wide core whose windows are short enough for many seams."""
    window, overlap = (8 * rng.integers(1, [20, 5], endpoint=True)).tolist()
    symbols = int(rng.choice(limits.SYMBOLS_PER_CLOCK))
    return {"symbols_per_clock": symbols, "window": window, "overlap": overlap}


def random_design(
    rng: np.random.Generator,
    most_states: int,
    equalised: bool = False,
    soft: bool = False,
    adaptive: bool = False,
) -> Design:
    """Return the first design drawn that the package does not refuse."""
    for _ in range(100):
        try:
            design = Design(
                **_options(rng, most_states, equalised, soft) | (_loops(rng) if adaptive else {})
            )
            formats_of(design)
        except InputError:
            continue
        return design
    raise InputError("100 random designs in a row were refused")
