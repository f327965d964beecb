"""Register values that put a channel into a programmable build."""

import warnings
from dataclasses import dataclass

from rsse.design import Design, channel_label
from rsse.engines.calibration import llr_scale, llr_step
from rsse.errors import DesignWarning
from rsse.fixed.sizing.formats import formats_of, receiver_of
from rsse.hardware.loading import loaded
from rsse.hardware.zone_loss import zone_loss

COMMIT = 0x0000
IDENTITY = 0x0004
BUILD = 0x0008
# Where each table begins, by its Verilog name.
TABLES = {
    "COEFFICIENTS": 0x0100,
    "WEIGHTS": 0x0400,
    "OFFSETS": 0x0800,
    "RATE": 0x0900,
    "LOOPS": 0x0A00,
    "SLICER": 0x0B00,
    "ENERGIES": 0x2000,
}
_ALLOWED_DB = 0.05


@dataclass(frozen=True)
class Zone:
    """One channel on a programmable build."""

    design: Design  # what the build then is: use it for `detect`, `ber_curves` and the model
    writes: dict[int, int]  # address: 32-bit value, in order, ending with the commit
    loss_db: float = 0.0  # against a core with default formats for this channel

    @property
    def adc_full_scale(self) -> float:
        """The ADC must span ± this."""
        return formats_of(self.design).adc_full_scale

    @property
    def llr_step(self) -> float | None:
        """The LLR of a word of 1, if the build is soft and the channel has an SNR."""
        known = self.design.soft and self.design.snr_db is not None
        return llr_step(self.design) if known else None


def register_writes(design: Design) -> dict[int, int]:
    """Return the writes that load the design's own tables, without the commit."""
    writes = {
        TABLES[name] + 4 * index: value & 0xFFFFFFFF
        for name, table in receiver_of(design).tables().items()
        for index, value in enumerate(table.values.tolist())
    }
    return dict(sorted(writes.items()))


def program_zone(build: Design, channel: Design) -> Zone:
    """Return the register writes that make the programmable `build` detect `channel`.

    Only the channel's target, ITI, gain, offset, equaliser, loops, noise, full scales and
    `metric_step` count. The last two follow from the channel unless it names them. A shorter target
    or equaliser is padded with zeros. Refuses a channel that does not fit the build, or would be
    far more coarsely quantised than the build's own. Warns if the channel clips, or loses over
    0.05 dB more than on a core that is built for it.
    """
    found = loaded(build, channel)
    zone, (loss_db, causes) = found.design, zone_loss(found)
    doubts = [*found.doubts]
    if loss_db > _ALLOWED_DB:
        doubts.append(
            f"{channel_label(channel)} loses {loss_db:.2f} dB more on this build than on one with "
            f"its default formats: {'; '.join(causes) or 'the build has narrower words'}"
        )
    for doubt in doubts:
        warnings.warn(doubt, DesignWarning, stacklevel=2)
    zone = zone.replace(llr_scale=llr_scale(zone)) if zone.soft else zone
    return Zone(zone, register_writes(zone) | {COMMIT: 1}, round(loss_db, 3))
