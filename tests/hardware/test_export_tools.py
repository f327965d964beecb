"""The export's constraints, FuseSoC core and attributes, in the tools that read them."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from rsse import Design, export_core
from rsse.hardware.yosys import run_yosys
from rsse.verilog.sources import RTL
from rsse.verilog.top import Build, design_sources

pytestmark = pytest.mark.slow
CELLS = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")  # Debian's qflow-tech-osu018
SMALL = Design("dicode", trellis="2", adc_bits=4, depth=4)


def untimed(folder, constraints):
    """Return all that OpenSTA says of the netlist under these constraints."""
    (folder / "check.tcl").write_text(
        f"read_liberty {CELLS}\nread_verilog gates.v\nlink_design mine_top\n{constraints}\n"
        'check_setup -verbose\nputs "checked"\n'
    )
    command = ["sta", "-no_init", "-no_splash", "-exit", "check.tcl"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    assert "checked" in done.stdout
    return (done.stdout + done.stderr).replace("checked", "").strip()


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
@pytest.mark.parametrize("programmable", [False, True])
def test_the_constraints_time_every_port(tmp_path, programmable):
    files = export_core(SMALL, tmp_path, programmable=programmable, name="mine").files
    (tmp_path / "cells.lib").write_bytes(CELLS.read_bytes())
    script = (
        "synth -flatten -noabc -top mine_top; dfflibmap -liberty cells.lib; "
        "abc -liberty cells.lib; splitnets; opt_clean -purge; "
        "insbuf -buf BUFX2 A Y; write_verilog -noattr gates.v"
    )
    run_yosys({file: (tmp_path / file).read_text() for file in files}, script, tmp_path, "gates.v")
    # An output bit that is tied low has no path to time.
    tied = re.findall(r"\.A\(1'h0\),\s+\.Y\((\S+)\)", (tmp_path / "gates.v").read_text())
    heading, *listed = map(str.strip, untimed(tmp_path, "read_sdc mine.sdc").splitlines())
    assert heading == f"Warning: There are {len(listed)} unconstrained endpoints."
    assert set(listed) <= set(tied)
    clock_alone = untimed(tmp_path, "create_clock -period 10 [get_ports clk]")
    assert "s_axis_tvalid" in clock_alone and "m_axis_tvalid" in clock_alone


def test_the_datasheets_fusesoc_commands_work(tmp_path):
    export_core(SMALL, tmp_path, name="mine")
    text = (tmp_path / "README.md").read_text(encoding="utf-8").replace("\\\n", "")
    simulate, synthesise = map(shlex.split, re.findall("^    (fusesoc .*)", text, re.MULTILINE))
    assert "PASS" in subprocess.check_output(simulate, cwd=tmp_path, text=True)
    # Vivado is a stand-in that notes its scripts.
    (tmp_path / "vivado").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/calls\n')
    (tmp_path / "vivado").chmod(0o755)
    path = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    options = {"cwd": tmp_path, "env": os.environ | path, "stderr": subprocess.STDOUT, "text": True}
    assert "deprecated" not in subprocess.check_output(synthesise, **options)
    calls = (tmp_path / "calls").read_text()
    assert "_synth.tcl" in calls and "_run.tcl" not in calls
    project = "".join(path.read_text() for path in tmp_path.glob("build/*/synth*/*.tcl"))
    assert all(name in project for name in ("mine_top.v", "mine.sdc", "part xc7a"))

    quartus = (
        "fusesoc --cores-root . run --target synth_quartus --setup ::mine --family=a --device=b"
    )
    assert "deprecated" not in subprocess.check_output(quartus.split(), **options)
    assert "mine_top.v" in next(tmp_path.glob("build/*/synth_quartus*/*.tcl")).read_text()


def test_each_tool_is_told_to_keep_every_states_copy_of_a_register(tmp_path):
    """Vivado and Quartus read attributes of the register. Yosys must keep the flip-flops."""
    sources = design_sources(Build(SMALL.replace(symbols_per_clock=1, window=8, overlap=8)))
    script = "hierarchy -top rsse_top; proc; flatten; opt; write_json top.json"
    netlist = json.loads(run_yosys(sources, script, tmp_path, "top.json").read_text())
    nets = netlist["modules"]["rsse_top"]["netnames"]
    for register in ("closed_reg", "live_reg", "sample_reg"):
        pattern = rf"trellis\.state\[\d]\..*\.{register}$"
        copies = [net for name, net in nets.items() if re.search(pattern, name)]
        assert len({net["bits"][0] for net in copies}) == SMALL.trellis.states == 2, register
        for net in copies:
            assert net["attributes"].get("keep") == "true" and "preserve" in net["attributes"]


def test_the_queue_is_a_plain_block_ram_to_each_tool(tmp_path):
    sources = {"queue.v": (RTL / "rsse_queue.v").read_text()}
    script = (
        "hierarchy -top rsse_queue; proc; memory_collect; write_json read.json; "
        "synth_ecp5 -top rsse_queue; select -assert-count 1 t:DP16KD; "
        "select -assert-count 10 t:TRELLIS_FF"  # two addresses, and no logic for a collision
    )
    netlist = json.loads(run_yosys(sources, script, tmp_path, "read.json").read_text())
    attributes = netlist["modules"]["rsse_queue"]["cells"]["memory"]["attributes"]
    assert (attributes["ram_style"], attributes["ramstyle"]) == ("block", "no_rw_check")
