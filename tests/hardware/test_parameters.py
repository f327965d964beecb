"""The Verilog refuses bad parameters at elaboration, in every tool."""

import subprocess

import pytest

from elaboration import TOPS, elaborate_module, get_defaults, get_limits, read_sources
from rsse import ToolError
from rsse.hardware.yosys import run_yosys
from rsse.verilog.sources import rtl_sources
from rsse.verilog.verilator import run_verilator

ADAPTIVE = {"EQUALISER_TAPS": 3, "DECIMATION": 1}
BAD = [
    ({"MEMORY": 6, "TRELLIS": 0x111111}, "MEMORY_must"),
    ({"TRELLIS": 0x5}, "TRELLIS_must"),
    ({"TRELLIS": 0x43}, "TRELLIS_must"),
    ({"MEMORY": 2, "TRELLIS": 0x24}, "TRELLIS_must"),
    ({"MEMORY": 2, "TRELLIS": 0x40}, "TRELLIS_must"),
    ({"MEMORY": 5, "TRELLIS": 0x44432}, "more_than_256"),
    ({"FREE_START": 2}, "FREE_START_must"),
    ({"ADC_BITS": 1}, "ADC_BITS_must"),
    ({"ADC_BITS": 17}, "ADC_BITS_must"),
    ({"COEFFICIENT_BITS": 1}, "COEFFICIENT_BITS_must"),
    ({"COEFFICIENT_BITS": 19}, "COEFFICIENT_BITS_must"),
    ({"COEFFICIENT_FRACTION_BITS": 37}, "FRACTION_BITS_must"),
    ({"BRANCH_BITS": 3}, "BRANCH_BITS_must"),
    ({"BRANCH_BITS": 25, "METRIC_BITS": 30}, "BRANCH_BITS_must"),
    ({"METRIC_BITS": 7, "METRIC_BOUND": 1}, "METRIC_BITS_must"),
    ({"METRIC_BITS": 33}, "METRIC_BITS_must"),
    ({"METRIC_BOUND": 1024}, "too_few_for_METRIC_BOUND"),
    ({"DEPTH": 1}, "DEPTH_must"),
    ({"DEPTH": 257}, "DEPTH_must"),
    ({"LLR_BITS": 2}, "LLR_BITS_must"),
    ({"LLR_BITS": 9}, "LLR_BITS_must"),
    ({"LLR_BITS": 5, "LLR_SHIFT": 25}, "LLR_SHIFT_must"),
    ({"LLR_BITS": 5, "LLR_WINDOW": 1}, "LLR_WINDOW_must"),
    ({"LUT4": 2}, "LUT4_must"),
    ({"EQUALISER_TAPS": 33}, "EQUALISER_TAPS_must"),
    ({"EQUALISER_TAPS": 3, "EQUALISER_DELAY": 3}, "EQUALISER_DELAY_must"),
    ({"EQUALISER_TAPS": 3, "WEIGHT_BITS": 19}, "WEIGHT_BITS_must"),
    ({"EQUALISER_TAPS": 3, "WEIGHT_FRACTION_BITS": 37}, "WEIGHT_FRACTION_BITS_must"),
    ({"EQUALISER_TAPS": 3, "SAMPLE_BITS": 17}, "SAMPLE_BITS_must"),
    ({"DECIMATION": 1}, "DECIMATION_needs"),
    (ADAPTIVE | {"DECIMATION": 44}, "DECIMATION_must"),
    (ADAPTIVE | {"INTERPOLATOR_TAPS": 9}, "INTERPOLATOR_TAPS_must"),
    (ADAPTIVE | {"INTERPOLATOR_TAPS": 26}, "INTERPOLATOR_TAPS_must"),
    (ADAPTIVE | {"LEVEL_BITS": 5}, "LEVEL_BITS_must"),
    (ADAPTIVE | {"LEVEL_SHIFT": 31}, "LEVEL_SHIFT_must"),
    (ADAPTIVE | {"INTERPOLATOR_BITS": 17}, "INTERPOLATOR_BITS_must"),
    (ADAPTIVE | {"UPDATE_BITS": 15}, "UPDATE_BITS_must"),
    (ADAPTIVE | {"RATE": "27'h7fffff"}, "RATE_must"),
    (ADAPTIVE | {"RATE": "27'h4800000"}, "RATE_must"),
]


def lint(parameters, top="rsse_detector"):
    options = [f"-G{name}={value}" for name, value in parameters.items()]
    sources = rtl_sources(top == "rsse_programmable")
    run_verilator(["--lint-only", "-Wall", "--top-module", top, *options, *map(str, sources)])


@pytest.mark.parametrize(("parameters", "fault"), BAD)
def test_verilator_refuses(parameters, fault):
    with pytest.raises(ToolError, match=f"rsse_error_\\w*{fault}"):
        lint(parameters)


@pytest.mark.parametrize("top", TOPS)
def test_the_verilog_accepts_the_same_ranges_as_python(top):
    texts, defaults = read_sources(), get_defaults(top)
    base = {"EQUALISER_TAPS": 2, "DECIMATION": 1, "LLR_BITS": 3, "BRANCH_BITS": 4, "TRELLIS": 1}
    base |= {"METRIC_BITS": 32}

    def is_refused(name, value):
        changed = base | {name: value}
        if name == "MEMORY":
            changed["TRELLIS"] = int("0" + "1" * value, 16)
        if name == "EQUALISER_DELAY":
            changed["EQUALISER_TAPS"] = get_limits()["EQUALISER_TAPS"][1]
        if name == "BRANCH_BITS":
            changed["METRIC_BOUND"] = 2**30
        instances = elaborate_module(texts, top, {k: changed[k] for k in changed.keys() & defaults})
        return any(each.module.startswith(f"rsse_error_{name}_must") for each in instances)

    for name, (minimum, maximum) in get_limits().items():
        if name in defaults:
            step = {"WINDOW": 8, "OVERLAP": 8, "INTERPOLATOR_TAPS": 2}.get(name, 1)
            below = -1 if name in ("EQUALISER_TAPS", "DECIMATION") else minimum - step  # 0 is none
            actual = [is_refused(name, each) for each in (below, minimum, maximum, maximum + step)]
            assert actual == [True, False, False, True], f"{name} from {minimum} to {maximum}"


def test_a_programmable_build_must_cover_every_channel():
    lint({"METRIC_BOUND": 762}, "rsse_programmable")  # 2 · 3 · (2^7 − 1)
    with pytest.raises(ToolError, match="cover_every_channel"):
        lint({"METRIC_BOUND": 761}, "rsse_programmable")


@pytest.mark.slow
@pytest.mark.parametrize(("parameters", "fault"), BAD)
def test_icarus_refuses(parameters, fault):
    options = [f"-Prsse_detector.{name}={value}" for name, value in parameters.items()]
    done = subprocess.run(
        ["iverilog", "-tnull", "-srsse_detector", *options, *rtl_sources()],
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert fault in done.stderr


@pytest.mark.slow
def test_yosys_refuses(tmp_path):
    sources = {path.name: path.read_text() for path in rtl_sources()}
    script = "hierarchy -check -top rsse_detector -chparam DEPTH 1; write_json top.json"
    with pytest.raises(ToolError, match="DEPTH_must"):
        run_yosys(sources, script, tmp_path, "top.json")
