"""An adaptive design as hardware: its export, and other channels in its registers."""

import subprocess

import numpy as np
import pytest

import drives
from rsse import Design, InputError, detect, export_core, load_design, program_zone
from rsse.fixed import formats_of
from rsse.hardware.area import design_luts
from rsse.machine.programs import compiler_command

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore::rsse.DesignWarning")]

SMALL = Design("1,0.5", trellis="2", equaliser=[np.eye(2), 0.1 * np.eye(2)], oversampling=1.3)


def frames_of(path):
    """Yield the codes and the words out of each frame, read as rsse_tb.v says, for wide codes."""
    codes, words = [], []
    for line in path.read_text().split():
        flags, word, b, a = (int(x, 16) for x in (line[0], line[1:3], line[3:7], line[7:]))
        codes += [[a, b]] * (not flags & 2)
        words += [word] * (not flags & 4)
        if flags & 1:
            yield np.array(codes).astype(np.int16), words
            codes, words = [], []
    assert not codes + words


@pytest.mark.parametrize("rate", [0.98, 3.1])
def test_the_vectors_hold_a_word_for_each_bit(tmp_path, rate):
    export_core(SMALL.replace(oversampling=rate, adc_bits=9), tmp_path)
    design, frames = load_design(tmp_path / "design.toml"), [*frames_of(tmp_path / "vectors.hex")]
    for codes, words in frames:
        assert ((detect(design, codes, adc_codes=True) > 0) @ [1, 2]).tolist() == words
    assert len(frames[1][0]) == 1
    assert len(frames[-1][0]) / len(frames[-1][1]) == pytest.approx(rate, rel=0.005)
    text = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert f"at {rate} samples a bit" in text
    assert "already timed" not in text


@pytest.mark.slow
def test_the_testbench_passes_and_notices_weights_that_never_move(tmp_path):
    def verdict():
        command = ["iverilog", "-gverilog-ams", "-o", "tb.vvp", "-f", "files.f", "rsse_tb.v"]
        subprocess.run(command, cwd=tmp_path, check=True)
        return subprocess.run(["vvp", "tb.vvp"], cwd=tmp_path, capture_output=True).stdout[:4]

    export_core(SMALL.replace(soft=True, lms_gain=2**-7), tmp_path, programmable=True)
    assert verdict() == b"PASS"
    path = tmp_path / "rtl" / "rsse_lms.v"
    path.write_text(path.read_text().replace("held ? 0 : nudge", "0"))
    assert verdict() == b"FAIL"


def test_the_c_header_stages_the_loops(tmp_path):
    export_core(SMALL, tmp_path, programmable=True)
    writes = program_zone(SMALL, SMALL.replace(oversampling=1.25, highpass=1e-3)).writes
    own = {address: value for address, value in writes.items() if 0x900 <= address < 0x2000}
    loops, slicer = (
        ", ".join(f"(int32_t){value}u" for address, value in own.items() if address >> 8 == page)
        for page in (0xA, 0xB)
    )
    (tmp_path / "main.cpp").write_text(
        f"""#include <stdio.h>
        #include "rsse_registers.h"
        static uint32_t memory[16384];
        int main() {{
          int32_t loops[RSSE_LOOP_COUNT] = {{{loops}}}, slicer[RSSE_SLICER_COUNT] = {{{slicer}}};
          if (!rsse_stage_loops(memory, 5u << 22, loops, slicer)) return 1;  // 1.25
          for (int i = 0; i < 16384; i++) if (memory[i]) printf("%d %u\\n", 4 * i, memory[i]);
        }}"""
    )
    subprocess.run([*compiler_command(), "-Wall", "-Werror", "main.cpp"], cwd=tmp_path, check=True)
    lines = subprocess.check_output([tmp_path / "a.out"], text=True).splitlines()
    assert dict(map(int, line.split()) for line in lines) == {a: v for a, v in own.items() if v}


def test_a_zone_at_another_rate_keeps_the_builds_filters_and_detects():
    build, bits = drives.fitted(), drives.random_bits(6000)
    capture = 0.8 * drives.noisy(drives.read(bits, rate=1.35), 16, rate=1.35)
    channel = build.replace(oversampling=1.35, gain=np.multiply(0.8, build.gain))
    zone = program_zone(build, channel)
    assert zone.design.filter_oversampling == build.oversampling
    assert zone.writes[0x900] == round(1.35 * 2**24)
    assert formats_of(zone.design).adc_full_scale == formats_of(build).adc_full_scale
    assert drives.wrong(detect(zone.design, capture), bits, range(1500, 5500))[0] == 0
    assert drives.wrong(detect(build, capture), bits, range(1500, 5500))[0] > 1000


@pytest.mark.parametrize("rate", [1.3, 40])
def test_a_builds_own_channel_keeps_its_adc(rate):
    build = SMALL.replace(oversampling=rate)
    assert program_zone(build, build).design.adc_full_scale == formats_of(build).adc_full_scale


@pytest.mark.parametrize(
    ("build", "channel", "cause"),
    [
        ({}, {"oversampling": None}, "needs the channel's oversampling"),
        ({"oversampling": None}, {}, "no adaptive front end"),
        ({}, {"oversampling": 1.5}, "within 10%"),
        ({"adc_full_scale": 64}, {"adc_full_scale": 64, "gain": 8}, "range of the levels"),
        ({"adc_full_scale": 4, "adc_bits": 16}, {"adc_full_scale": 4, "gain": 0.2}, "level_bits"),
    ],
)
def test_a_channel_that_the_front_end_cannot_hold_is_refused(build, channel, cause):
    with pytest.raises(InputError, match=f"cannot hold.*{cause}"):
        program_zone(SMALL.replace(**build), SMALL.replace(**channel))


def test_the_area_model_counts_the_front_end():
    """`rsse synth` measures about 12,800 LUTs for such a fit, which is not among its runs."""
    assert 11_000 < design_luts(drives.fitted()) < 14_500
