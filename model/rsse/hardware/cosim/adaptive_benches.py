"""The parameters of the adaptive front end's benches."""

from rsse.fixed.sizing.adaptive_record import AdaptiveRecord
from rsse.fixed.sizing.records import Receiver
from rsse.hardware.cosim.bench import hex_literal

# The whole front end's bench reads the states of its blocks.
_BLOCKS = ("interpolator", "lms", "leveller", "slicer", "timing", "supervisor")
INSIDE = {"adaptive": tuple(f"rsse_{name}" for name in _BLOCKS)}


def adaptive_parameters(receiver: Receiver) -> dict[str, dict[str, int | str]]:
    """Return parameters for the front end and each of its blocks, if the receiver has it."""
    record = receiver.front_end
    if not isinstance(record, AdaptiveRecord):
        return {}
    whole: dict[str, int | str] = {**record.module_parameters()}
    whole["KERNEL"] = hex_literal(*record.constants()["KERNEL"])

    def some(names: str) -> dict[str, int | str]:
        return {name: whole[name] for name in names.split()}

    fine: dict[str, int | str] = {"FINE_BITS": record.fine_bits}
    taps = record.kernel.shape[1]
    benches: dict[str, dict[str, int | str]] = {
        "accumulator": {"BITS": 5, "STEP_BITS": 2 + len(record.weights) % 6, "START": 3},
        "rescale-up": {"VALUE_BITS": 6, "SHIFT": -2, "BITS": 7},
        "sum": {"COUNT": (taps + 3) // 4, "BITS": 4, "SUM_BITS": 7},
        "decimator": some("DECIMATION ADC_BITS LEVEL_BITS LEVEL_SHIFT"),
        "interpolator": some("LEVEL_BITS INTERPOLATOR_BITS KERNEL") | {"TAPS": taps},
        "lms": some("TAPS LEVEL_BITS WEIGHT_BITS WEIGHT_FRACTION_BITS UPDATE_BITS") | fine,
        "leveller": fine,
        "slicer": some("MEMORY") | fine,
        "timing": fine,
        "supervisor": fine,
        "adaptive": whole,
    }
    if receiver.trellis.llr_bits:
        benches["erasures"] = {"WORDS": receiver.trellis.depth}
    return benches
