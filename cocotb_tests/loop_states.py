"""Each loop's state, by name: as a block of the Verilog holds it, and as the model's block does."""

import numpy as np
from common import unpack
from under_test import FORMATS


def signed(handle, words=1):
    return unpack(handle, len(handle) // words)


def unsigned(*handles):
    return [int(handle.value) for handle in handles]


def _registers(block, *names):
    return {name: unsigned(getattr(block, f"{name}_reg")) for name in names}


def interpolator(block):
    return _registers(block, "skip", "phase") | {"levels": signed(block.levels, 2)}


def lms(block):
    outs = [block.out[o] for o in range(2)]
    cells = [
        out.tap[t].head[h] for t in range(len(FORMATS.weights)) for out in outs for h in (0, 1)
    ]
    return {
        "nudge": [signed(out.nudge_reg) for out in outs],
        "changes": [signed(cell.change) for cell in cells],
        "weights": [signed(cell.weight_reg) for cell in cells],
        "equalised": signed(block.equalised, 2),
    }


def leveller(*blocks):
    names = {"gain": "gain", "offset": "offset", "baseline": "baseline", "samples": "sample"}
    words = {name: [signed(getattr(b, wire)) for b in blocks] for name, wire in names.items()}
    return words | {"over": max(unsigned(*(block.over for block in blocks)))}


def slicer(block):
    words = {name: signed(getattr(block, name), 2) for name in ("error", "slope")}
    words["reference"] = signed(block.gain_reference, 2)
    return words | {"positive": np.abs(signed(block.positive, 2))}


def timing(block):
    return {
        "drift": signed(block.drift),
        "step": unsigned(block.step),
        "astray": unsigned(block.astray),
    }


_AVERAGES = ("usual", "level", "slow")
_COUNTS = ("recent", "linger", "strikes", "acquired", "high_error_count", "no_signal")
_FLAGS = ("held", "gain_held", "phasing", "acquiring", "restart", "erased")


def supervisor(block):
    return {
        **{name: signed(getattr(block, f"{name}_reg")) for name in _AVERAGES},
        **_registers(block, *_COUNTS),
        **{name: unsigned(getattr(block, name)) for name in _FLAGS},
        "lean": [signed(block.out[k].lean_reg) for k in range(2)],
        "weak": unsigned(block.is_weak),
        "regular": unsigned(*(block.pattern[k].count_reg for k in range(3))),
    }


_MODELS = {
    "interpolator": ("skip", "phase", "levels"),
    "lms": ("nudge", "changes", "weights", "equalised"),
    "leveller": ("gain", "offset", "baseline", "samples", "over"),
    "slicer": ("positive", "error", "slope", "reference"),
    "timing": ("drift", "step", "astray"),
    "supervisor": (*_AVERAGES, *_COUNTS, *_FLAGS, "weak", "regular", "lean"),
}


def modelled(block):
    """Return the same for any block of the model."""
    names = _MODELS[type(block).__name__.lower()]
    return {name: np.array(getattr(block, name), dtype=np.int64) for name in names}
