"""Partial-response targets: by name, by their taps or matrices, or from a recording density."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from rsse import limits
from rsse.errors import DesignWarning, InputError, real_number, split_list, suggestion, whole_number
from rsse.trellis import Floats

Matrices = tuple[tuple[tuple[float, float], tuple[float, float]], ...]
Target = tuple[Any, ...]  # a number for each tap, or Matrices
TargetLike = str | Iterable[Any]

NAMED_TARGETS: dict[str, tuple[float, ...]] = {
    "dicode": (1.0, -1.0),
    "pr2": (1.0, 2.0, 1.0),
    "epr4": (1.0, 1.0, -1.0, -1.0),
    "minphase1": (1.0, 1.6, 1.1, 0.4),
    "minphase2": (1.0, 1.9, 1.6, 0.8, 0.3),
}

# The share of the response's energy that a `pmr:` target keeps. It gives the paper's lengths:
# four taps at density 1.3 and five at 1.5.
PMR_ENERGY_KEPT = 0.995


def pmr_response(density: float) -> Floats:
    """Return the minimum-phase response of a tanh transition at `density`, scaled to h0 = 1."""
    oversampling, points = 32, 512
    time = (np.arange(oversampling * points) - oversampling * points // 2) / oversampling
    slope = 2 / (0.579 * np.pi * density)
    dibit = np.tanh(slope * time) - np.tanh(slope * (time - 1))
    # Sampling the autocorrelation once a bit folds the dibit's power spectrum.
    power = (np.abs(np.fft.fft(dibit)) ** 2).reshape(oversampling, points).sum(axis=0)
    # The causal half of the cepstrum belongs to the minimum-phase factor.
    cepstrum = np.fft.ifft(np.log(power)).real
    cepstrum[0] = 0
    cepstrum[points // 2 :] = 0
    return np.fft.ifft(np.exp(np.fft.fft(cepstrum))).real[:32]


def _pmr_target(text: str, taps: int | None) -> tuple[float, ...]:
    try:
        density = float(text)
    except ValueError:
        raise InputError(f"target pmr:{text} needs a density, as in pmr:1.3") from None
    response = pmr_response(
        real_number("the density of a pmr target", density, *limits.PMR_DENSITY)
    )
    if taps is None:
        kept = np.cumsum(response**2) / np.sum(response**2)
        taps = int(np.clip(np.searchsorted(kept, PMR_ENERGY_KEPT) + 1, *limits.TAPS))
        if kept[taps - 1] < PMR_ENERGY_KEPT:
            warnings.warn(
                f"{taps} taps, the most there can be, keep only {kept[taps - 1]:.1%} "
                f"of the energy of pmr:{density:g}",
                DesignWarning,
                stacklevel=2,
            )
    # Rounded, so that the last bits of an FFT cannot make two machines' designs differ.
    return tuple(round(float(tap), 6) for tap in response[:taps])


def _listed_taps(text: str) -> list[float]:
    try:
        return [float(item) for item in split_list(text)]
    except ValueError:
        if text[:1].isalpha() and "," not in text:
            hint = suggestion(text, [*NAMED_TARGETS, "pmr:1.3"])
            raise InputError(f"unknown target {text!r}: {hint}") from None
        raise InputError(f"target {text!r} is not a list of taps such as 1,1.6,1.1,0.4") from None


def parse_matrices(name: str, value: TargetLike) -> Matrices:
    """Return a 2×2 matrix for each tap. As text, each is its four numbers by rows, then `;`.

    >>> parse_matrices("target", "1,0.1,0.2,1; 0.5,0,0,0.4")
    (((1.0, 0.1), (0.2, 1.0)), ((0.5, 0.0), (0.0, 0.4)))
    """
    listed: Any = value
    try:
        if isinstance(value, str):
            taps = [split_list(tap) for tap in value.strip().removesuffix(";").split(";")]
            listed = np.array(taps, dtype=float).reshape(len(taps), 2, 2).tolist()
        nested = [((a, b), (c, d)) for (a, b), (c, d) in listed]
    except ValueError, TypeError:
        raise InputError(
            f"{name} must be a list of 2×2 matrices, or as text 1,0.1,0.2,1;0.5,0,0,0.4"
        ) from None

    def row(first: object, second: object) -> tuple[float, float]:
        label = f"each number in {name}"
        return real_number(label, first) + 0.0, real_number(label, second) + 0.0

    return tuple((row(*upper), row(*lower)) for upper, lower in nested)


def is_matrix(target: Target) -> bool:
    """Tell whether a parsed target has a 2×2 matrix for each tap."""
    return isinstance(target[0], tuple)


def _check_matrices(target: Floats) -> None:
    # Otherwise two symbols would read alike when they are newest, as with h0 = 0.
    sizes = np.linalg.svd(target[0] / np.abs(target).max(), compute_uv=False)
    if sizes[1] <= 1e-6 * sizes[0]:
        raise InputError("the target's first matrix, h0, must not be singular")
    if not target.diagonal(axis1=1, axis2=2).any():
        raise InputError("neither head of the target reads its own track: swap its rows")


def parse_target(value: TargetLike, taps: int | None = None) -> Target:
    """Return the taps that `value` names. `taps` sets the length of a `pmr:` target.

    >>> parse_target("pr2"), parse_target("1, -0.5")
    ((1.0, 2.0, 1.0), (1.0, -0.5))
    """
    if taps is not None:
        taps = whole_number("taps", taps, *limits.TAPS)
    if isinstance(value, str):
        name = value.strip().lower()
        if name.startswith("pmr:"):
            return _pmr_target(name[4:], taps)
        if ";" in name:
            value = parse_matrices("target", name)
        else:
            value = NAMED_TARGETS.get(name) or _listed_taps(value.strip())
    if not isinstance(value, Iterable):
        raise InputError(f"target {value!r} is not a name or a list of taps")
    target: Target = tuple(value)
    if target and isinstance(target[0], Iterable) and not isinstance(target[0], str):
        target = parse_matrices("target", target)
    else:
        target = tuple(real_number("each target tap", tap) + 0.0 for tap in target)
    fewest, most = limits.TAPS
    if not fewest <= len(target) <= most:
        raise InputError(f"a target has {fewest} to {most} taps, not {len(target)}")
    if taps not in (None, len(target)):
        raise InputError(f"taps is {taps}, but the target has {len(target)}; only pmr: can be cut")
    if not np.any(target[0]):
        raise InputError("the target's first tap, h0, must not be zero: drop the leading zeros")
    real_number("the largest target tap's size", np.abs(target).max(), *limits.TAP_MAGNITUDE)
    if is_matrix(target):
        _check_matrices(np.array(target))
    return target


def target_label(target: Target) -> str:
    """Return the target's name, or its taps, for a table or a title."""
    if is_matrix(target):
        return f"{len(target)}-tap matrix target"
    names = [name for name, taps in NAMED_TARGETS.items() if taps == target]
    return names[0] if names else ",".join(f"{tap:.4g}" for tap in target)
