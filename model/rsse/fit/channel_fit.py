"""Estimate the channel from a capture and the bits that were written."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rsse import limits
from rsse.channel import as_bits, as_samples
from rsse.design import Design
from rsse.engines.patterns import repeats
from rsse.errors import InputError, doubt
from rsse.fit.adaptive import fit_adaptive
from rsse.fit.delay import FEWEST_SYMBOLS, find_delay
from rsse.fit.equaliser import rounded
from rsse.fit.excitation import check_informative
from rsse.fit.lock import check_long_enough
from rsse.fit.pairing import pair_rows
from rsse.fit.plain import fit_plain
from rsse.fit.raw import check_length, fewest_symbols, fit_raw
from rsse.fit.regression import REACH
from rsse.fit.request import Request, requested
from rsse.fit.result import ChannelFit
from rsse.fit.steadiness import check_baseline, select_steady_phase
from rsse.fit.verification import refuse_design
from rsse.fixed.sizing.adaptive_tables import adc_crest
from rsse.trellis import Bits, Floats

MOST_SYMBOLS = 2_000_000  # of each input; by then chance moves the SNR by 0.003 dB
_BLOCK = 50  # samples
_MAX_CLIPPED = 1e-3  # of the samples, by the ADC range that a design implies
_HEADROOM = 1.1


def most_samples(adaptive: bool) -> int:
    """Return how many of a capture's rows a fit looks at."""
    return MOST_SYMBOLS * (4 if adaptive else 1)


def _standardise(samples: Floats) -> tuple[Floats, Floats, Floats]:
    """Return heads of zero mean and unit power, with the scale and the mean taken out."""
    for name, values in zip("ab", samples.T, strict=True):
        if values.min() == values.max():
            raise InputError(f"head {name} is constant: it is dead, or the column is wrong")
    peak = np.abs(samples).max(axis=0)  # divided out first, so that no square can overflow
    heads = samples / peak
    spread = np.abs(heads - np.median(heads[:: len(heads) // 10_000 + 1], axis=0))
    usual = np.quantile(spread[:: len(heads) // 10_000 + 1], 0.95, axis=0)
    # The signal may fill little of a quiet capture. Unlike a glitch, it keeps on moving.
    steps = np.abs(np.diff(heads, axis=0))
    blocks = steps[: len(steps) // _BLOCK * _BLOCK].reshape(-1, _BLOCK, 2)
    usual = np.maximum(usual, np.median(blocks, axis=1).max(axis=0, initial=0) * (usual > 0))
    for row, head in np.argwhere((spread > 100 * usual) & (usual > 0))[:1]:
        raise InputError(
            f"sample {row + 1} of head {'ab'[head]}, {samples[row, head]:g}, is far outside the "
            "signal: a glitch or an over-range mark would swamp the fit"
        )
    mean, scale = heads.mean(axis=0), heads.std(axis=0)
    return (heads - mean) / scale, scale * peak, mean * peak


def all_written(capture: Floats, bits: Bits) -> Bits:
    """Return `bits`, over and over if they are one period of what the capture holds."""
    if (rows := repeats(capture, bits)) is None:
        return bits
    return np.resize(bits, (rows.stop if 0 <= rows.start <= REACH else len(rows), 2))


def _adc_of(capture: Floats) -> dict[str, int]:
    """Return the narrowest ADC whose signed codes these are, if they are any."""
    fewest, most = limits.ADC_BITS
    bits = max(int(max(capture.max(), -1 - capture.min())).bit_length() + 1, fewest)
    if bits > most or np.any(capture % 1):
        return {}
    return {"adc_bits": bits, "adc_full_scale": 2 ** (bits - 1)}


def _widen_adc(design: Design, capture: Floats) -> Design:
    """Return the design with an ADC range that holds the capture, if its default would clip.

    The default follows from the in-band RMS, which narrow pulses exceed many times over.
    """
    default = np.max(np.abs(design.offset) + adc_crest(design) * np.abs(design.gain))
    if design.adc_full_scale or np.mean(np.abs(capture) > default) <= _MAX_CLIPPED:
        return design
    peak = np.quantile(np.abs(capture), 1 - _MAX_CLIPPED / 10)
    return design.replace(adc_full_scale=float(f"{_HEADROOM * peak:.3g}"))


def _take_first(rows: np.ndarray, max_rows: int, name: str) -> tuple[np.ndarray, list[str]]:
    """Return the first `max_rows`, and a warning if there are more."""
    warning = f"a fit uses only the first {max_rows:,} rows of {name}"
    return rows[:max_rows], [warning] * (len(rows) > max_rows)


def _fitted(capture: Floats, written: Bits, request: Request) -> tuple[ChannelFit, Floats, Floats]:
    """Return the fit of standardised heads, with their scale and their mean in the capture."""
    if request.adaptive:
        check_long_enough(len(capture), request.equaliser)
        heads, scale, mean = _standardise(capture)
        return fit_adaptive(heads, written, request), scale, mean

    written = all_written(capture, written)
    count = min(len(capture), len(written))
    if request.equaliser:
        check_length(count, request.equaliser)
    if count < FEWEST_SYMBOLS:
        raise InputError(f"too few symbols: a fit needs {FEWEST_SYMBOLS} or more, not {count}")
    min_symbols = fewest_symbols(request.equaliser) if request.equaliser else FEWEST_SYMBOLS
    check_informative(written, min_symbols)
    heads, scale, mean = _standardise(capture)
    pairing, slip_count, warnings = pair_rows(heads, written, find_delay(heads, written))
    usable = int(pairing.mask.sum())
    if usable < min_symbols:
        raise refuse_design(
            f"the capture is too short: a fit needs {min_symbols:,} or more irregular symbols that "
            f"follow their bits, not {usable:,}",
            warnings,
        )
    spread = heads[pairing.mask].std(axis=0)
    if spread.min() > 1.5:  # the rest is quiet
        pairing, scale = pairing._replace(heads=heads / spread), scale * spread
    pairing, unsteady = select_steady_phase(pairing, slip_count > 0)
    check_baseline(pairing)
    fit = fit_raw if request.equaliser else fit_plain
    return fit(pairing, request, warnings + unsteady), scale, mean


def fit_channel(
    samples: ArrayLike,
    bits: ArrayLike,
    taps: int | None = None,
    *,
    equaliser: int | None = None,
    trellis: str | Iterable[int] = "ml",
    adaptive: bool = False,
    oversampling: float | None = None,
    build: Design | None = None,
) -> ChannelFit:
    """Fit `capture = gain · read-back + offset` by least squares, and find the delay.

    `samples` and `bits` have two columns and need not be equally long, and `bits` may be one period
    of a repeating pattern. Without `taps`, the target gets the fewest that are enough. A doubt
    about the model is a `DesignWarning`; a capture that does not follow its bits is an
    `InputError`, and so is a design that cannot detect its own capture. The design and its SNR are
    for random data, whatever the statistics of `bits`. Slips and gaps are warned of and left out.

    >>> from rsse import Design, readback
    >>> samples, bits = readback(Design("pr2", iti=0.3, gain=0.02), 20, 20_000)
    >>> fit = fit_channel(samples[50:], bits)
    >>> np.round(fit.design.target, 1).tolist(), round(fit.design.iti, 2), fit.delay
    ([1.0, 2.0, 1.0], 0.3, -50)

    For raw read-back, `equaliser` asks for an equaliser of so many taps and a matrix target,
    which is by default as long as `trellis` needs. The last quarter of the capture is then held
    out of the fit, to count the errors of that trellis.

    >>> samples, bits = readback(Design(), 20, 20_000, medium="t50=1.2,iti=0.2")
    >>> fit = fit_channel(samples, bits, equaliser=11, trellis="4,2,2")
    >>> str(fit.design), fit.delay, fit.held_out_ber
    ('4-tap matrix target, [4,2,2], 11-tap equaliser', 0, 0.0)

    With `adaptive` too, the capture may have 1 to 64 samples a bit on a drifting clock, and the
    design has the adaptive front end. `oversampling` is then a hint that speeds up the search.

    >>> medium = "t50=1.2,iti=0.2,oversampling=2.5,wander=0.5"
    >>> samples, bits = readback(Design(), 20, 20_000, medium=medium)
    >>> fit = fit_channel(samples, bits, equaliser=11, trellis="4,2,2", adaptive=True)
    >>> round(fit.design.oversampling, 3), fit.held_out_ber
    (2.5, 0.0)

    `build` is the design of a programmable export. The fit then keeps to its taps, trellis, delay
    and front end, and its design is that build with this channel loaded, as from `program_zone`.
    """
    request = requested(taps, equaliser, trellis, adaptive, oversampling, build)
    whole = as_samples(samples)
    capture, long_capture = _take_first(whole, most_samples(request.adaptive), "the capture")
    written, long_bits = _take_first(as_bits(bits), MOST_SYMBOLS, "the bits")
    fit, scale, mean = _fitted(capture, written, request)
    gain, offset = fit.design.gain * scale, mean + fit.design.offset * scale
    more: dict[str, Any] = {}
    if request.equaliser:
        # A head's offset is kept as finely as its gain, however large it is.
        gain, offset = np.transpose(
            [rounded(np.array(h), h[0]) for h in zip(gain, offset, strict=True)]
        )
        counted = fit.held_out_errors, fit.held_out_bits
        more = {"counted": counted, "counted_with": f"float {fit.design.trellis}", **_adc_of(whole)}
    design = fit.design.replace(gain=gain, offset=offset, **more)
    if request.equaliser:
        design = _widen_adc(design, capture)
    warnings = (*(long_capture or long_bits), *fit.warnings)
    for note in warnings:
        doubt(note, stacklevel=2)
    if build is not None:
        from rsse.hardware.registers import program_zone

        design = program_zone(build, design).design
    return dataclasses.replace(fit, design=design, warnings=warnings)
