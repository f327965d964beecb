"""Where the Verilog and its tests are, in a checkout and in an installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]
RTL = _ROOT / "rtl"
COCOTB_TESTS = _ROOT / "cocotb_tests"

# In compile order: each module after those that it uses.
_SHARED = (
    "delay",
    "cut",
    "mux",
    "least",
    "acs",
    "parallel_branch",
    "survivor",
    "best_state",
    "feedback",
    "release",
    "margin",
    "rivals",
    "state",
    "queue",
    "reliability",
    "nulls",
    "zero_cycle",
    "sova",
    "decisions",
    "trellis",
    "front_end",
    "branch_metric",
    "sequencer",
    "datapath",
    "rescale",
)
_WIDE = (
    "ram",
    "elastic",
    "packer",
    "dealer",
    "collector",
    "feeder",
    "gatherer",
    "windows",
    "wide_equaliser",
    "wide",
)
_CORE = (
    "framer",
    "skid",
    "equaliser",
    "accumulator",
    "sum",
    "decimator",
    "interpolator",
    "lms",
    "leveller",
    "slicer",
    "timing",
    "supervisor",
    "adaptive",
    "intake",
    "erasures",
    "outlet",
)


def rtl_sources(programmable: bool = False, wide: bool = False) -> list[Path]:
    """Return the written Verilog of one kind of build, in compile order."""
    names = [*_SHARED, *(_WIDE if wide else _CORE), *("table", "registers") * programmable]
    names += [detector_module(programmable, wide)]
    return [RTL / f"rsse_{name}.v" for name in dict.fromkeys(names)]


def detector_module(programmable: bool, wide: bool) -> str:
    """Return the module that the top one holds, without its prefix."""
    if wide:
        return "wide_programmable" if programmable else "wide"
    return "programmable" if programmable else "detector"
