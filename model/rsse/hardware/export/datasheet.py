"""The exported datasheet and C header, with one design's numbers."""

import math
import re

import numpy as np

import rsse
from rsse import limits
from rsse.analysis.counts import counted_rate
from rsse.analysis.prediction import predicted_ber, predicted_snr
from rsse.channel import noise_sigma, responses, target_norm
from rsse.design import Design, front_end_of, ideal_channel
from rsse.engines.calibration import llr_constant, llr_step
from rsse.fixed import formats_of
from rsse.fixed.sizing.adaptive_record import AdaptiveRecord
from rsse.fixed.sizing.formats import receiver_of
from rsse.hardware import area, registers
from rsse.hardware.export.templating import filled
from rsse.loops import ACQUISITION
from rsse.trellis import Floats
from rsse.verilog import top
from rsse.verilog.wide import SECTOR, WAKING, wide_timing

_BERS = (1e-3, 1e-4, 1e-6)
_MIN_COUNTED_ERRORS, _MAX_COUNTED_BER = 10, 0.03
_ECP5_LUTS, _ECP5_MULTIPLIERS = 83_640, 156  # of the LFE5U-85F


def _matrix_rows(matrices: Floats) -> str:
    """Return a table row for each 2×2 matrix."""
    rows = enumerate(matrices.reshape(-1, 4) + 0.0)
    return "\n".join(f"| {k} | {' | '.join(f'{x:.6g}' for x in row)} |" for k, row in rows)


def _counted(design: Design) -> str:
    """Return the paragraph on the design's count."""
    if not design.counted:
        return "No error rate has been counted for this channel. `rsse fit` counts one."
    return (
        f"**The bit error rate that was counted on the drive's own capture** is\n"
        f"{counted_rate(design)}.\nThe detector was `{design.counted_with or 'not named'}`. One "
        "with a smaller trellis or narrower words makes more."
    )


def _measure_noise_penalty(design: Design) -> tuple[float, float] | None:
    """Return the counted detector's estimated BER in white noise, and the dB that its count adds.

    Return None if the count is too small, or its BER too high, to place the curve.
    """
    trellis = re.search(r"\[[\d, ]+\]", design.counted_with or "")
    if not (design.counted and trellis and design.snr_db is not None):
        return None
    errors, bits = design.counted
    if errors < _MIN_COUNTED_ERRORS or errors / bits > _MAX_COUNTED_BER:
        return None
    counted_detector = ideal_channel(design).replace(trellis=trellis[0])
    white_ber = float(predicted_ber(counted_detector, design.snr_db))
    return white_ber, design.snr_db - predicted_snr(counted_detector, errors / bits)


def _describe_error_rates(design: Design) -> str:
    """Return the table of estimated error rates, and how it relates to the design's count."""
    ideal, penalty = ideal_channel(design), _measure_noise_penalty(design)
    template, facts = "white_error_rates.md", {}
    if penalty:
        template = "counted_error_rates.md"
        facts = {
            "snr_db": f"{design.snr_db:.2f}",
            "white_ber": f"{penalty[0]:.1e}",
            "penalty_db": f"{penalty[1]:+.1f}",
        }
    rows = []
    for ber in _BERS:
        snr_db = predicted_snr(ideal, ber)
        drive_column = f" {snr_db + penalty[1]:.1f} |" if penalty else ""
        sigma = noise_sigma(ideal, snr_db)
        rows.append(f"| {ber:.0e} |{drive_column} {snr_db:.1f} | {sigma:.3g} |")
    return filled(template, facts | {"rows": "\n".join(rows)})


def _describe_area(design: Design) -> str:
    luts, multipliers = round(area.design_luts(design), -2), area.multipliers(design)
    estimate = (
        f"The estimated area is {luts:,.0f} four-input LUTs, without any register port, and up to "
        f"{multipliers}\nmultipliers, which that figure leaves out."
    )
    if luts <= _ECP5_LUTS and multipliers <= _ECP5_MULTIPLIERS:
        return f"{estimate} On an ECP5 each takes one DSP multiplier."
    return (
        f"{estimate} **That is more than any ECP5 has:** the largest has\n{_ECP5_LUTS:,} LUTs and "
        f"{_ECP5_MULTIPLIERS} multipliers. Plan for a larger device, unless synthesis needs fewer."
    )


def _adaptive_facts(design: Design) -> dict[str, object]:
    record = receiver_of(design).front_end
    if not isinstance(record, AdaptiveRecord):
        return {}
    loops, slicer = (record.tables()[name] for name in ("LOOPS", "SLICER"))
    gains = ("highpass", "timing_gain", "agc_gain", "lms_gain")
    return {
        **{name: f"{getattr(design, name):.3g}" for name in gains},
        "oversampling": f"{design.oversampling:.7g}",
        "filter_oversampling": f"{design.filter_oversampling:.4g}",
        "retuning": f"{limits.RETUNING:.0%}",
        "asymmetry": ", ".join(f"{value:.3g}" for value in design.asymmetry),
        "decimation": record.decimation,
        "interpolator_taps": record.kernel.shape[1],
        "acquisition": f"{ACQUISITION:,}",
        "weight_unit": f"{record.weight_unit:.9g} half steps of the ADC",
        "loop_count": loops.values.size,
        "loop_bits": loops.bits,
        "slicer_count": slicer.values.size,
        "slicer_bits": slicer.bits,
    }


def _register_facts(design: Design) -> dict[str, object]:
    formats = formats_of(design)
    places = {name: getattr(registers, name) for name in ("COMMIT", "IDENTITY", "BUILD")}
    trellis = int("".join(map(str, design.trellis)), 16)
    front_end = bool(design.oversampling) << 7 | len(formats.weights)
    return {
        **vars(formats),
        **{name: f"0x{place:04x}" for name, place in (places | registers.TABLES).items()},
        "build": f"0x{formats.llr_bits << 28 | front_end << 20 | trellis:08x}",
        "coefficient_count": formats.coefficients.size,
        "energy_count": formats.energies.size // 2,
        "energy_bits": formats.branch_bits - 1,
        "weight_count": formats.weights.size,
        "offset_bits": formats.adc_bits + 1,
        "weight_unit": "half an ADC step",
    } | _adaptive_facts(design)


def c_header(design: Design) -> str:
    """Return rsse_registers.h."""
    facts = _register_facts(design)
    part = filled("equaliser_registers.h", facts) if design.equaliser else ""
    part += filled("adaptive_registers.h", facts) if design.oversampling else ""
    return filled("rsse_registers.h", facts | {"equaliser_part": part})


def _soft_facts(design: Design) -> dict[str, object]:
    snr_db = 10.0 if design.snr_db is None else design.snr_db
    return {
        "most": 2 ** (formats_of(design).llr_bits - 1) - 1,
        "snr_db": f"{snr_db:.3g}",
        "llr_step": f"{llr_step(design.replace(snr_db=snr_db)):.6g}",
        "llr_constant": f"{llr_constant(design):.6g}",
        "llr_scale": design.llr_scale,
        "calibration": f"\nThe drive's own noise adds one of {design.llr_calibration}."
        * bool(design.llr_calibration),
        "output_word": "Track a's LLR word in [7:0] and track b's in [15:8], each signed.",
    }


def _wide_facts(build: top.Build) -> dict[str, object]:
    timing, bits = wide_timing(build.design), {port.name: port.bits for port in top.ports(build)}
    return {
        "pairs": f"up to {timing.symbols} pairs" if timing.symbols > 1 else "up to one pair",
        "likeness": "as well",
        "wide_in_bits": bits["s_axis_tdata"],
        "wide_out_bits": bits["m_axis_tdata"],
        "in_bytes": bits["s_axis_tkeep"],
        "out_bytes": bits["m_axis_tkeep"],
        "span": timing.span,
        "buffers": timing.buffers,
        "rate": f"{timing.rate:.3g}",
        "sector_rate": f"{math.floor(100 * timing.frame_rate(SECTOR)) / 100:.2f}",
        "first_out": f"{timing.latency():,}",
        "shortest_first_out": timing.latency(1),
        "waking": WAKING,
        "commit_cost": "`s_axis_tready` is low until every earlier window has been read out.",
    }


def datasheet(build: top.Build) -> str:
    """Return README.md for a settled build."""
    design = build.design
    formats, lane, timing = formats_of(design), top.lane_bits(design), top.timing(design)
    half, memory = 2 ** (formats.adc_bits - 1), design.trellis.memory
    facts = _register_facts(design) | vars(timing)
    facts |= {
        "version": rsse.__version__,
        "title": design,
        "states": design.trellis.states,
        "memory": memory,
        "target_rows": _matrix_rows(responses(design)),
        "energy": f"{target_norm(design) ** 2:.6g}",
        "peak": f"{abs(responses(design)).sum(axis=(0, 2)).max():.4g}",
        "adc_step": f"{formats.adc_step:.12g}",
        "lowest": -half,
        "highest": half - 1,
        "gain": ", ".join(f"{value:.6g}" for value in design.gain),
        "offset": ", ".join(f"{value:.6g}" for value in design.offset),
        "start": "A frame may start in any state, so its first bits are less reliable in the same "
        f"way. Begin it at least {formats.depth + len(formats.weights)} samples before the data."
        if design.free_start
        else f"Both tracks must hold −1 for the {memory} bits before a frame.",
        "in_bits": 2 * lane,
        "out_bits": top.out_bits(design),
        "lane_a": f"[{formats.adc_bits - 1}:0]",
        "lane_b": f"[{lane + formats.adc_bits - 1}:{lane}]",
        "output_word": "Track a in bit 0, track b in bit 1: 1 is +1 and 0 is −1. The rest are 0.",
        "tail_latency": timing.latency + 1,
        "commit_cost": f"That boundary takes {timing.commit_boundary - timing.boundary} more "
        f"clocks, so `s_axis_tready` is low for {timing.commit_boundary}.",
        "pairs": "one pair",
        "sampling": "It finds the bits' clock itself."
        if design.oversampling
        else "There must be one sample a bit, already timed to the bits.",
        "counted": _counted(design),
        "likeness": "exactly",
        "error_rates": _describe_error_rates(design),
        "zone_vectors": filled("zone_vectors.md", {}) if build.programmable else "",
        "metric_bound": build.metric_bound(),
        "area": _describe_area(design),
        "output_order": "The n-th output of a frame decides `xa[n]` and `xb[n]`.",
        "equaliser_registers": "",
        "soft_part": "",
    }
    if design.equaliser:
        facts |= {
            "last_tap": len(design.equaliser) - 1,
            "delay": design.equaliser_delay,
            "weight_rows": _matrix_rows(np.array(design.equaliser)),
        }
        facts["equaliser_registers"] = filled("equaliser_registers.md", facts)
    if design.oversampling:
        rows = (filled(f"{name}_registers.md", facts) for name in ("equaliser", "adaptive"))
        facts["equaliser_registers"] = "".join(rows)
        facts["output_order"] = (
            "The outputs follow the bits in order, but their index is not\nthe bits': it depends "
            "on where the clock locks, and a slip shifts it. Find the data by a sync word."
        )
        facts["start"] = "Before the data, the loops need their time to lock, as above."
    if design.soft:
        facts |= _soft_facts(design)
        facts["soft_part"] = filled("soft.md", facts)
    facts |= _wide_facts(build) if build.wide else {}
    kind = "wide_" if build.wide else "adaptive_" if design.oversampling else ""
    parts = {
        "port_rows": filled("wide_" * build.wide + "ports.md", facts),
        "timing_part": filled(f"{kind}timing.md", facts),
        "input_part": filled(f"{front_end_of(design) or 'input'}.md", facts),
        "register_part": filled("registers.md", facts) if build.programmable else "",
    }
    return filled("datasheet.md", facts | parts)
