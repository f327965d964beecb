"""The golden model: the bit-accurate specification of the Verilog, one function a block.

docs/fixed-point.md states every format, rounding, saturation and tie rule.
"""

from rsse.fixed.acs import add_compare_select
from rsse.fixed.best_state import best_state
from rsse.fixed.branch_metric import branch_metrics, correlations
from rsse.fixed.detector import GoldenModel, Step
from rsse.fixed.equaliser import centre, equalise
from rsse.fixed.front_end import quantise, sum_difference, tap_products
from rsse.fixed.margin import margin
from rsse.fixed.parallel_branch import parallel_branch
from rsse.fixed.reliability import llr_words, reliability_limits
from rsse.fixed.rivals import rivals
from rsse.fixed.sizing.formats import Formats, formats_of
from rsse.fixed.survivor import update_survivors

__all__ = [
    "Formats",
    "GoldenModel",
    "Step",
    "add_compare_select",
    "best_state",
    "branch_metrics",
    "centre",
    "correlations",
    "equalise",
    "formats_of",
    "llr_words",
    "margin",
    "parallel_branch",
    "quantise",
    "reliability_limits",
    "rivals",
    "sum_difference",
    "tap_products",
    "update_survivors",
]
