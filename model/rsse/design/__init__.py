"""A design: what is detected, and with what."""

from rsse.design.checks import checked_oversampling, equaliser_memory, largest_tap
from rsse.design.declarations import (
    FORMAT_OPTIONS,
    FRONT_ENDS,
    LOADABLE,
    OPTIONS,
    SWEEPS,
    Design,
    channel_label,
    flag_of,
)
from rsse.design.derived import (
    applies,
    format_names,
    front_end_of,
    ideal_channel,
    in_floating_point,
    in_white_noise,
    names_a_format,
    without_formats,
)
from rsse.design.plain import design_from_options, design_options

__all__ = [
    "FORMAT_OPTIONS",
    "FRONT_ENDS",
    "LOADABLE",
    "OPTIONS",
    "SWEEPS",
    "Design",
    "applies",
    "channel_label",
    "checked_oversampling",
    "design_from_options",
    "design_options",
    "equaliser_memory",
    "flag_of",
    "format_names",
    "front_end_of",
    "ideal_channel",
    "in_floating_point",
    "in_white_noise",
    "largest_tap",
    "names_a_format",
    "without_formats",
]
