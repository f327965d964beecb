"""A block has one name: in the Verilog, its bench, its model and the manual."""

import fnmatch
import re
from pathlib import Path

import rsse.fixed
from rsse.hardware.cosim.suites import SUITES
from rsse.verilog.sources import COCOTB_TESTS, RTL, rtl_sources

BLOCKS = {path.stem.removeprefix("rsse_") for path in RTL.glob("*.v")}
# These join other blocks, and the benches of the whole detector cover them.
JOINING = {"intake", "trellis", "state", "decisions", "outlet", "wide", "wide_programmable"}
# These store, steer or count words, and change none. A bench states what each must do.
STEERING = {"framer", "sequencer", "release", "registers", "table", "programmable"}
STEERING |= {"packer", "dealer", "feeder", "gatherer", "collector"}
STEERING |= {"cut", "delay", "mux", "queue", "ram", "skid", "elastic"}
# These are a part, or another form, of the arithmetic of the block that is named.
PART_OF = {
    "least": "acs",
    "feedback": "branch_metric",
    "sum": "interpolator",
    "wide_equaliser": "equaliser",
    "datapath": "detector",
}


def test_every_block_but_the_joining_ones_has_a_bench_that_the_quick_suite_runs():
    written = {path.stem.removeprefix("test_") for path in COCOTB_TESTS.glob("test_*.py")}
    run = {bench.name.partition("-")[0] for case in SUITES["quick"]() for bench in case.benches()}
    assert written == run == BLOCKS - JOINING
    assert JOINING < BLOCKS


def test_every_block_of_arithmetic_has_a_model_of_its_name():
    models = {path.stem for path in Path(rsse.fixed.__file__).parent.glob("*.py")}
    assert BLOCKS - models == JOINING | STEERING | set(PART_OF)
    assert set(PART_OF.values()) < models


def test_every_block_is_in_a_build():
    both = (False, True)
    assert {path for p in both for w in both for path in rtl_sources(p, w)} == set(RTL.glob("*.v"))


def test_every_block_has_a_section_that_names_real_ports_and_files():
    page = (RTL.parent / "docs" / "blocks.md").read_text(encoding="utf-8")
    sections = re.findall(r"(?ms)^### (\w+)$.*?^- Ports: (.*?)^- Latency: (.*?)\n(?:\n|\Z)", page)
    assert sorted(name for name, _, _ in sections) == sorted(BLOCKS)
    for name, ports, rest in sections:
        text = re.sub("//.*", "", (RTL / f"rsse_{name}.v").read_text(encoding="utf-8"))
        declared = re.findall(r"(?m)^ +(?:input|output) .*?(\w+),? *$", text)
        for port in set(re.findall(r"`([\w*]+)`", ports)) - BLOCKS:
            assert fnmatch.filter(declared, port), f"{name} has no port {port}"
        assert name in JOINING or f"`test_{name}.py`" in rest
        assert name in JOINING | STEERING or f"`fixed/{PART_OF.get(name, name)}.py`" in rest
