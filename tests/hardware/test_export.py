import re
import subprocess
import warnings

import numpy as np
import pytest

from rsse import (
    Design,
    DesignWarning,
    InputError,
    ber_curves,
    detect,
    export_core,
    load_design,
    program_zone,
    readback,
)
from rsse.fixed import GoldenModel, formats_of
from rsse.machine.programs import compiler_command
from rsse.verilog.top import Build, ports
from rsse.verilog.verilator import run_verilator

DESIGN = Design("pr2", trellis="3,2")
WEIGHTS = [[[0.2, 0], [0, 0.1]], [[2.3, 0.1], [0.1, 2.4]], [[0.3, 0], [-0.1, 0.2]]]
FULL = DESIGN.replace(soft=True, equaliser=WEIGHTS, equaliser_delay=1, gain=0.05, offset=0.1)


def run_testbench(folder, *flags):
    (bench,) = folder.glob("*_tb.v")
    command = ["iverilog", *flags, "-o", "tb.vvp", "-f", "files.f", bench]
    subprocess.run(command, cwd=folder, check=True)
    return subprocess.run(["vvp", "tb.vvp"], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("programmable", [False, True])
def test_the_folder_stands_alone(cli, tmp_path, programmable):
    result = cli(
        "export",
        "a folder",
        "--target=pr2",
        "--trellis=3,2",
        "--json",
        *["--programmable"] * programmable,
    ).json
    folder = tmp_path / "a folder"
    assert (folder / "files.f").read_text().split() == result["files"]
    run_verilator(["--lint-only", "-Wall", "--top-module", result["top"], "-f", "files.f"], folder)
    assert all(f"- {name}\n" in (folder / "rsse.core").read_text() for name in result["files"])
    assert ("COMMIT" in (folder / "README.md").read_text()) == programmable

    design, words = (
        load_design(folder / "design.toml"),
        (folder / "vectors.hex").read_text().split(),
    )
    frame = np.array([int(word, 16) for word in words[:300]])
    codes = np.stack([frame, frame >> 8], axis=1).astype(np.int8)
    assert np.array_equal((detect(design, codes, adc_codes=True) > 0) @ [1, 2], frame >> 16 & 3)
    assert np.flatnonzero(frame >> 24).tolist() == [299]


@pytest.mark.slow
@pytest.mark.parametrize("programmable", [False, True])
@pytest.mark.parametrize(("design", "language"), [(DESIGN, "-g2005"), (FULL, "-gverilog-ams")])
def test_the_testbench_passes_and_can_fail(tmp_path, design, language, programmable):
    export_core(design, tmp_path, programmable=programmable)
    assert "PASS" in run_testbench(tmp_path, language).stdout
    words = (tmp_path / "vectors.hex").read_text().split()
    words[7] = f"{int(words[7], 16) ^ 1 << 4 * len(words[7]) - 12:0{len(words[7])}x}"
    for vectors in ("\n".join(words), ""):
        (tmp_path / "vectors.hex").write_text(vectors)
        done = run_testbench(tmp_path)
        assert (done.returncode, "PASS" in done.stdout, "FAIL" in done.stdout) == (1, False, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("table", "== i[INDEX_BITS-1:0]", "== ~i[INDEX_BITS-1:0]"),
        ("table", "if (commit) values", "if (0) values"),
        ("table", "if (commit) values", "if (1) values"),
        (
            "table",
            "{values, shadow_reg} <= {VALUES, VALUES}",
            "if (^values === 1'bx) values <= VALUES",
        ),
        (
            "programmable",
            ".energies(energies),\n      .empty(",
            ".energies(ENERGIES),\n      .empty(",
        ),
    ],
)
def test_the_programmable_testbench_notices_broken_registers(tmp_path, file, old, new):
    export_core(DESIGN, tmp_path, programmable=True)
    path = tmp_path / "rtl" / f"rsse_{file}.v"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    assert "FAIL" in run_testbench(tmp_path).stdout


@pytest.mark.thorough
def test_two_named_cores_share_a_chip(cli, tmp_path):
    left = cli("export", "left", "--target=dicode", "--name=left", "--programmable", "--json").json
    right = export_core(FULL, tmp_path / "right", programmable=True, name="Right2")
    assert (left["top"], right.top) == ("left_top", "Right2_top")
    files = [f"left/{name}" for name in left["files"]] + [f"right/{name}" for name in right.files]
    for top in ("left_top", "Right2_top"):
        run_verilator(["--lint-only", "-Wall", "--top-module", top, *files], tmp_path)
    assert "name: ::left:" in (tmp_path / "left/left.core").read_text()
    assert "get_ports clk" in (tmp_path / "left/left.sdc").read_text()
    for path in (tmp_path / "right").rglob("*.*"):
        assert not re.search("rsse_|RSSE_", path.name + path.read_text(encoding="utf-8")), path
    (tmp_path / "both.cpp").write_text(
        '#include "left/left_registers.h"\n#include "right/Right2_registers.h"\n'
        'static_assert(LEFT_ENERGY_COUNT == 8 && RIGHT2_WEIGHT_COUNT == 12, "");\n'
    )
    subprocess.run([*compiler_command(), "-Werror", "-c", "both.cpp"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("name", ["", "2x", "a b", "a;b", "../x", "é", "x" * 41, "a\n"])
def test_a_name_that_is_no_identifier_is_refused(cli, tmp_path, name):
    outcome = cli("export", "core", "--name", name)
    assert (outcome.status, "must be a letter" in outcome.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_the_datasheet_stands_alone(tmp_path):
    export_core(FULL.replace(snr_db=7), tmp_path, programmable=True)
    text, design = (
        (tmp_path / "README.md").read_text(encoding="utf-8"),
        load_design(tmp_path / "design.toml"),
    )
    assert [port.name for port in ports(Build(design, True)) if f"`{port.name}`" not in text] == []
    assert "| 1 | 2 | 0.2 | 0.2 | 2 |" in text  # PR2's middle tap at ITI 0.1
    assert "| 2 | 0.3 | 0 | -0.1 | 0.2 |" in text
    assert "Pad each frame" in text

    # The input scale and the LLR's factor, as an integrator would use them.
    step, factor = (
        float(re.search(p, text)[1]) for p in (r"capture / ([\d.e-]+)", r"word × ([\d.]+)")
    )
    capture, _ = readback(design, 9, 300, medium="t50=1.2")
    model, half = GoldenModel(design), 2 ** (design.adc_bits - 1)
    codes = np.clip(np.floor(capture / step), -half, half - 1)
    words = np.concatenate([model.push(codes), model.finish()])
    with warnings.catch_warnings(action="ignore"):  # this equaliser was not made for the medium
        assert words * factor == pytest.approx(detect(design, capture), rel=1e-5)

    snr_db = float(re.search(r"1e-03 \| ([\d.]+)", text)[1])
    assert ber_curves(DESIGN, snr_db, errors=2000)[0].ber == pytest.approx(1e-3, rel=0.3)


def test_an_export_replaces_an_export_but_nothing_else(tmp_path):
    export_core(DESIGN, tmp_path / "core", programmable=True)
    (tmp_path / "core/rtl/rsse_core.v").touch()  # which release 0.2.0 wrote
    files = export_core(DESIGN, tmp_path / "core").files
    assert {f"rtl/{path.name}" for path in (tmp_path / "core/rtl").iterdir()} == set(files)
    assert not (tmp_path / "core/rsse_registers.h").exists()
    export_core(DESIGN, tmp_path / "core", name="other")
    assert not list((tmp_path / "core").rglob("rsse*"))

    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(InputError, match="not from an export"):
        export_core(DESIGN, tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine"


def test_the_c_header_makes_the_writes_that_python_gives(tmp_path):
    export_core(DESIGN, tmp_path, programmable=True)
    zone = program_zone(DESIGN, Design("1,-1.5,0.3", iti=0.2, iti_offset=0.1))
    formats = formats_of(zone.design)
    tables = [
        ", ".join(map(str, table.ravel()))
        for table in (formats.coefficients, formats.energies[1::2])
    ]
    (tmp_path / "main.cpp").write_text(
        f"""#include <stdio.h>
        #include "rsse_registers.h"
        static uint32_t memory[16384];
        int main() {{
          int32_t coefficients[] = {{{tables[0]}}};
          uint32_t energies[] = {{{tables[1]}}};
          if (!rsse_load(memory, coefficients, energies) || rsse_load(memory, 0, 0)) return 1;
          for (int i = 0; i < 16384; i++) if (memory[i]) printf("%d %u\\n", 4 * i, memory[i]);
        }}"""
    )
    subprocess.run([*compiler_command(), "-Wall", "-Werror", "main.cpp"], cwd=tmp_path, check=True)
    lines = subprocess.check_output([tmp_path / "a.out"], text=True).splitlines()
    assert dict(map(int, line.split()) for line in lines) == {
        a: v for a, v in zone.writes.items() if v
    }


def test_a_programmable_build_widens_the_metrics_of_a_constant_ones_design(tmp_path):
    export_core(DESIGN, tmp_path)
    constant = load_design(tmp_path / "design.toml")
    with pytest.warns(DesignWarning, match="every channel"):
        export_core(constant, tmp_path, programmable=True)
    assert load_design(tmp_path / "design.toml").metric_bits > constant.metric_bits
