"""What follows from a design: which options apply to it, and the simpler designs inside it."""

from rsse.design.declarations import FORMAT_OPTIONS, FRONT_ENDS, OPTIONS, Design


def applies(name: str, design: Design) -> bool:
    """Tell whether an option has any meaning for the design."""
    return not OPTIONS[name].needs or bool(getattr(design, OPTIONS[name].needs))


def format_names(design: Design) -> list[str]:
    """Return the format options that apply to the design."""
    return [name for name in FORMAT_OPTIONS if applies(name, design)]


def names_a_format(design: Design) -> bool:
    """Tell whether the design sets any word length itself, or asks for windows."""
    return any(getattr(design, name) is not None for name in (*FORMAT_OPTIONS, "symbols_per_clock"))


def front_end_of(design: Design) -> str:
    """Return the name of the design's front end, or "" if the ADC feeds the trellis."""
    return next((name for name in reversed(FRONT_ENDS) if getattr(design, FRONT_ENDS[name])), "")


def without_formats(design: Design) -> Design:
    """Return the design with every word length left to its default."""
    return design.replace(**dict.fromkeys(FORMAT_OPTIONS))


def in_floating_point(design: Design) -> Design:
    """Return the design without what only the fixed and rtl engines have: formats and windows."""
    return without_formats(design).replace(symbols_per_clock=None)


def ideal_channel(design: Design) -> Design:
    """Return the channel that the design's trellis assumes, with that trellis and nothing else."""
    kept = ("iti", "iti_offset", "trellis", "free_start")
    return Design(design.target, **{name: getattr(design, name) for name in kept})


def in_white_noise(design: Design) -> Design:
    """Return the design that is studied without a medium: its trellis, fed by an ADC.

    That ADC has the format of the front end's samples. Stored counts are named after this design.
    """
    if not design.equaliser:
        return design
    adc = {"adc_bits": design.sample_bits, "adc_full_scale": design.sample_full_scale}
    return design.replace(equaliser=None, gain=1, offset=0, **adc)
