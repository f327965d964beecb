"""What is proved, on which designs, and the fault that each proof must notice."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rsse.design import Design
from rsse.errors import ToolError
from rsse.fixed.sizing.formats import formats_of
from rsse.fixed.sizing.metric_bound import programmable_bound
from rsse.verilog.sources import rtl_sources
from rsse.verilog.top import TOP, Build, Port, design_sources, instance, module_text, ports, timing
from signoff.formal import faults
from signoff.formal.faults import Fault

RULES = Path(__file__).parent


@dataclass(frozen=True)
class Proof:
    name: str
    top: str
    sources: Mapping[str, str]
    fault: Fault
    parameters: Mapping[str, int] = field(default_factory=dict)
    depth: int = 1  # of the induction, or of the bounded check
    bounded: bool = False  # the induction is beyond the solver
    reach: int = 1  # clocks in which to meet the covers and the fault
    quick: bool = False

    def __str__(self) -> str:
        return self.name

    def faulty_sources(self) -> dict[str, str]:
        fault, text = self.fault, self.sources[self.fault.file]
        if text.count(fault.old) != 1:
            raise ToolError(
                f"the fault for {self} needs {fault.old!r} exactly once in {fault.file}"
            )
        return {**self.sources, fault.file: text.replace(fault.old, fault.new)}


def _rules(*names: str) -> dict[str, str]:
    return {name: (RULES / name).read_text() for name in names}


def _block(*files: str, wide: bool = False) -> dict[str, str]:
    return {path.name: path.read_text() for path in rtl_sources(wide=wide)} | _rules(*files)


def _detector(build: Build, module: str, *files: str) -> dict[str, str]:
    """Return the exported design beside the rules in `module`, with every input left free."""
    top_ports = ports(build)
    body = instance(TOP, {}, "dut", [port.name for port in top_ports])
    body += f"  {module} rules (.*);\n"
    wrapper = module_text("proof", [*top_ports, Port("input", 3, "free")], body, "The proof's top.")
    sources = design_sources(build)
    return sources | _rules("names.svh", *files) | {"proof.sv": wrapper}


def _tiny(trellis: str, spare_depth: int = 0, free_start: bool = False) -> Design:
    taps = trellis.count(",") + 2
    return Design(
        {2: "dicode", 3: "pr2", 4: "epr4"}[taps],
        trellis=trellis,
        free_start=free_start,
        adc_bits=2,
        coefficient_bits=3,
        branch_bits=4,
        depth=taps + spare_depth,
    )


def _equalised(design: Design, taps: int, delay: int) -> Design:
    weights = np.random.default_rng(0).choice([-1, 1], (taps, 2, 2)) / taps
    return design.replace(equaliser=weights, equaliser_delay=delay, weight_bits=2, sample_bits=2)


def _soft(design: Design, spare_window: int = 0) -> Design:
    window = len(design.target) + spare_window
    return design.replace(soft=True, llr_bits=3, llr_shift=0, llr_window=window)


def _acs(fan_in: int, bits: int) -> Proof:
    fault = Fault(
        "a tie goes to the later branch",
        "is_first",
        "rsse_least.v",
        "holder[METRIC_BITS-1:0]",
        "holder[METRIC_BITS-1:0] - 1",
    )
    sizes = {"FAN_IN": fan_in, "METRIC_BITS": bits, "BRANCH_BITS": bits - 1}
    name = f"add-compare-select, fan-in {fan_in}, {bits} bits"
    return Proof(name, "acs_proof", _block("acs.sv"), fault, sizes, quick=fan_in == 3)


def _comparator(bits: int) -> Proof:
    fault = Fault(
        "a tie goes to the positive symbol",
        "picks_the_cheaper",
        "rsse_parallel_branch.v",
        " > ",
        " >= ",
    )
    name, sources = f"parallel-branch comparator, {bits} bits", _block("parallel_branch.sv")
    return Proof(
        name, "parallel_branch_proof", sources, fault, {"BRANCH_BITS": bits}, quick=bits > 4
    )


def _filter(taps: int, delay: int, fault: Fault, quick: bool = False, **bits: int) -> Proof:
    sources = _block("filter.sv", "equaliser.sv", "gaps.sv")
    name, sizes = f"sums of a {taps}-tap equaliser, delay {delay}", {"TAPS": taps, "DELAY": delay}
    return Proof(name, "filter_proof", sources, fault, sizes | bits, reach=12, quick=quick)


def _adaptive(decimation: int, taps: int, delay: int, fault: Fault, quick: bool = False) -> Proof:
    sizes = {"DECIMATION": decimation, "INTERPOLATOR_TAPS": taps, "DELAY": delay}
    name = f"streams of the adaptive front end, one level in {decimation}, {taps} taps"
    sources, reach = _block("steady_channel.sv", "adaptive.sv"), 54 + decimation + taps // 2 + delay
    return Proof(name, "adaptive_proof", sources, fault, sizes, reach=reach, quick=quick)


def _axi_lite() -> Proof:
    build = Build(_equalised(_tiny("1"), 1, 0), programmable=True)
    sources = _detector(build, "axi_lite_rules", "steady_channel.sv", "axi_lite.sv")
    fault = Fault(
        "a response does not wait",
        "responses_are_steady",
        "rsse_registers.v",
        "!s_axil_bready",
        "1'b0",
    )
    return Proof(
        "AXI4-Lite, [1], equalised", "proof", sources, fault, depth=3, reach=12, quick=True
    )


def _streams(build: Build, fault: Fault, quick: bool = False) -> Proof:
    design = build.design
    files = ["steady_channel.sv", "beats.sv", "frames.sv", "gaps.sv"]
    files += ["equaliser.sv", "equaliser_slots.sv", "sova_slots.sv", "streams.sv"]
    sources = _detector(build, "stream_rules", *files)
    name = f"streams and order, {design.trellis}"
    if design.equaliser:
        name += f", {len(design.equaliser)}-tap equaliser, delay {design.equaliser_delay}"
    name += ", soft" * design.soft + ", programmable" * build.programmable + ", LUT4" * build.lut4
    reach = timing(design).latency + 8
    return Proof(name, "proof", sources, fault, reach=reach, quick=quick)


def _bound(design: Design, depth: int, bounded: bool = False, quick: bool = False) -> Proof:
    formats = formats_of(design)
    widest = programmable_bound(design.trellis.memory, formats.branch_bits)
    # Not even the widest difference that the branch words allow can wrap back inside the bound.
    roomy = design.replace(metric_bits=(widest + formats.metric_bound).bit_length())
    sources = _detector(Build(roomy), "bound_rules", "beats.sv", "frames.sv", "bound.sv")
    stated, small = formats.metric_bound, formats.metric_bound // 3
    fault = Fault(
        f"a bound of {small}", "is_bounded", f"{TOP}.v", f"BOUND({stated})", f"BOUND({small})"
    )
    name = f"metric bound of {stated}, {design.trellis}" + ", free start" * design.free_start
    return Proof(name, "proof", sources, fault, depth=depth, bounded=bounded, reach=18, quick=quick)


def _windows(
    part: str, fault: Fault, depth: int, reach: int, quick: bool = False, **sizes: int
) -> Proof:
    """Return the proof of one part of the wide core. Each assumes what the one before it proves."""
    name = ", ".join([f"windows, {part}", *(f"{size} {value}" for size, value in sizes.items())])
    sources = _block("waking.sv", f"{part}.sv", wide=True)
    return Proof(name, f"{part}_proof", sources, fault, sizes, depth, reach=reach, quick=quick)


def proofs() -> list[Proof]:
    return [
        *map(_comparator, (4, 24)),
        *map(_acs, (2, 3, 4, 6, 8), (12, 6, 5, 4, 3), strict=True),
        _filter(1, 0, faults.WRONG_SATURATION, ADC_BITS=3, WEIGHT_BITS=3, WEIGHT_FRACTION_BITS=2),
        _filter(2, 1, faults.NARROW_SUM, quick=True),
        _filter(3, 1, faults.LEAKING_SUMS),
        _adaptive(1, 8, 0, faults.EARLY_IDLE, quick=True),
        _adaptive(3, 14, 2, faults.UNFILLED_BLOCK),
        _axi_lite(),
        _streams(Build(_soft(_tiny("1", 1))), faults.ZERO_WORD, quick=True),
        _streams(Build(_soft(_tiny("2", 1), 1)), faults.WRONG_SIGN),
        _streams(Build(_soft(_tiny("1,1", 1))), faults.SHORT_QUEUE),
        _streams(
            Build(_equalised(_tiny("1", 1), 2, 1), programmable=True),
            faults.EARLY_COMMIT,
            quick=True,
        ),
        _streams(Build(_equalised(_tiny("1,1", 1), 1, 0)), faults.SHORT_GAP),
        _streams(Build(_equalised(_tiny("1", 2), 4, 3)), faults.NO_PADDING),
        _streams(
            Build(_soft(_equalised(_tiny("1", 1), 2, 1)), programmable=True), faults.UNPOPPED_FLUSH
        ),
        _streams(Build(_tiny("2", 1)), faults.LOST_WORD, quick=True),
        _streams(Build(_tiny("1", 1), programmable=True), faults.EARLY_TLAST),
        _streams(Build(_tiny("3,2", 2)), faults.MOVING_SURVIVORS),
        _streams(Build(_tiny("4,1", 1)), faults.MOVING_SURVIVORS),
        _streams(Build(_tiny("4", 1), lut4=True), faults.WRONG_PARITY),
        _windows("dealer", faults.SHORT_REPEAT, 7, 24, quick=True, WORDS=5, REPEATED=2),
        _windows("dealer", faults.SHORT_REPEAT, 7, 24, WORDS=5, REPEATED=4),
        _windows("lane", faults.EARLY_FINISH, 12, 28, SHARE=3),
        _windows("collector", faults.KEPT_RUN_IN, 6, 28, WORDS=5, DROPPED=1),
        _bound(_tiny("2"), 9, quick=True),
        _bound(_tiny("2,1", free_start=True), 9),
        _bound(_tiny("4"), 11, bounded=True),
        _bound(_tiny("3,2"), 10, bounded=True),
    ]
