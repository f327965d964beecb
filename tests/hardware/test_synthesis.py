import json

import pytest

from rsse import Design, InputError, Trellis, synthesize
from rsse.hardware import synthesis, yosys
from rsse.hardware.area import design_luts, estimated_luts, model_error
from rsse.verilog.top import Build, design_sources

DESIGN = Design("dicode", trellis="2", adc_bits=5, depth=6)


def cell(name, area, body):
    return f"cell({name}) {{ area: {area}; {body} }}"


def gate(name, inputs, function):
    pins = "".join(f"pin({pin}) {{ direction: input; }}" for pin in inputs)
    return cell(name, 1, f'{pins} pin(Y) {{ direction: output; function: "{function}"; }}')


@pytest.mark.slow
def test_a_small_core_routes_and_maps_to_a_users_cells(cli, tmp_path):
    flop = """ff(IQ, IQN) { clocked_on: "C"; next_state: "D"; }
        pin(C) { direction: input; clock: true; } pin(D) { direction: input; }
        pin(Q) { direction: output; function: "IQ"; }"""
    cells = [
        gate("BUF", "A", "A"),
        gate("INV", "A", "A'"),
        gate("NAND", "AB", "(A*B)'"),
        gate("NOR", "AB", "(A+B)'"),
        cell("DFF", 10**6, flop),
    ]
    (tmp_path / "my cells; v2.lib").write_text("library(tiny) {\n" + "\n".join(cells) + "\n}")
    result = cli(
        "synth",
        "--target=dicode",
        "--trellis=2",
        "--adc-bits=5",
        "--depth=6",
        "--liberty=my cells; v2.lib",
        "--json",
    ).json
    assert result["luts"] == pytest.approx(design_luts(DESIGN), rel=0.25)
    assert result["cell_area"] / 10**6 == pytest.approx(result["ffs"], rel=0.2)
    path = result["critical_path"]
    assert 1000 / (path["logic_ns"] + path["routing_ns"]) == pytest.approx(
        result["fmax_mhz"], rel=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize("programmable", [False, True])
def test_yosys_finds_no_latch_loop_or_undriven_wire(tmp_path, programmable):
    script = "hierarchy -check -top rsse_top; proc; flatten; check -assert; "
    script += "select -assert-none t:$*latch*; tee -o stat.txt stat"
    sources = design_sources(Build(Design("pr2", trellis="3,2"), programmable))
    assert "$dff" in yosys.run_yosys(sources, script, tmp_path, "stat.txt").read_text()


@pytest.mark.slow
def test_a_file_that_is_no_library_is_refused():
    with pytest.raises(InputError, match="not a liberty file"):
        synthesize(DESIGN, liberty=yosys.__file__)


def test_a_missing_tool_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr(yosys.util, "find_spec", lambda _: None)
    outcome = cli("synth", "--target=dicode")
    assert (outcome.status, "pip install 'rsse[synth]'" in outcome.err) == (2, True)


def test_the_area_model_predicts_runs_that_it_was_not_fitted_to():
    runs, rms, _ = model_error()
    assert runs >= 15
    assert rms < 0.08
    widths = {
        "adc_bits": 8,
        "coefficient_bits": 10,
        "branch_bits": 12,
        "metric_bits": 13,
        "depth": 15,
    }
    assert estimated_luts(Trellis((4, 4, 4)), **widths) == pytest.approx(19_079, rel=0.1)


def test_a_build_with_too_many_multipliers_is_not_routed(monkeypatch):
    def run_yosys(sources, script, folder, product):
        cells = {str(n): {"type": "MULT18X18D"} for n in range(157)}
        (folder / product).write_text(json.dumps({"modules": {"rsse_top": {"cells": cells}}}))

    monkeypatch.setattr(synthesis, "check_installed", lambda *_: None)
    monkeypatch.setattr(synthesis, "run_yosys", run_yosys)
    with pytest.raises(InputError, match=r"157 DSP blocks.*--no-route"):
        synthesize(DESIGN)
