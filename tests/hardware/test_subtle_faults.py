"""The regression catches faults that show only at some values of the parameters.

The rules of `make mutate` can make none of these but the dropped parameters, which it only samples.
"""

import shutil
from typing import NamedTuple

import pytest

from rsse.hardware.cosim.runner import run_cases
from rsse.hardware.cosim.suites import SUITES
from rsse.verilog import sources


class Fault(NamedTuple):
    module: str
    old: str
    new: str
    case: str  # in the name of the regression's design that shows it
    test: str
    symptom: str
    simulator: str = "icarus"  # which compiles sooner, but is slow on a large design


ZONES = "channels_change_at_a_frame_boundary"
GAP = "a_commit_waits_out_a_gap_in_a_frame"
SHORT = "equals_the_model/stimulus=noiseless"
WHOLE_WINDOW = "uses_every_index_of_a_window"
DECODER = "write_address[2+:INDEX_BITS] == i[INDEX_BITS-1:0]"

FAULTS = {
    "a register's address is decoded on 5 bits": Fault(
        "table",
        DECODER,
        "write_address[2+:5] == i[4:0]",
        "[4,3,2], soft",
        f"programmable.{ZONES}",
        "frame 1, step",
        "verilator",
    ),
    "COMMIT takes effect in a gap": Fault(
        "intake",
        "&& between;",
        "&& (between || !beat);",
        "[3], free start, programmable",
        f"programmable.{GAP}",
        "COMMIT in a gap",
    ),
    "COMMIT takes effect in a gap that only the equaliser has seen": Fault(
        "intake",
        "empty && ",
        "",
        "5-tap equaliser",
        f"programmable-lut4.{GAP}",
        "COMMIT in a gap",
    ),
    "the fifth lag is not fed back": Fault(
        "trellis",
        "else if (subsets(k) == 2 ||",
        "else if (subsets(k) == 2 && k < 4 ||",
        "[2,2,2,2,2]",
        f"detector.{SHORT}",
        "block",
        "verilator",
    ),
    "the equaliser's sums have room for 16 taps": Fault(
        "equaliser",
        "$clog2(2 * TAPS)",
        "$clog2(TAPS > 16 ? 32 : 2 * TAPS)",
        "[3], 32-tap equaliser",
        "equaliser.equals_the_model/tables=largest",
        "samples and lasts",
    ),
    "products are cut to 32 bits": Fault(
        "front_end",
        "TERM_BITS = ADC_BITS + COEFFICIENT_BITS + 1",
        "TERM_BITS = ADC_BITS + COEFFICIENT_BITS > 31 ? 32 : ADC_BITS + COEFFICIENT_BITS + 1",
        "dicode, ITI 0.3, [4]",
        "detector.equals_the_model/stimulus=uniform",
        "block",
    ),
    "the binary point stops 8 places below the coefficients": Fault(
        "front_end",
        "localparam UP = ",
        "localparam UP = COEFFICIENT_FRACTION_BITS < -8 ? 8 : ",
        "[4,1,1,1]",
        "front_end",
        "products",
    ),
    "records wait in at most 256 words": Fault(
        "queue",
        "$clog2(WORDS + 1)",
        "WORDS > 255 ? 8 : $clog2(WORDS + 1)",
        "dicode, ITI 0.1, [2], soft",
        "detector.equals_the_model/stimulus=cycles",
        "sova",
        "verilator",
    ),
    "the index of a word in its window is cut to 10 bits": Fault(
        "dealer",
        "index_reg + 1'b1;",
        "(index_reg + 1'b1) & 1023;",
        "[4,1], 2-tap equaliser",
        f"detector-lut4.{WHOLE_WINDOW}",
        "decisions in frame 0",
        "verilator",
    ),
    "erasure flags wait in at most 512 words": Fault(
        "erasures",
        "$clog2(WORDS)",
        "WORDS > 512 ? 9 : $clog2(WORDS)",
        "at 1.25 samples a bit",
        "detector.adapts_and_coasts",
        "decision",
        "verilator",
    ),
    "rsse_wide_programmable drops FREE_START": Fault(
        "wide_programmable",
        ".FREE_START(FREE_START),",
        "",
        "[4,1], 2-tap equaliser",
        f"detector-lut4.{WHOLE_WINDOW}",
        "parameter datapath_FREE_START",
        "verilator",
    ),
    "rsse_programmable drops UPDATE_BITS": Fault(
        "programmable",
        ".UPDATE_BITS(UPDATE_BITS),",
        "",
        "at 3.3 samples a bit",
        f"detector.{SHORT}",
        "parameter intake_UPDATE_BITS",
    ),
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_the_fault_has_its_place_and_its_design(fault):
    assert (sources.RTL / f"rsse_{fault.module}.v").read_text().count(fault.old) == 1
    assert sum(fault.case in str(case) for case in SUITES["regression"]()) == 1


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_the_regression_catches_it(fault, tmp_path, monkeypatch):
    path = shutil.copytree(sources.RTL, tmp_path / "rtl") / f"rsse_{fault.module}.v"
    path.write_text(path.read_text().replace(fault.old, fault.new))
    monkeypatch.setattr(sources, "RTL", path.parent)
    cases = [case for case in SUITES["regression"]() if fault.case in str(case)]
    (result,) = run_cases(cases, fault.simulator, only=fault.test, fail_fast=True)
    (failure,) = result.failures
    assert fault.symptom in failure.partition("replay:")[0]
    assert "could not" not in failure
