"""What a loaded channel loses against a core that is built for it, and why."""

import math
from collections.abc import Iterator

from rsse.channel import noise_sigma
from rsse.design import Design, in_white_noise, without_formats
from rsse.fixed.sizing.adaptive_tables import LEVEL_SHARE
from rsse.fixed.sizing.defaults import needs
from rsse.fixed.sizing.equaliser_tables import RAW_ADC_SHARE, WEIGHT_SHARE
from rsse.fixed.sizing.formats import formats_of
from rsse.hardware.coarseness import coarseness
from rsse.hardware.loading import Loaded
from rsse.kernel.information import least_cost
from rsse.kernel.simulation import count_errors

_WORK = 1 << 27  # symbols times states, for about 0.005 dB. Soft output takes an eighth.
_CODED = 2.35  # d/2σ of the closest event, where a code of rate 0.9 works
_NOTABLE = 1.3
_SHARES = {"adc_bits": RAW_ADC_SHARE, "weight_bits": WEIGHT_SHARE, "level_bits": LEVEL_SHARE}


def _lacking(design: Design, snr_db: float) -> float:
    """Return the logarithm of the errors, or of the information that LLRs lack, on seeded noise."""
    symbols = _WORK // max(design.trellis.states, 16) // (8 if design.soft else 1)
    run = design.replace(snr_db=snr_db, llr_scale=1.0) if design.soft else design
    sums = count_errors([(run, "fixed")], snr_db, 0, 0, symbols)[0]
    return math.log(1 + (least_cost(sums[2:].astype(float))[0] if design.soft else sums[0]))


def _trellis_loss(zone: Design, own: Design) -> float:
    """Return by how much less SNR `own` does as badly as `zone`, in white noise."""
    zone, own = (in_white_noise(each).replace(symbols_per_clock=None) for each in (zone, own))
    sigma = math.sqrt(needs(own).distance2) / (2 * _CODED) if own.soft else needs(own).sigma
    snr_db = 20 * math.log10(noise_sigma(own, 0) / sigma)
    wanted, loss, before = _lacking(zone, snr_db), 0.0, _lacking(own, snr_db)
    while (after := _lacking(own, snr_db - loss - 0.5)) < wanted and loss < 20:
        loss, before = loss + 0.5, after
    return loss + 0.5 * (wanted - before) / max(after - before, 1e-3)


def _shortfalls(zone: Design, own: Design) -> Iterator[str]:
    ours, theirs = formats_of(zone), formats_of(own)
    found, wanted = coarseness(zone), coarseness(own)
    for name, ratio in found.items():
        if ratio > _NOTABLE * wanted[name]:
            yield f"too few {name} make a step {ratio / wanted[name]:.1f} times as coarse"
    for name in ("coefficient_bits", "depth", "llr_bits", "llr_window"):
        if getattr(ours, name) < getattr(theirs, name):
            yield f"{name} is {getattr(ours, name)}, not {getattr(theirs, name)}"
    if ours.sample_full_scale < 0.95 * theirs.sample_full_scale:
        yield f"samples clip at ±{ours.sample_full_scale:g}, not ±{theirs.sample_full_scale:g}"
    if zone.soft:
        reach = [
            2 ** (each.llr_bits + each.llr_shift) * each.metric_step for each in (ours, theirs)
        ]
        if not 1 / _NOTABLE < (ratio := reach[0] / reach[1]) < _NOTABLE:
            yield f"LLR words saturate at {ratio:.2g} times the usual size"


def zone_loss(loaded: Loaded) -> tuple[float, list[str]]:
    """Return the loss in dB against default formats for the channel, and its likely causes.

    The trellis is simulated at a BER near 1e-4, or where a code of rate 0.9 works if it is soft.
    What the front end adds to the noise is calculated.
    """
    zone, own = loaded.design, without_formats(loaded.design)
    added, causes = loaded.misfit, [*_shortfalls(zone, own)]
    if zone.equaliser:
        found, wanted = coarseness(zone), coarseness(own)
        added += sum(_SHARES[n] * (found[n] ** 2 - wanted[n] ** 2) for n in found if n in _SHARES)
    if loaded.misfit > 0.002:
        causes.insert(0, "taps beyond the build's are left out (rsse fit --build avoids that)")
    return _trellis_loss(zone, own) + 10 * math.log10(1 + added), causes
