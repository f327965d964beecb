"""`rsse registers`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from rsse.cli.common_options import Json, with_design
from rsse.cli.output import print_json
from rsse.design import (
    FORMAT_OPTIONS,
    LOADABLE,
    Design,
    channel_label,
    design_from_options,
    design_options,
    flag_of,
)
from rsse.engines.calibration import llr_constant
from rsse.errors import DesignWarning, InputError
from rsse.files.atomic import check_outputs
from rsse.files.designs import load_design, read_options, save_design
from rsse.hardware.registers import program_zone

# These suit the build's own channel. Another one gets its own, unless they are given.
_SCALES = ("adc_full_scale", "sample_full_scale", "metric_step", "llr_scale")


def _differs(build: Design, name: str, value: Any) -> bool:
    try:
        return build.replace(**{name: value}) != build
    except InputError:
        return True


def _channel(build: Design, path: Path | None, given: dict[str, Any]) -> Design:
    """Return the build's channel, changed by the design file and then by the command line."""
    for name, value in given.items():
        if name not in LOADABLE and _differs(build, name, value):
            raise InputError(
                f"{flag_of(name)} is fixed in the build, and no register changes it: "
                "export another build"
            )
    named = {} if path is None else read_options(path)
    if lost := [n for n, value in named.items() if n not in LOADABLE and _differs(build, n, value)]:
        message = f"the build keeps its own {', '.join(lost)}, not those of {path}"
        warnings.warn(message, DesignWarning, stacklevel=1)

    own = {name: value for name, value in design_options(build).items() if name in LOADABLE}
    own["soft"] = build.soft or bool(named.get("soft"))  # without which llr_scale is refused
    # A file with a target describes a whole read channel, so what it leaves out is absent there.
    kept = ("iti", "iti_offset", "soft") if "target" in named else set(own) - set(_SCALES)
    changes = {n: value for n, value in named.items() if n in LOADABLE or n == "adc_bits"}
    if set(lost) & set(FORMAT_OPTIONS):  # these two suit the file's word lengths alone
        changes = {
            n: value for n, value in changes.items() if n not in ("metric_step", "llr_scale")
        }
    start = design_from_options({name: own[name] for name in own if name in kept}, changes)
    channel = start.replace(trellis="ml", **{n: given[n] for n in given if n in LOADABLE})
    same = design_from_options(own)
    return same if channel == same.replace(**dict.fromkeys(_SCALES)) else channel


@with_design
def command(
    design_file: Path | None,
    design_flags: dict[str, Any],
    build: Annotated[
        Path, typer.Argument(metavar="BUILD", help="The design.toml of a programmable export.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DESIGN", help="Save the build as it then detects."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the register writes that load a channel into a programmable build.

    The design options describe the channel, and one left out keeps the build's value. The trellis
    and the word lengths cannot change.
    """
    check_outputs([output], [build, design_file])
    built = load_design(build)
    zone = program_zone(built, _channel(built, design_file, design_flags))
    if output:
        save_design(zone.design, output)
    if as_json:
        writes = [{"address": address, "value": value} for address, value in zone.writes.items()]
        facts = {name: getattr(zone, name) for name in ("adc_full_scale", "llr_step", "loss_db")}
        print_json({"design": design_options(zone.design), **facts, "writes": writes})
        return
    print(f"# {channel_label(zone.design)}: scale the ADC to ±{zone.adc_full_scale:g}")
    if zone.design.soft:
        step = f"{zone.llr_step:.6g} at {zone.design.snr_db:g} dB, or " if zone.llr_step else ""
        print(f"# LLR = word × {step}{llr_constant(zone.design):.6g} / σ²")
    for address, value in zone.writes.items():
        print(f"0x{address:04x} 0x{value:08x}")
