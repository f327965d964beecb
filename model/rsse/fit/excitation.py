"""Find the written bits that excite the channel, and what the others leave unidentified."""

import numpy as np

from rsse.errors import InputError
from rsse.fit.regression import Mask, Regression
from rsse.trellis import Bits

_MAX_PERIOD = 32  # symbols: a filler byte, also after a rate-1/2 code, or a filler word
_WORD = 32  # symbols that are compared at once
_MIN_EFFICIENCY = 1e-3
_SCARCE_EFFICIENCY = 0.5
_REMEDY = "Write random data on both tracks"


def _find_long_runs(differs: Mask) -> Mask:
    """Return the symbols in two or more consecutive words in which `differs` is all False."""
    is_equal = np.packbits(differs[: len(differs) // _WORD * _WORD]).view(np.uint32) == 0
    pairs = np.pad(is_equal[1:] & is_equal[:-1], 1)
    in_run = np.repeat(pairs[1:] | pairs[:-1], _WORD)[: len(differs)]
    return np.pad(in_run, (0, len(differs) - len(in_run)), "edge")


def _find_regular(bits: Bits) -> dict[str, Mask]:
    """Return where the bits are regular in each way. A key names the way and its consequence."""
    a, b = (np.ascontiguousarray(track > 0) for track in bits.T)
    constant, periodic = {}, {}
    for name, track in (("a", a), ("b", b)):
        by_period = (
            _find_long_runs(track != np.roll(track, period)) for period in range(1, _MAX_PERIOD + 1)
        )
        is_periodic = is_constant = next(by_period)
        for in_run in by_period:
            is_periodic = is_periodic | in_run
        constant[
            f"track {name} is constant, which leaves its response and the DC offset unidentified"
        ] = is_constant
        periodic[
            f"track {name} repeats a short pattern, which leaves its response unidentified except "
            "at that pattern's harmonics"
        ] = is_periodic & ~is_constant
    copies = _find_long_runs(a != b) | _find_long_runs(a == b)
    for is_regular in (*constant.values(), *periodic.values()):
        copies &= ~is_regular
    copied = "one track copies the other, which leaves the ITI unidentified"
    return constant | periodic | {copied: copies}


def find_informative(bits: Bits) -> Mask:
    """Return the symbols outside padding, preambles, filler and copies of the other track.

    A symbol is False if, for 64 symbols or more, a track has a period of at most 32 or the two
    tracks are equal or opposite. The boundaries are accurate to 64 symbols.

    >>> bits = np.random.default_rng(0).choice([-1, 1], (960, 2))
    >>> bits[640:, 1] = 1
    >>> int(find_informative(bits).sum())
    640
    """
    return ~np.logical_or.reduce(list(_find_regular(bits).values()))


def check_informative(bits: Bits, min_symbols: int) -> None:
    """Raise InputError if regular bits leave fewer than `min_symbols` of a longer file."""
    regular = _find_regular(bits)
    count = int(np.sum(~np.logical_or.reduce(list(regular.values()))))
    if count < min_symbols <= len(bits):
        cause = max(regular, key=lambda key: regular[key].sum())
        raise InputError(
            f"the bits are too regular to identify the channel: in {regular[cause].sum():,} of "
            f"{len(bits):,} symbols {cause}. Only {count:,} are irregular on both tracks, and the "
            f"fit needs {min_symbols:,}. {_REMEDY}"
        )


def check_identifiable(regression: Regression, min_symbols: int) -> None:
    """Raise InputError if the regression's bits are worth under `min_symbols` of random data."""
    gram = regression.get_bit_covariance()

    def get_efficiency(covariance: np.ndarray) -> float:
        """Return the pulse estimates' variance on random bits over that on these."""
        return float(1 / np.mean(1 / np.maximum(np.linalg.eigvalsh(covariance), 1e-12)))

    efficiency = get_efficiency(gram)
    if efficiency > max(min(min_symbols / regression.rows, _SCARCE_EFFICIENCY), _MIN_EFFICIENCY):
        return
    by_track = [get_efficiency(gram[track::2, track::2]) for track in range(2)]
    if min(by_track) > 4 * efficiency:
        cause = "one track nearly copies the other, which leaves the ITI unidentified"
    else:
        track = int(np.argmin(by_track))
        weakest = np.linalg.eigh(gram[track::2, track::2])[1][:, 0]
        frequency = np.argmax(np.abs(np.fft.rfft(weakest, 100))) / 100
        cause = (
            f"track {'ab'[track]} has little power near {frequency:g} of the bit rate, which "
            "leaves its response there unidentified"
        )
    required = max(min_symbols, _MIN_EFFICIENCY * regression.rows)
    raise InputError(
        f"the bits are too regular to identify the channel: {cause}. These {regression.rows:,} "
        f"symbols are too few: they are worth {efficiency * regression.rows:,.0f} random ones, and "
        f"the fit needs {required:,.0f}. {_REMEDY}, or give a longer capture"
    )
