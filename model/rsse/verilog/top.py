"""A design as Verilog: its parameter values, and the top module that sets them."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsse import limits
from rsse.design import OPTIONS, Design, applies
from rsse.errors import DesignWarning, InputError
from rsse.fixed.sizing.formats import pinned, receiver_of, signed_bits
from rsse.fixed.sizing.metric_bound import programmable_bound
from rsse.trellis import Bits, Ints
from rsse.verilog.sources import detector_module, rtl_sources

TOP = "rsse_top"


@dataclass(frozen=True)
class Build:
    """A design, and the choices about its Verilog that change no decision."""

    design: Design
    programmable: bool = False  # the tables are in registers
    lut4: bool = False  # the default of the top module's LUT4, which changes only the area

    def __str__(self) -> str:
        notes = ", free start" * self.design.free_start + ", programmable" * self.programmable
        return f"{self.design}{notes}{', LUT4' * self.lut4}"

    @property
    def wide(self) -> bool:
        return bool(self.design.symbols_per_clock)

    def settled(self) -> Self:
        """Return the build with every format of its design settled as the Verilog has it.

        A programmable build's path metrics are wide enough for any channel that its registers hold.
        """
        trellis, named = self.design.trellis, self.design.metric_bits
        if trellis.states > limits.RTL_STATES:
            raise InputError(
                f"trellis {trellis} has {trellis.states} states, "
                f"and the Verilog goes up to {limits.RTL_STATES}"
            )
        design = pinned(self.design)
        if self.programmable:
            needed = signed_bits(self.metric_bound())
            if named is not None and named < needed:
                warnings.warn(
                    f"metric_bits is {needed}, not {named}, so that the programmable build "
                    "can hold every channel; its decisions are the same",
                    DesignWarning,
                    stacklevel=1,
                )
            design = design.replace(metric_bits=max(named or 0, needed))
        return replace(self, design=design)

    def metric_bound(self) -> int:
        """Return the most that two compared path metrics can differ by, on any of its channels."""
        record = receiver_of(self.design).trellis
        if self.programmable:
            return programmable_bound(self.design.trellis.memory, record.branch_bits)
        return record.metric_bound


@dataclass(frozen=True)
class Port:
    direction: str
    bits: int
    name: str

    def __str__(self) -> str:
        span = f"[{self.bits - 1}:0]" if self.bits > 1 else ""
        return f"{self.direction:<6} wire {span:>6} {self.name}"


_REGISTER_PORTS = (
    "<16 awaddr, <1 awvalid, >1 awready, <32 wdata, <4 wstrb, <1 wvalid, >1 wready, "
    ">2 bresp, >1 bvalid, <1 bready, <16 araddr, <1 arvalid, >1 arready, "
    ">32 rdata, >2 rresp, >1 rvalid, <1 rready"
)


def lane_bits(design: Design) -> int:
    """Return the bits that one head's code takes in `s_axis_tdata`: whole bytes."""
    return 8 if receiver_of(design).front_end.adc_bits <= 8 else 16


def out_bits(design: Design) -> int:
    """Return the bits that one symbol takes in `m_axis_tdata`."""
    return 16 if design.soft else 8


def ports(build: Build) -> list[Port]:
    """Return the top module's ports."""
    symbols = build.design.symbols_per_clock or 1
    taken, given = symbols * 2 * lane_bits(build.design), symbols * out_bits(build.design)
    s_keep, m_keep = (f"<{taken // 8} tkeep," * build.wide, f">{given // 8} tkeep," * build.wide)
    groups = {
        "": "<1 clk, <1 rst",
        "s_axis_": f"<{taken} tdata, {s_keep} <1 tvalid, >1 tready, <1 tlast",
        "m_axis_": f">{given} tdata, {m_keep} >1 tvalid, <1 tready, >1 tlast",
        **({"s_axil_": _REGISTER_PORTS} if build.programmable else {}),
    }
    return [
        Port("input" if shape[0] == "<" else "output", int(shape[1:]), prefix + name)
        for prefix, group in groups.items()
        for shape, name in map(str.split, group.split(","))
    ]


def table_literal(values: Iterable[int], bits: int) -> str:
    """Return a Verilog concatenation with the first value in the lowest bits."""
    words = [f"{'-' if value < 0 else ''}{bits}'d{abs(value)}" for value in values][::-1]
    lines = [", ".join(words[start : start + 8]) for start in range(0, len(words), 8)]
    return "{\n        " + ",\n        ".join(lines) + "\n      }"


def parameters(build: Build) -> dict[str, str]:
    """Return the Verilog text of each parameter of `rsse_detector` or `rsse_programmable`."""
    design = build.settled().design
    receiver = receiver_of(design)
    tables = receiver.tables() | receiver.front_end.constants()
    values = {
        "MEMORY": design.trellis.memory,
        "TRELLIS": "'h" + "".join(map(str, design.trellis)),
        **receiver.front_end.parameters(),
        **{
            name.upper(): int(getattr(design, name))
            for name, about in OPTIONS.items()
            if about.verilog and applies(name, design) and getattr(design, name) is not None
        },
        "METRIC_BOUND": build.metric_bound(),
        **{name: table_literal(*table) for name, table in tables.items()},
    }
    return {name: str(value) for name, value in values.items()}


def instance(
    module: str, values: dict[str, str], name: str, signals: Iterable[str], **tied: str
) -> str:
    """Return an instance of `module` whose ports join signals of the same names, or are `tied`."""
    settings = ",\n".join(f"      .{key}({value})" for key, value in values.items())
    joined = {signal: signal for signal in signals} | tied
    joins = ",\n".join(f"      .{port}({signal})" for port, signal in joined.items())
    overrides = f" #(\n{settings}\n  )" if values else ""
    return f"  {module}{overrides} {name} (\n{joins}\n  );\n"


def module_text(
    name: str, module_ports: Iterable[Port], body: str, comment: str, parameter: str = ""
) -> str:
    """Return a Verilog file that holds one module."""
    declarations = ",\n".join(f"    {port}" for port in module_ports)
    header = f"{name} #(\n    parameter {parameter}\n)" if parameter else name
    return (
        f"`timescale 1ns / 1ps\n`default_nettype none\n\n"
        f"// {comment}\nmodule {header} (\n{declarations}\n);\n\n"
        f"{body}\nendmodule\n\n`default_nettype wire\n"
    )


def top_module(build: Build) -> str:
    """Return the Verilog of `rsse_top`: the detector with this build's parameters."""
    top_ports, values = ports(build), parameters(build) | {"LUT4": "LUT4"}
    body, tied = "", {}
    if build.wide and not build.programmable:  # rsse_wide takes its channel on ports
        receiver = receiver_of(build.design)
        unused = {"weights": "6'd0", "offsets": f"{2 * receiver.front_end.adc_bits + 2}'d0"}
        tied = unused | {name.lower(): values.pop(name) for name in receiver.tables()}
        body, tied = "  wire unused_idle;\n\n", tied | {"hold": "1'b0", "idle": "unused_idle"}
    module = f"rsse_{detector_module(build.programmable, build.wide)}"
    body += instance(module, values, "detector", [port.name for port in top_ports], **tied)
    comment = f"The detector for {build.design}. Written by rsse export."
    option = f"LUT4 = {build.lut4:d}  // 1 is smaller on FPGAs of four-input LUTs, such as the ECP5"
    return module_text(TOP, top_ports, body, comment, option)


def written_sources(build: Build) -> dict[str, str]:
    """Return the files that the build's top module needs, by name and in compile order."""
    paths = rtl_sources(build.programmable, build.wide)
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def design_sources(build: Build) -> dict[str, str]:
    """Return every synthesizable file of the build, by name and in compile order."""
    return written_sources(build) | {f"{TOP}.v": top_module(build)}


def input_words(design: Design, codes: Ints) -> Ints:
    """Return `s_axis_tdata` for ADC codes of shape (N, 2)."""
    lanes = codes & (2 ** lane_bits(design) - 1)
    return lanes[:, 0] | lanes[:, 1] << lane_bits(design)


def output_words(design: Design, decisions: Bits) -> Ints:
    """Return `m_axis_tdata` for ±1 bits, or for a soft design's LLR words, of shape (N, 2)."""
    if design.soft:
        return (decisions.astype(np.int64) & 255) @ [1, 256]
    return (decisions > 0) @ [1, 2]


def decisions_of(design: Design, words: np.ndarray) -> Bits:
    """Return the ±1 bits, or a soft design's LLR words, in words of `m_axis_tdata`."""
    if design.soft:
        return np.stack([words, words >> 8], axis=-1).astype(np.int8)
    return np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]], dtype=np.int8)[words & 3]


@dataclass(frozen=True)
class Timing:
    """A core's timing in an unbroken stream, in clocks.

    Behind the adaptive front end they hold at the fitted rate, to within two symbols' time.
    """

    latency: int  # from a sample's handshake to its decision's
    tail: int  # this many of a frame's last decisions take one clock more
    boundary: int  # for which the input is refused after a frame
    commit_boundary: int  # the same when a programmable build has a commit waiting
    lookahead: int  # samples after its own that a decision waits for, inside a frame


def timing(design: Design) -> Timing:
    (front_end, record), trellis = receiver_of(design), design.trellis
    groups = trellis.subsets[0]
    tree_levels = (trellis.states // groups - 1).bit_length() + (groups - 1).bit_length()
    soft_latency = record.llr_window + 5 if record.llr_window else 0
    idling = math.ceil((record.lookahead + 1) * (front_end.spacing - 1))
    return Timing(
        latency=front_end.clocks + idling + record.depth + tree_levels + 7 + soft_latency,
        tail=record.lookahead + 1 - trellis.memory,
        boundary=max(trellis.memory + 1, front_end.rest),
        commit_boundary=front_end.drain + trellis.memory + 6,
        lookahead=math.ceil((front_end.lookahead + record.lookahead + 1) * front_end.spacing),
    )
