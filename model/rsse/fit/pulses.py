"""What the four pulse responses of a raw capture say about its heads.

`pulses` is indexed [lag, head, track], and `chance` is the variance that noise gives each.
"""

from collections.abc import Iterator

import numpy as np

from rsse.errors import InputError
from rsse.fit.regression import NOISE_FLOOR
from rsse.trellis import Floats

_REAL = 4  # times the energy that chance gives a response
_FAINT = 0.005  # of a head's strongest lag's energy: its response has not begun


def check_heads(heads: Floats, pulses: Floats, chance: Floats) -> None:
    """Refuse heads of unit power that do not give two views of the two tracks."""
    energy, blur = np.sum(pulses**2, axis=0), chance.sum(axis=0)
    for head in np.flatnonzero(energy.sum(axis=1) < _REAL * blur.sum(axis=1)):
        name = "ab"[head]
        raise InputError(
            f"head {name} follows neither track: it is dead, buried in noise or far out of step "
            f"with the other head, or its column or the bits of track {name} are wrong"
        )
    if 1 - np.mean(heads[:, 0] * heads[:, 1]) ** 2 < NOISE_FLOOR**2:
        raise InputError("the two heads are identical, but for their scale: check the columns")
    for track in np.flatnonzero(np.all(energy < _REAL * blur, axis=0)):
        raise InputError(
            f"neither head follows the bits of track {'ab'[track]}: those bits are wrong, or both "
            "heads read only the other track"
        )
    power = energy.sum(axis=1)
    unlike = 1 - np.sum(pulses[:, 0] * pulses[:, 1]) ** 2 / power.prod()
    if unlike < np.clip(_REAL * np.sum(blur.sum(axis=1) / power), NOISE_FLOOR, 0.05):
        raise InputError(
            "the two heads read an identical signal, as far as this capture shows, so they cannot "
            "tell the tracks apart: check the columns and the heads' positions"
        )


def why_swapped(pulses: Floats, mend: str) -> str:
    """Word it that each head follows the other track. `mend` serves if they are in step."""
    energy = np.sum(pulses**2, axis=2)
    a, b = np.arange(len(energy)) @ energy**2 / np.sum(energy**2, axis=0)
    said = "each head follows the other track more than its own, so the columns look swapped"
    if round(a - b) != 1:
        return f"{said}: {mend}"
    lost = "as if a value was lost or added where the heads alternate: check the file's start"
    return f"{said}, and head a is a sample late, {lost}"


def swapped(pulses: Floats) -> Iterator[str]:
    energy = np.sum(pulses**2, axis=0)
    if np.all(energy[:, ::-1].diagonal() > energy.diagonal()):
        mend = "the equaliser swaps them back, and later captures must have the same order"
        yield why_swapped(pulses, mend)


def gains(pulses: Floats) -> Floats:
    """Return each head's signal RMS, with the sign of its own track's peak."""
    own = pulses.diagonal(axis1=1, axis2=2)
    peaks = own[np.abs(own).argmax(axis=0), [0, 1]]
    return np.copysign(np.sqrt(np.sum(pulses**2, axis=(0, 2))), peaks)


def timing(pulses: Floats, chance: Floats, lags: range) -> tuple[int, list[int]]:
    """Return the lag at which the earlier head's response begins, and each head's centre."""
    energy = np.sum(pulses**2, axis=2)
    largest = energy.max(axis=0)
    floor = np.maximum(_REAL**2 * chance.sum(axis=2), _FAINT * largest)
    energy[energy < np.minimum(floor, largest)] = 0
    # A centre halfway between two samples is common, so noise must not decide its rounding.
    centres = np.floor(np.array(lags) @ energy / energy.sum(axis=0) + 0.55)
    return lags[np.argmax(energy.any(axis=1))], centres.astype(int).tolist()
