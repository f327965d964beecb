"""What the design's options accept, where that is more than a range.

Each takes the option's name, its value, and the design with every earlier option already checked.
"""

import re
from typing import TYPE_CHECKING

import numpy as np

from rsse import limits
from rsse.errors import InputError, real_number, whole_number
from rsse.options import Check, PerHead, per_head
from rsse.targets import Matrices, TargetLike, is_matrix, parse_matrices

if TYPE_CHECKING:
    from rsse.design.declarations import Design


def largest_tap(design: Design) -> float:
    """Return the size of the largest number in the design's target."""
    return float(np.abs(design.target).max())


def equaliser_memory(design: Design) -> int:
    """Return one less than the equaliser's taps, or 0 without one."""
    return len(design.equaliser) - 1 if design.equaliser else 0


def adc_unit(design: Design) -> float:
    return max(map(abs, design.gain + design.offset)) if design.equaliser else largest_tap(design)


def iti(name: str, value: object, design: Design) -> float:
    number = real_number(name, value)
    if number and is_matrix(design.target):
        raise InputError(f"a matrix target holds its own interference: leave out {name}")
    if name == "iti" and not 0 <= number < 1:
        raise InputError(f"iti must be from 0 to below 1, not {number:g}")
    if name == "iti_offset" and (total := design.iti + abs(number)) >= 1:
        raise InputError(f"iti + |iti_offset| must be below 1, not {total:g}")
    return number


def gain(name: str, value: PerHead, _: object) -> tuple[float, float]:
    if 0 in (gains := per_head(name, value)):
        raise InputError("gain must not be zero")
    return gains


def check_front_end_gain(design: Design) -> None:
    """Refuse a `gain` for which a front end's word lengths cannot be derived."""
    smaller, larger = sorted(map(abs, design.gain))
    for magnitude in (smaller, larger):
        real_number("the magnitude of gain", magnitude, *limits.GAIN_MAGNITUDE)
    if (ratio := larger / smaller) > limits.GAIN_RATIO:
        raise InputError(
            f"the heads' gains may differ by a factor of {limits.GAIN_RATIO:g}, not {ratio:g}"
        )


def equaliser(name: str, value: TargetLike, _: object) -> Matrices:
    weights = parse_matrices(name, value)
    whole_number("the number of equaliser taps", len(weights), *limits.EQUALISER_TAPS)
    for output in np.abs(weights).max(axis=(0, 2)).tolist():
        real_number("the largest weight of each equaliser output", output, *limits.TAP_MAGNITUDE)
    return weights


def checked_oversampling(name: str, value: object) -> float:
    rate, (least, most) = real_number(name, value), limits.OVERSAMPLING
    if not least <= rate <= most:
        raise InputError(f"{name} must be from 1 to 64 samples a bit, not {rate:g}")
    return rate


def oversampling(name: str, value: object, design: Design) -> float:
    rate = checked_oversampling(name, value)
    check_front_end_gain(design)
    if design.oversampling and abs(design.oversampling / rate - 1) > limits.RETUNING:
        raise InputError(
            f"filters made for {rate:g} samples a bit cannot take {design.oversampling:g}: "
            f"oversampling must be within {limits.RETUNING:.0%} of filter_oversampling"
        )
    return rate


def asymmetry(name: str, value: PerHead, _: object) -> tuple[float, float]:
    a, b = (real_number(name, each, *limits.ASYMMETRY) for each in per_head(name, value))
    return a, b


def symbols_per_clock(name: str, value: object, design: Design) -> int:
    symbols = whole_number(name, value, 1, max(limits.SYMBOLS_PER_CLOCK))
    if symbols not in limits.SYMBOLS_PER_CLOCK:
        raise InputError(f"{name} must be 1, 2, 4 or 8, not {symbols}")
    if design.oversampling:
        raise InputError(
            "the adaptive front end is one serial loop, which cannot be cut into windows: "
            f"leave out {name}"
        )
    return symbols


def count(name: str, value: object, _: object) -> tuple[int, int]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{name} must be [wrong bits, all bits], not {value!r}")
    bits = whole_number(f"the bits of {name}", value[1], 1, 2 * limits.CAPTURE_SYMBOLS)
    return whole_number(f"the wrong bits of {name}", value[0], 0, bits), bits


def label(name: str, value: object, _: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[\w ,\[\]]{1,80}", value, re.ASCII):
        raise InputError(f"{name} must be a few plain words, such as 'float [4,2,2]'")
    return value


def length(name: str, value: object, design: Design) -> int:
    return whole_number(name, value, len(design.target), limits.DEPTH)


def transfers(span: tuple[int, int]) -> Check:
    """Return a check for a length that is whole transfers of any width."""

    def check(name: str, value: object, _: object) -> int:
        if (symbols := whole_number(name, value, *span)) % span[0]:
            raise InputError(f"{name} must be a multiple of {span[0]}, not {symbols}")
        return symbols

    return check
