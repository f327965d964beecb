"""Synthesises the designs that the area model is fitted to, and rewrites its table."""

from typing import Any

from rsse.design import Design
from rsse.files.atomic import write_text
from rsse.fit.equaliser import design_for_medium
from rsse.hardware.area import RUNS, WIDTHS, model_error, widths_of
from rsse.hardware.synthesis import synthesize
from rsse.medium import Medium

NARROW: dict[str, Any] = {"adc_bits": 5, "coefficient_bits": 6, "branch_bits": 9}
WIDE: dict[str, Any] = {"adc_bits": 10, "coefficient_bits": 13, "branch_bits": 14}
MEDIUM = Medium.parse("t50=1.1/1.35,iti=0.15/0.35,skew=0.4,jitter=0.06")
DESIGNS = [
    Design("dicode", trellis="4"),
    Design("dicode", trellis="4", depth=40, **WIDE),
    Design("dicode", trellis="3", **NARROW),
    Design("dicode", trellis="2", iti=0.3),
    Design("pr2", trellis="4,4", depth=12, **NARROW),
    Design("pr2", trellis="4,3"),
    Design("pr2", trellis="4,2", depth=8, **WIDE),
    Design("pr2", trellis="4,2", depth=32, adc_bits=12, coefficient_bits=14, branch_bits=9),
    Design("pr2", trellis="4,1", adc_bits=4, coefficient_bits=5, branch_bits=12),
    Design("pr2", trellis="3,3", iti=0.4),
    Design("pr2", trellis="2,2", **NARROW),
    Design("minphase1", trellis="4,2,2"),
    Design("minphase1", trellis="4,2,2", depth=8, **NARROW),
    Design("minphase1", trellis="4,2,1", depth=24),
    Design("minphase1", trellis="3,2,2", depth=10, **NARROW),
    Design("minphase1", trellis="4,1,1"),
    Design("epr4", trellis="4,3,2", depth=20, **NARROW),
    Design("minphase2", trellis="4,2,2,1", depth=12, **NARROW),
    design_for_medium(MEDIUM, 13, 5, 2).replace(trellis="2"),
    design_for_medium(MEDIUM, 13, 15, 2).replace(trellis="4", weight_bits=12),
    design_for_medium(MEDIUM, 13, 11, 3).replace(trellis="4,2", adc_bits=6, weight_bits=7),
    Design("dicode", trellis="4", soft=True),
    Design("dicode", trellis="2", soft=True, llr_bits=8, llr_window=16),
    Design("pr2", trellis="4,2", soft=True, llr_bits=3, llr_window=20),
    Design("pr2", trellis="3,3", soft=True, llr_bits=7, llr_window=6, **NARROW),
    Design("minphase1", trellis="4,2,2", soft=True),
    design_for_medium(MEDIUM, 13, 3, 2).replace(trellis="2", oversampling=1, highpass=1e-3),
    design_for_medium(MEDIUM, 13, 5, 2).replace(trellis="2", oversampling=2.9, sample_bits=6),
    design_for_medium(MEDIUM, 13, 5, 3).replace(trellis="2,1", oversampling=20, sample_bits=11),
    design_for_medium(MEDIUM, 13, 9, 2).replace(trellis="2", oversampling=4, update_bits=6),
    design_for_medium(MEDIUM, 13, 11, 4).replace(trellis="4,2,2", oversampling=1.25),
]


def main() -> None:
    lines = [",".join(["trellis", *WIDTHS, "luts"])]
    for design in DESIGNS:
        widths = widths_of(design).values()
        row = ["".join(map(str, design.trellis)), *widths, synthesize(design, route=False).luts]
        lines.append(",".join(map(str, row)))
        print(lines[-1], flush=True)
    write_text(RUNS, "\n".join(lines) + "\n")
    print("{} runs; left out one at a time, RMS error {:.1%}, worst {:.1%}".format(*model_error()))


if __name__ == "__main__":
    main()
