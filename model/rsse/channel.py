"""The two-head two-track channel: what the heads read for given bits."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rsse import limits
from rsse.design import Design
from rsse.errors import InputError, real_number, whole_number
from rsse.medium import Medium, convolve, recorded
from rsse.sampling import sampled
from rsse.trellis import SYMBOL_BITS, Bits, Floats, unpack

_PIECE = 1 << 18  # symbols


def tap_matrices(design: Design) -> Floats:
    """Return the target as [lag, output, track]. A plain tap treats both tracks alike."""
    target = np.array(design.target)
    return target if target.ndim == 3 else np.multiply.outer(target, np.eye(2))


def mixing(design: Design) -> Floats:
    """Return the matrix that takes the target's outputs to the heads: the ITI and its offset."""
    return np.array([[1, design.iti - design.iti_offset], [design.iti + design.iti_offset, 1]])


def responses(design: Design) -> Floats:
    """Return the whole channel: what each bit adds to each head, as [lag, head, track]."""
    return mixing(design) @ tap_matrices(design)


def is_symmetric(design: Design) -> bool:
    """Tell whether swapping the tracks, and the heads with them, changes nothing."""
    return not tap_vectors(design)[:, [0, 1], [1, 0]].any()


def target_norm(design: Design) -> float:
    """Return ‖h‖: the size of a head's response to its own track, as an RMS over the heads."""
    own = tap_matrices(design).diagonal(axis1=1, axis2=2).T.copy()
    return float(np.sqrt((own[0] @ own[0] + own[1] @ own[1]) / 2))


def noise_sigma(design: Design, snr_db: float) -> float:
    """Return each head's noise deviation, from SNR = ‖h‖² / 2σ²."""
    snr_db = real_number("snr", snr_db, *limits.SNR_DB)
    return float(target_norm(design) / np.sqrt(2 * 10 ** (snr_db / 10)))


def noiseless(design: Design, bits: ArrayLike, before: ArrayLike | None = None) -> Floats:
    """Return what the heads read for ±1 `bits` of shape (N, 2), without noise.

    `before` is the ν bit pairs ahead of them; at a frame's start they are all −1.
    """
    memory = design.trellis.memory
    padded = np.concatenate([np.full((memory, 2), -1) if before is None else before, bits])
    return convolve(tap_matrices(design), padded) @ mixing(design).T


def tap_vectors(design: Design) -> Floats:
    """Return what a positive symbol adds to (u, v), indexed [lag, axis, u or v]."""
    iti, offset = design.iti, design.iti_offset
    directions = 2 * np.array([[1 + iti, -offset], [offset, 1 - iti]])
    # The taps in the same terms. Grouped so, a plain tap stays exactly itself.
    (aa, ab), (ba, bb) = tap_matrices(design).transpose(1, 2, 0)
    taps = [
        [(aa + bb) + (ab + ba), (aa - bb) + (ab - ba)],
        [(aa - bb) - (ab - ba), (aa + bb) - (ab + ba)],
    ]
    return np.transpose(taps, (2, 0, 1)) / 2 @ directions


def window_sums(vectors: np.ndarray) -> np.ndarray:
    """Return, for every window, the sum over its symbols of ±`vectors[lag, axis]`."""
    lags = len(vectors)
    symbols = unpack(np.arange(4**lags), lags)
    signs = (2 * (symbols & 1) - 1).reshape(symbols.shape + (1,) * (vectors.ndim - 2))
    # mypy takes most of a minute over NumPy's overloads if these are one expression.
    selected: np.ndarray = vectors[np.arange(lags), symbols >> 1]
    return (signs * selected).sum(axis=1)


def real_array(name: str, values: ArrayLike) -> np.ndarray:
    """Return a caller's samples or LLRs as an array of real numbers, of any shape as yet."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array of shape (N, 2)") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    return array


def as_samples(samples: ArrayLike, singles: bool = False) -> np.ndarray:
    """Return `samples` as finite doubles of shape (N, 2). With `singles`, float32 stays so."""
    array = real_array("samples", samples)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"samples must have shape (N, 2), not {array.shape}")
    if not np.isfinite(array).all():
        row = np.flatnonzero(~np.isfinite(array).all(axis=1))[0]
        raise InputError(f"samples[{row}] is not finite: {array[row].tolist()}")
    return np.ascontiguousarray(array, None if singles and array.dtype == np.float32 else float)


def as_bits(bits: ArrayLike) -> Bits:
    """Return `bits` of shape (N, 2), given as ±1 or as 0 and 1, as ±1."""
    try:
        array = np.asarray(bits)
    except ValueError:
        raise InputError("bits must be an array of shape (N, 2)") from None
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"bits must have shape (N, 2), not {array.shape}")
    ones = array == 1
    if not any(np.all(ones | (array == low)) for low in (-1, 0)):
        raise InputError("bits must be either -1 and 1, or 0 and 1")
    return 2 * ones.astype(np.int8) - 1


def medium_gain(design: Design, medium: Medium) -> Floats:
    """Return the factor on each head of `medium` that gives what the design expects.

    An equaliser is designed for heads whose signal has an RMS of 1 once the gain is removed.
    """
    return 1 / medium.signal_rms if design.equaliser else np.ones(2)


def medium_level(design: Design, medium: Medium) -> Floats:
    """Return what then comes off each head, for the design's offset to be the one that it expects.

    An equaliser is designed for heads whose mean is 0, once any asymmetry has been taken out.
    """
    if not design.equaliser:
        return np.zeros(2)
    return medium.signal_mean / medium.signal_rms - design.asymmetry


def _ideal(
    design: Design, lengths: list[int], data: np.random.Generator, start: np.random.Generator
) -> Iterator[tuple[Floats, Bits]]:
    memory = design.trellis.memory
    before = SYMBOL_BITS[start.integers(4 if design.free_start else 1, size=memory)]
    for length in lengths:
        bits = SYMBOL_BITS[data.integers(4, size=length)]
        yield noiseless(design, bits, before), bits
        before = bits[-memory:]


def readback_chunks(
    design: Design, snr_db: float, symbols: int, seed: int = 0, medium: str | Medium | None = None
) -> Iterator[tuple[Floats, Bits]]:
    """Return `readback`'s samples and bits in pieces, for captures too long for memory."""
    whole_number("symbols", symbols, 1, limits.CAPTURE_SYMBOLS)
    data, noise, start = np.random.default_rng(whole_number("seed", seed, 0, limits.SEED)).spawn(3)
    lengths = [min(_PIECE, symbols - done) for done in range(0, symbols, _PIECE)]
    if medium is not None:
        medium = Medium.parse(medium)
        if (sample_count := math.ceil(symbols * medium.samples_a_bit)) > limits.CAPTURE_SYMBOLS:
            raise InputError(
                f"symbols = {symbols:,} at {medium.samples_a_bit:.7g} samples a bit gives "
                f"{sample_count:,} samples a head; the limit is {limits.CAPTURE_SYMBOLS:,}"
            )
        # More samples a bit each have more noise, so that the bit rate's band has the same.
        sigma = medium.noise_sigma(snr_db) * math.sqrt(medium.oversampling)
        gain = design.gain * medium_gain(design, medium)
        offset = design.offset - design.gain * medium_level(design, medium)
        if medium.steady:
            pieces = recorded(medium, lengths, design.free_start, data)
        else:
            pieces = sampled(medium, symbols, design.free_start, data, start)
    elif design.equaliser:
        raise InputError(
            "a design with an equaliser takes raw read-back, which it does not describe: "
            "give a medium, as in --medium t50=1.2,iti=0.2"
        )
    else:
        sigma, gain = noise_sigma(design, snr_db), np.array(design.gain)
        offset = np.array(design.offset)
        pieces = _ideal(design, lengths, data, start)
    return (
        ((heads + sigma * noise.standard_normal(heads.shape)) * gain + offset, bits)
        for heads, bits in pieces
    )


def readback(
    design: Design,
    snr_db: float,
    symbols: int,
    seed: int = 0,
    *,
    medium: str | Medium | None = None,
) -> tuple[Floats, Bits]:
    """Simulate one frame of random data. Return the heads' samples and the ±1 bits written.

    Both have shape (symbols, 2). The samples carry the design's gain and offset. With
    `free_start` the bits ahead of the frame are random, as in the middle of a sector. A `medium`
    takes the place of the design's target and ITI, and gives raw read-back, with as many samples
    as its clock takes of these bits.
    """
    samples, bits = zip(*readback_chunks(design, snr_db, symbols, seed, medium), strict=True)
    return np.concatenate(samples), np.concatenate(bits)
