"""The cocotb benches of a design: one for each Verilog module, and one for the whole detector."""

import re
from collections.abc import Mapping

import numpy as np

from rsse.design import Design, design_options
from rsse.fixed.sizing.formats import receiver_of
from rsse.hardware.cosim.adaptive_benches import INSIDE, adaptive_parameters
from rsse.hardware.cosim.bench import Bench, hex_literal
from rsse.trellis import wiring
from rsse.verilog.sources import COCOTB_TESTS, RTL
from rsse.verilog.top import (
    TOP,
    Build,
    design_sources,
    instance,
    lane_bits,
    module_text,
    parameters,
    ports,
    written_sources,
)
from rsse.verilog.wide import SHARE


def lut4_matters(design: Design) -> bool:
    """Tell whether LUT4 changes the design's logic: whether any survivor has four sources.

    Those of soft output all have the most fan-in, rounded up to a power of two.
    """
    fan_in = wiring(design.trellis).fan_in
    return bool(4 in fan_in or (design.soft and fan_in.max() == 3))


def _sova_parameters(design: Design) -> dict[str, int | str]:
    """Return those of rsse_sova, with the tables that rsse_trellis would derive for it."""
    formats, trellis, tables = receiver_of(design).trellis, design.trellis, wiring(design.trellis)
    groups, exits = trellis.subsets[0], len(tables.exits)
    levels = int(tables.fan_in.max() - 1).bit_length()
    seated = [
        4 * (branch // exits) + tables.exits[branch % exits][0]
        for branches, count in zip(tables.incoming, tables.fan_in, strict=True)
        for half in np.array_split(branches[:count], 2)
        for branch in np.resize(half, 2 ** (levels - 1))
    ]
    llr_bits = formats.llr_bits
    return {
        "MEMORY": trellis.memory,
        "STATES": trellis.states,
        "GROUPS": groups,
        "LEVELS": levels,
        "RECORD_BITS": (4 - exits) * llr_bits + levels * (llr_bits - 1) + 2**levels - 1,
        "DEPTH": formats.depth,
        "WAITING": formats.depth,
        "LLR_BITS": llr_bits,
        "LLR_WINDOW": formats.llr_window,
        "SEATED": hex_literal(seated, 10),
        "HOLDERS": hex_literal(4 * (tables.state_of // groups) + tables.state_of % groups, 10),
    }


def _module_parameters(design: Design) -> dict[str, dict[str, int]]:
    """Return parameters for each module, like those of its largest instance in the design."""
    (front_end, formats), trellis = receiver_of(design), design.trellis
    tables, weights = wiring(trellis), front_end.tables().get("WEIGHTS")
    memory, fan_in = trellis.memory, int(tables.fan_in.max())
    branch, metric = {"BRANCH_BITS": formats.branch_bits}, {"METRIC_BITS": formats.metric_bits}
    state = min(1, trellis.states - 1)
    members = np.flatnonzero(tables.state_of == state)
    llr = {"LLR_BITS": formats.llr_bits, "LLR_SHIFT": formats.llr_shift}
    levels = (fan_in - 1).bit_length()
    interleave = {"SHARE": SHARE if formats.window else 1}
    soft = {
        "margin": {"DIFFERENCE_BITS": formats.metric_bits, **llr},
        "rivals": {"FAN_IN": int(tables.fan_in.min()), "LEVELS": levels, **metric, **llr},
        "queue": {"WIDTH": 7, "WORDS": formats.depth | 1},  # odd, to need the top address bit
        "nulls": {"MEMORY": memory, **branch, **interleave},
        "zero_cycle": {"DEPTH": formats.depth, "LLR_WINDOW": formats.llr_window, **interleave},
        "reliability": {
            "RIVALS": levels,
            "LLR_BITS": formats.llr_bits,
            "LLR_WINDOW": formats.llr_window,
        },
    }
    return {
        **(soft if formats.llr_bits else {}),
        **({front_end.name: front_end.module_parameters()} if front_end.name else {}),
        "delay": {"WIDTH": 5, "CLOCKS": memory},
        "mux": {"COUNT": fan_in, "WIDTH": formats.branch_bits},
        "least": {"COUNT": fan_in, **metric, "TAG_BITS": 4, "PIPELINED": memory % 2},
        "acs": {"FAN_IN": fan_in, **metric, **branch, "TAG_BITS": 2 * memory},
        "parallel_branch": branch,
        "survivor": {"FAN_IN": fan_in, "LENGTH": formats.depth - memory},
        **(
            {"survivor-lut4": {"FAN_IN": 4, "LENGTH": 3, "LUT4": 1}} if lut4_matters(design) else {}
        ),
        "best_state": {"STATES": trellis.states, "GROUPS": trellis.subsets[0], **metric},
        "feedback": {
            "MEMORY": memory,
            **branch,
            **metric,
            "FIRST": int(members[0]),
            "OPEN": int(members[-1] - members[0]),
        },
        "release": {"MEMORY": memory, "DEPTH": formats.depth, "BEST_LATENCY": 2},
        "front_end": {
            "TAPS": memory + 1,
            "ADC_BITS": formats.sample_bits,
            "COEFFICIENT_BITS": formats.coefficient_bits,
            "COEFFICIENT_FRACTION_BITS": formats.coefficient_fraction_bits,
            **branch,
        },
        "branch_metric": {"MEMORY": memory, **branch, "DEFER": int(trellis.subsets[0] == 4)},
        "rescale": {"VALUE_BITS": 9, "SHIFT": memory, "BITS": 4},
        "sequencer": {"MEMORY": memory, "FREE_START": int(design.free_start), **branch, "SHARE": 1},
        "table": {"BASE": 0x120, "COUNT": 5, "BITS": 6, "SIGNED": memory % 2, "VALUES": 0x2BADCAFE},
        "framer": {"MEMORY": memory},
        "skid": {"WIDTH": 8},
        "registers": {
            "COEFFICIENT_COUNT": 4 * (memory + 1),
            "COEFFICIENT_BITS": formats.coefficient_bits,
            "ENERGY_COUNT": 2 * 4**memory,
            "ENERGY_BITS": formats.branch_bits - 1,
            "WEIGHT_COUNT": weights.values.size if weights else 0,
            "WEIGHT_BITS": weights.bits if weights else 2,
            "OFFSET_BITS": front_end.adc_bits + 1,
            "ADAPTIVE": int(bool(design.oversampling)),
            "SLICER_COUNT": 8 * memory + 9,
            "SLICER_BITS": formats.sample_bits + 3,
            "BUILD": 0x80B00423,
        },
    }


def _select_parameters(build: Build, block: str) -> dict[str, int]:
    """Return the build's value of each untyped parameter that the module `block` declares."""
    text, values = (RTL / f"rsse_{block}.v").read_text(encoding="utf-8"), parameters(build)
    names = [name for name in re.findall(r"parameter (\w+)", text) if name in values]
    return {name: int(values[name].replace("'h", "0x"), 0) for name in names}


def _wide_parameters(design: Design) -> dict[str, dict[str, int]]:
    """Return the same for the modules that only the wide core has, or uses in another way."""
    (front_end, formats), symbols = receiver_of(design), design.symbols_per_clock or 1
    datapath = _select_parameters(Build(design), "datapath") | {"SAMPLE_BITS": formats.sample_bits}
    sizes = {"SYMBOLS": symbols, "MEMORY": design.trellis.memory, "SHARE": SHARE}
    equaliser = {
        name: value for name, value in front_end.module_parameters().items() if name != "GAP"
    }
    places = {"COUNT_BITS": 2, "WORDS": 5, "TICKET_BITS": 2}
    lane = {"SHARE": SHARE, "SYMBOLS": symbols, "WIDTH": 5, "INDEX_BITS": 2, "BUFFER_BITS": 2}
    return {
        "sequencer-shared": {"MEMORY": design.trellis.memory, "FREE_START": 0, "BRANCH_BITS": 4}
        | {"SHARE": SHARE},
        "packer": {"SYMBOLS": symbols, "SYMBOL_BYTES": lane_bits(design) // 4}
        | {"BYTE_BITS": min(front_end.adc_bits, 8)},
        "dealer": places | {"WIDTH": 8, "REPEATED": 2},
        "collector": places | {"DROPPED": 1},
        "feeder": lane | {"MEMORY": design.trellis.memory},
        "gatherer": lane,
        "cut": {"WIDTH": 5, "CLOCKS": 2},
        "ram": {"ADDRESS_BITS": 3, "PARTS": symbols, "PART_BITS": 3},
        "elastic": {"WIDTH": 9, "LATENCY": 5},  # which can just fill it
        "datapath": datapath | {"SHARE": SHARE},
        "datapath-two": datapath | {"SHARE": 2},
        # Short windows of its own make seams common, and its detectors only copy their samples.
        "windows": sizes
        | {"WINDOW": 6 * symbols, "OVERLAP": 2 * symbols, "SAMPLE_BITS": 6, "DECISION_BITS": 7},
        **({"wide_equaliser": equaliser | {"SYMBOLS": symbols}} if equaliser else {}),
    }


def module_benches(build: Build) -> list[Bench]:
    """Return a bench for each module that does more than join others."""
    design, sources = build.settled().design, written_sources(build)
    settings = {"design": design_options(design)}
    modules: dict[str, Mapping[str, int | str]] = {**_module_parameters(design)}
    modules |= _wide_parameters(design) if build.wide else adaptive_parameters(receiver_of(design))
    if design.soft and not (build.wide or design.oversampling):  # which change the model's words
        modules["sova"] = _sova_parameters(design)
    benches = [
        Bench(
            name, f"rsse_{name.partition('-')[0]}", sources, values, settings, INSIDE.get(name, ())
        )
        for name, values in modules.items()
    ]
    return [bench for bench in benches if f"{bench.top}.v" in sources]


def _probe_parameters(build: Build) -> dict[str, tuple[str, int]]:
    """Return a wire's name for each parameter that the top module passes on under its own name,
    with its hierarchical name and expected value. Some change no output, such as METRIC_BOUND.
    """
    paths = {"intake": "intake", "datapath": "datapath"}
    if build.wide:
        paths = {"datapath": "core." * build.programmable + "lanes.lane[0].datapath"}
    values = {block: _select_parameters(build, block) for block in paths}
    values["datapath"]["LUT4"] = int(build.lut4)
    return {
        f"{block}_{name}": (f"dut.detector.{path}.{name}", value)
        for block, path in paths.items()
        for name, value in values[block].items()
    }


def detector_benches(build: Build, netlist: dict[str, str] | None = None) -> list[Bench]:
    """Return the benches of the exported top module, which cover the modules that join others.

    They watch every state at every step through probe.vh. With the files of a `netlist` in place
    of the sources, they compare the ports alone. So they do on the wide core.
    """
    build = build.settled()
    design, probed = build.design, {} if netlist else _probe_parameters(build)
    settings = {
        "design": design_options(design),
        "programmable": build.programmable,
        "probe": not (netlist or build.wide),
        "lut4": build.lut4,
        "probed_parameters": {wire: value for wire, (_, value) in probed.items()},
    }
    names = ["detector", *["programmable"] * build.programmable]
    if netlist:
        return [Bench(name, TOP, netlist, settings=settings) for name in names]

    formats, top_ports = receiver_of(design).trellis, ports(build)
    sizes = {
        "STATES": design.trellis.states,
        "GROUPS": design.trellis.subsets[0],
        "MEMORY": design.trellis.memory,
        "DEPTH": formats.depth,
        "METRIC_BITS": formats.metric_bits,
        "LLR_BITS": formats.llr_bits,
    }
    body = "".join(f"  localparam {name} = {value};\n" for name, value in sizes.items())
    body += instance(TOP, {}, "dut", [port.name for port in top_ports])
    body += "".join(f"  wire [31:0] {wire} = {path};\n" for wire, (path, _) in probed.items())
    body += (COCOTB_TESTS / "probe.vh").read_text(encoding="utf-8") * (not build.wide)
    wrapper = {"bench.v": module_text("bench", top_ports, body, "The detector, probed.")}
    sources = design_sources(build) | wrapper
    return [
        Bench(name + "-lut4" * build.lut4, "bench", sources, settings=settings) for name in names
    ]
