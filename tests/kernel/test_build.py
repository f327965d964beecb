"""No cache hides a change of compiler or flags, on which the instruction-set tests rely."""

import pytest

from rsse import Design, Medium, ToolError, detect, readback
from rsse.fit.equaliser import design_for_medium
from rsse.kernel import build
from rsse.kernel.simulation import count_errors
from rsse.machine.programs import compiler_command

MEDIUM = Medium(1.2, 0.2)


def test_a_flag_that_does_not_exist_fails_though_the_kernels_have_run(monkeypatch):
    work = [(Design("dicode", trellis="2"), "fixed")], 8, 0, 0, 100
    count_errors(*work)
    monkeypatch.setenv("RSSE_KERNEL_FLAGS", "-mno-such-flag")
    with pytest.raises(ToolError, match="no-such-flag"):
        count_errors(*work)


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
@pytest.mark.parametrize("variable", ["RSSE_KERNEL_FLAGS", "CXX"])
def test_every_kernel_is_loaded_again_when_the_tools_change(variable, monkeypatch):
    soft = design_for_medium(MEDIUM, 10, 3, 2).replace(trellis="2", soft=True, llr_scale=0.7)
    hard = soft.replace(soft=False, llr_scale=None)
    capture, _ = readback(hard, 10, 100, medium=MEDIUM)
    runs = {
        "equaliser lanes simulation sova": lambda: count_errors(
            [(soft, "fixed")], 8, 0, 0, 100, MEDIUM
        ),
        "adc alike equaliser lanes pieces residual sova": lambda: detect(soft, capture, "fixed"),
        "alike equaliser pieces reference residual": lambda: detect(hard, capture, "float"),
        "alike equaliser forward_backward pieces residual": lambda: detect(soft, capture, "float"),
    }
    compiler, loaded, load = tuple(compiler_command()), set(), build._load

    def note(name, main, *_):
        loaded.add(name)
        return load(name, main, compiler, None)  # the usual build, to save compiling

    monkeypatch.setattr(build, "_load", note)
    for number, (kernels, run) in enumerate(runs.items()):
        run()
        loaded.clear()
        monkeypatch.setenv(variable, f"{compiler[0]} " * (variable == "CXX") + f"-DRUN={number}")
        run()
        assert sorted(loaded) == kernels.split()
