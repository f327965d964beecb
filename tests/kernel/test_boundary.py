"""Python and C++ cannot disagree in silence, and each C++ file stands alone."""

from pathlib import Path

import numpy as np
import pytest

from rsse import Design, ToolError
from rsse.engines import rtl
from rsse.kernel import build
from rsse.kernel.boundary import Function, block, reads, structure, writes
from rsse.machine.programs import compiler_command, run_program
from rsse.verilog.installation import find_verilator
from rsse.verilog.verilator import run_verilator

KERNELS = Path(build.__file__).parent
GAINS = structure("Gains", shift=np.int32, gain=(float, 2))
BOUNDARY = {
    "scale": Function(
        np.int64, gains=reads(GAINS), rows=writes(block("Row", float, 2)), count=np.int32
    )
}
SOURCE = """
#include "outer.h"
struct Gains { int32_t shift; double gain[2]; };
struct Row { double head[2]; };
extern "C" int64_t scale(const Gains *gains, Row *rows, int count) {
  for (int i = 0; i < 2 * count; i++) rows[i / 2].head[i % 2] *= gains->gain[i % 2];
  return int64_t(UNIT) << gains->shift;
}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load a kernel from a folder of its own, as a new process would."""
    monkeypatch.setattr(build, "_HERE", tmp_path)
    monkeypatch.setattr(build, "_load", build._load.__wrapped__)

    def run(source=SOURCE, unit=1):
        (tmp_path / "scale.cpp").write_text(source)
        (tmp_path / "outer.h").write_text('#include "inner.h"\n')
        (tmp_path / "inner.h").write_text(f"constexpr int UNIT = {unit};\n")
        return build.load("scale", BOUNDARY)

    return run


def test_a_call_passes_structures_arrays_and_wide_results(load):
    rows = np.array([[1.0, 2], [3, 4]])
    assert load().scale(GAINS(shift=40, gain=(10, -1)), rows, 2) == 2**40
    assert rows.tolist() == [[10, -2], [30, -4]]


def test_a_change_in_a_header_of_a_header_is_compiled(load):
    given = GAINS(shift=0, gain=(1, 1)), np.empty((0, 2)), 0
    assert [load(unit=unit).scale(*given) for unit in (1, 7)] == [1, 7]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("gain[2]; }", "gain[3]; }", r"sizeof\(Gains\) == 24"),
        ("int32_t shift; double gain[2];", "double gain[2]; int32_t shift;", "offsetof"),
        ("int32_t shift;", "uint32_t shift;", "Gains::shift"),
        ("int32_t shift;", "int32_t shift, in_the_padding;", "field_shift|Gains"),
        ("double head", "float head", r"sizeof\(Row\) == 16"),
        ("int count", "int64_t count", r"decltype\(scale\)"),
        ("int count", "int count, int more", r"decltype\(scale\)"),
        ("const Gains", "Gains", r"decltype\(scale\)"),
        ("int64_t scale", "int scale", r"decltype\(scale\)"),
    ],
)
def test_a_mismatch_is_an_error_at_load(load, old, new, named):
    with pytest.raises(ToolError, match=named):
        load(SOURCE.replace(old, new))


@pytest.mark.thorough
def test_the_rtl_harness_is_checked_too(monkeypatch):
    monkeypatch.setitem(rtl._BOUNDARY, "harness_close", Function(harness=np.int32))
    with pytest.raises(ToolError, match=r"decltype\(harness_close\)"):
        rtl.RtlDetector(Design("dicode", trellis="2"))


def test_a_call_refuses_what_the_kernel_would_misread(load):
    library, gains, rows = load(), GAINS(shift=0, gain=(2, 2)), np.ones((4, 2))
    for arguments, cause in [
        ((gains, rows.astype(np.float32), 4), "rows of scale: needs float64"),
        ((gains, rows.astype(rows.dtype.newbyteorder()), 4), "needs float64"),
        ((gains, rows.reshape(2, 4), 4), r"ending in \(2,\)"),
        ((gains, rows[::2], 2), "contiguous"),
        ((gains, np.zeros(17, np.uint8)[1:].view(float), 1), "aligned"),
        ((gains, np.frombuffer(bytes(16)), 1), "may be written"),
        ((gains, None, 0), "needs an array"),
        ((np.zeros(3), rows, 4), "gains of scale"),
        ((gains, rows, 2**32 + 4), "int32_t cannot hold"),
        ((gains, rows, 4.0), "count of scale"),
        ((gains, rows, 4, 0), "takes gains, rows, count"),
    ]:
        with pytest.raises(TypeError, match=cause):
            library.scale(*arguments)
    assert (rows == 1).all()
    with pytest.raises(AttributeError, match="declared"):
        library.address_of("other")


@pytest.mark.parametrize(
    "values",
    [
        {"shift": 1},
        {"shift": 1, "gain": (1, 1), "other": 0},
        {"shift": 1, "gain": 1},
        {"shift": 1.5, "gain": (1, 1)},
        {"shift": 2**31, "gain": (1, 1)},
    ],
)
def test_a_structure_needs_every_field_to_fit(values):
    with pytest.raises(TypeError, match="Gains"):
        GAINS(**values)


def check_alone(path, *flags):
    command = [*compiler_command(), "-std=c++17", "-fsyntax-only", "-Wall", "-Wextra", *flags]
    done = run_program([*command, str(path)])
    assert (done.returncode, done.stdout) == (0, "")


@pytest.mark.parametrize(
    "name", sorted(path.name for path in KERNELS.iterdir() if path.suffix in (".cpp", ".h"))
)
def test_each_file_compiles_alone_without_a_warning(name):
    header = ["-x", "c++-header", "-Wno-unused-function"] * name.endswith(".h")
    check_alone(KERNELS / name, "-Wno-psabi", *header)


def test_the_rtl_harness_compiles_alone(tmp_path):
    (tmp_path / "top.v").write_text(
        "module top (input clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready,\n"
        "  input [31:0] s_axis_tdata, output s_axis_tready, m_axis_tvalid, m_axis_tlast,\n"
        "  output [15:0] m_axis_tdata);\nendmodule\n"
    )
    run_verilator(["--cc", "--Mdir", ".", "--prefix", "Vtop", "top.v"], tmp_path)
    folders = tmp_path, find_verilator().root / "include"
    check_alone(Path(rtl.__file__).with_suffix(".cpp"), *(f"-isystem{each}" for each in folders))
