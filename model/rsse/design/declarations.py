"""The one frozen value that says what is detected, and with what.

Each option is declared here, once, after those that its check reads. Stored studies are named after
the options in this order, so it stays.
"""

from collections.abc import Iterable
from dataclasses import InitVar, dataclass, fields
from typing import Any

from rsse import limits
from rsse.design import checks
from rsse.errors import InputError, whole_number
from rsse.options import (
    FRONT_END,
    PARTS,
    SAMPLES,
    Check,
    Option,
    Parsed,
    PerHead,
    Sweep,
    option,
    per_head,
    real,
    true_or_false,
    whole,
)
from rsse.targets import Matrices, Target, TargetLike, is_matrix, parse_target, target_label
from rsse.trellis import Trellis, parse_trellis

# What can stand between the ADC and the trellis, and the option that puts it there. A later one
# replaces an earlier.
FRONT_ENDS = {"equaliser": "equaliser", "adaptive": "oversampling"}


def _adaptive(default: Any, kind: type, text: str, check: Check, **more: Any) -> Any:
    """Declare a setting of the adaptive front end."""
    more = {"needs": "oversampling", "loadable": True, **more}
    return option(default, "equaliser", kind, text, check, **more)


def _record(text: str, check: Check, needs: str = "") -> Any:
    """Declare something that was measured, which a design file keeps. It has no flag."""
    return option(None, "record", str, text, check, needs=needs, loadable=True)


def _format(text: str, check: Check, **more: Any) -> Any:
    """Declare a format that the Verilog takes. One left as None follows from the channel."""
    return option(None, "format", int, text, check, verilog=True, **more)


def _scale(text: str, check: Check, **more: Any) -> Any:
    """Declare a format that says what a word is worth. It reaches the Verilog in the tables."""
    return option(None, "format", float, text, check, loadable=True, **more)


def _word(text: str, span: tuple[int, int], axis: str, fewer: int = 4, **more: Any) -> Any:
    """Declare a word length that `rsse wordlength` sweeps, along an `axis` of this name."""
    return _format(text, whole(*span), sweep=Sweep(axis, most=span[1], fewer=fewer), **more)


# What the formats of each optional part have in common.
_EQUALISER: dict[str, Any] = {"needs": "equaliser"}
_ADAPTIVE: dict[str, Any] = {"needs": "oversampling", "part": FRONT_END}
_SOFT: dict[str, Any] = {"needs": "soft"}
_WIDE: dict[str, Any] = {"needs": "symbols_per_clock"}


@dataclass(frozen=True)
class Design:
    """A channel, a trellis and, optionally, an equaliser, soft output and word lengths.

    It is frozen, and every option but `target` is a keyword. `target` is a name, `pmr:DENSITY`, a
    list of taps, or a list of 2×2 matrices indexed [head][track]. `equaliser` is a list of 2×2
    matrices indexed [output][head], which `fit_channel` designs. `trellis` is `"ml"` or a list, and
    reads back as a `Trellis`. The options from `adc_bits` on are formats: one that is left as None
    follows from the channel, and `rsse.fixed.formats_of` gives it. docs/limits.md has the ranges.

    >>> design = Design("epr4", iti=0.3, trellis="4,3,3")
    >>> design.target, design.trellis.states
    ((1.0, 1.0, -1.0, -1.0), 36)
    >>> str(design.replace(trellis="ml"))
    'epr4, ITI 0.3, [4,4,4]'
    """

    target: Parsed[Target, TargetLike] = option(
        "minphase1",
        "channel",
        str,
        "dicode, pr2, epr4, minphase1 (default), minphase2, taps such as 1,1.6,1.1,0.4, a "
        "recording density such as pmr:1.3, or a 2×2 matrix a tap, as in 1,0.1,0.2,1;0.5,0,0,0.4.",
        lambda _, value, __: value,  # parsed together with `taps`
        kw_only=False,
        loadable=True,
    )
    taps: InitVar[int | None] = option(
        None,
        "channel",
        int,
        "Length of a pmr: target. Default: the fewest that keep 99.5% of its energy.",
        whole(*limits.TAPS),
        loadable=True,
    )
    iti: Parsed[float, float | None] = option(
        None,
        "channel",
        float,
        "Inter-track interference, from 0 to below 1. Default: 0.1.",
        checks.iti,
        loadable=True,
    )
    iti_offset: float = option(
        0.0,
        "channel",
        float,
        "Head a reads iti - offset of track b, head b iti + offset. Default: 0.",
        checks.iti,
        loadable=True,
    )
    trellis: Parsed[Trellis, str | Iterable[int]] = option(
        "ml",
        "trellis",
        str,
        "Subsets at each lag, such as 4,2,2, or ml (default).",
        lambda _, value, design: parse_trellis(value, len(design.target) - 1),
    )
    free_start: bool = option(
        False,
        "start",
        bool,
        "Start a frame in any state, or (default) after -1 on both tracks.",
        true_or_false,
        flag="--free-start/--known-start",
        verilog=True,
    )
    gain: Parsed[tuple[float, float], PerHead] = option(
        1.0,
        "capture",
        str,
        "capture = gain × read-back + offset. One value, or one a head. Default: 1.",
        checks.gain,
        loadable=True,
    )
    offset: Parsed[tuple[float, float], PerHead] = option(
        0.0,
        "capture",
        str,
        "The capture's DC offset. One value, or one a head. Default: 0.",
        per_head,
        loadable=True,
    )
    equaliser: Parsed[Matrices | None, TargetLike | None] = option(
        None,
        "equaliser",
        str,
        "An equaliser's 2×2 matrices, written as for --target. rsse fit designs them.",
        checks.equaliser,
        flag="--equaliser-weights",
        loadable=True,
    )
    equaliser_delay: int = option(
        0,
        "equaliser",
        int,
        "How many samples the equaliser looks ahead. Default: 0.",
        lambda name, value, design: whole_number(name, value, 0, checks.equaliser_memory(design)),
        needs="equaliser",
        verilog=True,
        loadable=True,
    )
    oversampling: float | None = _adaptive(
        None,
        float,
        "Samples a bit, from 1 to 64, for the adaptive front end. rsse fit --adaptive finds it.",
        checks.oversampling,
        needs="equaliser",
    )
    filter_oversampling: float | None = _adaptive(
        None,
        float,
        "The rate that the decimator and the interpolator are made for. Default: the oversampling.",
        checks.oversampling,
        loadable=False,
    )
    asymmetry: Parsed[tuple[float, float], PerHead] = _adaptive(
        0.0,
        str,
        "Takes this times r² from a head's read-back r. One value, or one a head. Default: 0.",
        checks.asymmetry,
    )
    highpass: float = _adaptive(
        0.0,
        float,
        "The corner of the heads' AC coupling, as a share of the bit rate. Default: 0.",
        real(*limits.HIGHPASS),
    )
    timing_gain: float = _adaptive(
        2**-8, float, "The timing loop's gain. Default: 1/256.", real(*limits.LOOP_GAIN)
    )
    agc_gain: float = _adaptive(
        2**-8, float, "The gain loop's gain. Default: 1/256.", real(*limits.LOOP_GAIN)
    )
    lms_gain: float = _adaptive(
        2**-10,
        float,
        "The weights' loop gain; 0 holds them. Default: 1/1024.",
        real(*limits.LMS_GAIN),
    )
    soft: bool = option(
        False,
        "soft",
        bool,
        "Give log-likelihood ratios, or (default) bits.",
        true_or_false,
        flag="--soft/--hard",
    )
    snr_db: float | None = option(
        None,
        "noise",
        float,
        "The SNR in dB, which sets the size of the LLRs. rsse fit saves it in the design.",
        real(*limits.SNR_DB),
        flag="--snr",
        loadable=True,
    )
    llr_scale: float | None = option(
        None,
        "noise",
        float,
        "The factor that corrects the fixed-point LLRs' confidence. Default: measured.",
        real(*limits.LLR_SCALE),
        needs="soft",
        loadable=True,
    )
    symbols_per_clock: int | None = option(
        None,
        "windows",
        int,
        "1, 2, 4 or 8: the wide core, which cuts a frame into windows. Default: the plain core.",
        checks.symbols_per_clock,
        verilog=True,
    )
    llr_calibration: float | None = option(
        None,
        "noise",
        float,
        "The factor on every engine's LLRs for noise that is not white. rsse fit measures it.",
        real(*limits.LLR_CALIBRATION),
        loadable=True,
    )
    counted: tuple[int, int] | None = _record(
        "The wrong bits, and all the bits, of a count on the drive's own capture.", checks.count
    )
    counted_with: str | None = _record("The detector that was counted.", checks.label, "counted")

    adc_bits: int | None = _word("ADC word length.", limits.ADC_BITS, "ADC bits", part=FRONT_END)
    adc_full_scale: float | None = _scale(
        "The ADC spans ± this, in the target's units, or the capture's with an equaliser.",
        real(1e-3, 1e5, checks.adc_unit),
        part=FRONT_END,
        sweep=Sweep("ADC full scale, on a narrow ADC", "range", searched=False),
    )
    coefficient_bits: int | None = _word(
        "Coefficient word length.", limits.COEFFICIENT_BITS, "Coefficient bits", fewer=6
    )
    coefficient_fraction_bits: int | None = _format(
        "The coefficients' fraction bits.", whole(*limits.COEFFICIENT_FRACTION_BITS)
    )
    metric_step: float | None = _scale(
        "Squared distance of one metric unit.",
        real(1e-12, 1e6, lambda design: checks.largest_tap(design) ** 2),
    )
    branch_bits: int | None = _format(
        "Branch-metric word length; alone, it sets the step.",
        whole(*limits.BRANCH_BITS),
        sweep=Sweep("Branch-metric bits", most=limits.BRANCH_BITS[1], searched=False),
    )
    metric_bits: int | None = _format(
        "Path-metric word length; too few is refused.",
        whole(*limits.METRIC_BITS),
        sweep=Sweep("Path-metric bits"),
    )
    depth: int | None = _format(
        "Survivor depth in symbols.",
        checks.length,
        sweep=Sweep("Survivor depth (symbols)", "length", most=limits.DEPTH),
    )
    level_bits: int | None = _word(
        "Word length of the heads' levels, into and out of the interpolator.",
        limits.LEVEL_BITS,
        "Level bits",
        **_ADAPTIVE,
    )
    level_shift: int | None = _format(
        "A level is the decimator's sum, shifted down by so many bits.",
        whole(*limits.LEVEL_SHIFT),
        **_ADAPTIVE,
    )
    interpolator_bits: int | None = _word(
        "The interpolator's coefficient word length.",
        limits.INTERPOLATOR_BITS,
        "Interpolator bits",
        **_ADAPTIVE,
    )
    update_bits: int | None = _word(
        "The bits that an adapting weight keeps below its step.",
        limits.UPDATE_BITS,
        "Weight update bits",
        **_ADAPTIVE,
    )
    weight_bits: int | None = _word(
        "Equaliser weights' word length.",
        limits.WEIGHT_BITS,
        "Equaliser weight bits",
        fewer=6,
        part=FRONT_END,
        **_EQUALISER,
    )
    weight_fraction_bits: int | None = _format(
        "The weights' fraction bits.",
        whole(*limits.WEIGHT_FRACTION_BITS),
        part=FRONT_END,
        **_EQUALISER,
    )
    sample_bits: int | None = _word(
        "Equalised samples' word length.",
        limits.ADC_BITS,
        "Equalised sample bits",
        part=SAMPLES,
        **_EQUALISER,
    )
    sample_full_scale: float | None = _scale(
        "Equalised samples saturate at ± this, in the target's units.",
        real(1e-3, 1e3, checks.largest_tap),
        part=SAMPLES,
        sweep=Sweep("Sample full scale, on few bits", "range", searched=False),
        **_EQUALISER,
    )
    llr_bits: int | None = _word("LLR word length.", limits.LLR_BITS, "LLR bits", **_SOFT)
    llr_shift: int | None = _format(
        "One LLR step is 2 to this power of metric steps.",
        whole(*limits.LLR_SHIFT),
        sweep=Sweep("LLR shift, on default LLR bits", "shift", searched=False),
        **_SOFT,
    )
    llr_window: int | None = _format(
        "For how many steps rivals can lower a bit's reliability.",
        checks.length,
        sweep=Sweep("LLR window (symbols)", "length", most=limits.DEPTH),
        **_SOFT,
    )
    window: int | None = _format(
        "The symbols that each of the wide core's windows decides.",
        checks.transfers(limits.WINDOW),
        sweep=Sweep("Window, on the least overlap", "transfers", searched=False),
        **_WIDE,
    )
    overlap: int | None = _format(
        "The symbols of a window's run-in, and of its run-out.",
        checks.transfers(limits.OVERLAP),
        sweep=Sweep("Overlap (symbols)", "transfers", searched=False),
        **_WIDE,
    )

    def __post_init__(self, taps: int | None) -> None:
        held = vars(self)  # frozen for everyone else
        held["target"] = parse_target(self.target, taps)
        if self.iti is None:
            held["iti"] = 0.0 if is_matrix(self.target) else 0.1
        for name, default in _DEFAULTS.items():
            about = OPTIONS[name]
            if about.needs and not held[about.needs] and not is_default(name, held[name]):
                raise InputError(f"{name} applies only to a design with {about.needs}")
            if held[name] is not None or default is not None:
                held[name] = about.check(name, held[name], self)

    def __str__(self) -> str:
        notes = f", {len(self.equaliser)}-tap equaliser" if self.equaliser else ""
        notes += f", adaptive at {self.oversampling:.6g} samples a bit" if self.oversampling else ""
        notes += f", {self.symbols_per_clock} a clock" if self.symbols_per_clock else ""
        return f"{channel_label(self)}, {self.trellis}{notes}{', soft' * self.soft}"

    def replace(self, **changes: Any) -> Design:
        """Return a copy with some options changed. Those that then have no meaning are dropped."""
        from rsse.design.plain import design_from_options, design_options  # they need this class

        return design_from_options(design_options(self), changes)


OPTIONS: dict[str, Option] = {
    name: field.metadata["option"] for name, field in Design.__dataclass_fields__.items()
}
_DEFAULTS = {field.name: field.default for field in fields(Design)}
FORMAT_OPTIONS = tuple(name for name, about in OPTIONS.items() if about.group == "format")
LOADABLE = tuple(name for name, about in OPTIONS.items() if about.loadable)
# The formats that a study sweeps, in the order of the signal.
SWEEPS = {
    name: about.sweep
    for part in PARTS
    for name, about in OPTIONS.items()
    if about.sweep and about.part == part
}


def is_default(name: str, value: object) -> bool:
    values = value if isinstance(value, tuple) else [value]  # one a head
    default = _DEFAULTS[name]
    return all(v is default or (isinstance(v, int | float) and v == default) for v in values)


def channel_label(design: Design) -> str:
    """Return the design's target and ITI, for a table or a title."""
    if is_matrix(design.target):
        return target_label(design.target)
    offset = f", ITI offset {design.iti_offset:.4g}" if design.iti_offset else ""
    return f"{target_label(design.target)}, ITI {design.iti:.4g}{offset}"


def flag_of(name: str) -> str:
    """Return the command-line flag of a design option. A switch has two, as `--on/--off`."""
    return OPTIONS[name].flag or "--" + name.replace("_", "-")
