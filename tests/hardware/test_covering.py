"""The regression holds every class of every parameter, and every pair of build options."""

import re
from itertools import combinations, pairwise, product

import numpy as np

from rsse import limits
from rsse.hardware.cosim.benches import lut4_matters
from rsse.hardware.cosim.suites import SUITES
from rsse.trellis import all_trellises, wiring
from rsse.verilog.sources import COCOTB_TESTS, RTL
from rsse.verilog.top import parameters

# Each number begins a class of values that ends before the next. The last is the most allowed.
# Classes part at the ends of a range, at whole bytes and words, and where a sign changes.
RANGES = {
    "MEMORY": (1, 2, 3, 4, 5),
    "ADC_BITS": (2, 3, 8, 9, 16),
    "COEFFICIENT_BITS": (2, 3, 9, 18),
    "BRANCH_BITS": (4, 5, 9, 17, 24),
    "METRIC_BITS": (4, 9, 17, 32),
    "DEPTH": (2, 3, 9, 17, 33, 65, 256),
    "EQUALISER_TAPS": (1, 2, 3, 9, 17, 32),
    "EQUALISER_DELAY": (0, 1, 4, 31),
    "WEIGHT_BITS": (2, 3, 9, 18),
    "SAMPLE_BITS": (2, 3, 9, 16),
    "LLR_BITS": (3, 4, 5, 6, 8),
    "LLR_WINDOW": (2, 3, 9, 17, 65, 256),
    "DECIMATION": (1, 2, 43),
    "INTERPOLATOR_TAPS": (8, 10, 24),
    "LEVEL_BITS": (6, 7, 9, 18),
    "INTERPOLATOR_BITS": (4, 5, 9, 16),
    "UPDATE_BITS": (0, 1, 9, 14),
}
# At the very ends of these ranges every product or margin is zero, or none fits. So the last class
# is open.
POINTS = {
    "COEFFICIENT_FRACTION_BITS": (-24, -8, 0, 1, 17, 28),
    "WEIGHT_FRACTION_BITS": (0, 1, 17, 28),
    "LLR_SHIFT": (0, 1, 8, 16),
    "LEVEL_SHIFT": (-12, 1, 9),
}
STATES = (1, 2, 5, 17, 65, 256)
OPTIONS = ("programmable", "soft", "equaliser", "LUT4", "free start", "matrix target", "wide")
FREE_OF_THE_LOOPS = ("programmable", "soft", "LUT4", "free start", "matrix target")
# The other parameters are options, the trellis, or follow from the channel.
OTHERS = {"LUT4", "FREE_START", "TRELLIS", "METRIC_BOUND"}
WIDE = {"SYMBOLS_PER_CLOCK", "WINDOW", "OVERLAP"}
OTHERS |= {"COEFFICIENTS", "ENERGIES", "WEIGHTS", "OFFSETS"}
OTHERS |= {"KERNEL", "RATE", "LOOPS", "SLICER"}


def start_of(value, starts):
    return max(start for start in starts if start <= value)


def classes(case):
    """Yield the classes that a case is in."""
    design, subsets = case.design, case.design.trellis.subsets
    texts = parameters(case)
    value = {name: int(text) for name, text in texts.items() if name not in OTHERS | WIDE}
    taps, states = len(design.target), design.trellis.states
    on = {
        "programmable": case.programmable,
        "soft": design.soft,
        "equaliser": bool(design.equaliser),
        "LUT4": case.lut4,
        "wide": case.wide,
        "free start": design.free_start and states > 1,
        "matrix target": np.ndim(design.target) == 3,
    }
    yield from ((name, start_of(value[name], (RANGES | POINTS)[name])) for name in value)
    yield from ((a, on[a], b, on[b]) for a, b in combinations(OPTIONS, 2))
    yield from (("lag", lag, "subsets", count) for lag, count in enumerate(subsets, 1))
    yield from (("neighbouring lags", *pair) for pair in pairwise(subsets))
    yield from (("fan-in", n, "soft", design.soft) for n in wiring(design.trellis).fan_in.tolist())
    yield "first lag", subsets[0], "soft", design.soft
    yield "states", start_of(states, STATES)
    yield "taps", taps, "programmable", case.programmable
    yield "least depth", value["DEPTH"] == taps
    yield "path metric as narrow as a branch's", value["METRIC_BITS"] == value["BRANCH_BITS"]
    yield "two-byte codes", value["ADC_BITS"] > 8, "equaliser", on["equaliser"]
    yield (
        "free start",
        on["free start"],
        "programmable with no other option",
        (case.programmable and not (design.soft or design.equaliser)),
    )
    if design.soft:
        yield "soft, states", start_of(states, STATES[:-1])
        yield "least window", value["LLR_WINDOW"] == taps
        yield "window against depth", np.sign(value["LLR_WINDOW"] - value["DEPTH"])
        # A record waits for the depth and the best-state tree, in a memory of 2^k words.
        tree = (states // subsets[0] - 1).bit_length() + (subsets[0] - 1).bit_length() + 1
        waiting = value["DEPTH"] + tree
        yield "records fill their memory", (waiting + 1).bit_count() == 1
        yield "records just need a larger memory", waiting.bit_count() == 1
    if case.wide:
        yield "symbols a clock", design.symbols_per_clock
        yield "windows repeat more than they decide", design.window < 2 * design.overlap
        yield "wide, first lag", subsets[0]
        yield "wide, codes against a byte", np.sign(value["ADC_BITS"] - 8)
    if design.oversampling:
        yield from (("adaptive", name, on[name]) for name in FREE_OF_THE_LOOPS)
        yield "more symbols than samples", design.oversampling < 1
        yield "interpolator's taps in fours", value["INTERPOLATOR_TAPS"] % 4 == 0
    elif design.equaliser:
        delay = value["EQUALISER_DELAY"]
        yield "delay against the flush", np.sign(delay - taps)
        yield "delay to the last tap", 0 < delay == value["EQUALISER_TAPS"] - 1
        yield "samples against codes", np.sign(value["SAMPLE_BITS"] - value["ADC_BITS"])


def every_class():
    both, signs = (False, True), (-1, 0, 1)
    trellises = [t for m in range(1, 6) for t in all_trellises(m) if t.states <= limits.RTL_STATES]
    yield from ((name, start) for name, starts in (RANGES | POINTS).items() for start in starts)
    yield from ((a, x, b, y) for a, b in combinations(OPTIONS, 2) for x, y in product(both, both))
    for trellis in trellises:
        yield from (("lag", lag, "subsets", count) for lag, count in enumerate(trellis, 1))
        yield from (("neighbouring lags", *pair) for pair in pairwise(trellis))
        yield from product(["fan-in"], wiring(trellis).fan_in.tolist(), ["soft"], both)
    yield from product(["first lag"], (1, 2, 3, 4), ["soft"], both)
    yield from product(["states"], STATES)
    yield from product(["soft, states"], STATES[:-1])
    yield from product(["taps"], range(2, 7), ["programmable"], both)
    yield from product(["two-byte codes"], both, ["equaliser"], both)
    yield from product(["free start"], both, ["programmable with no other option"], both)
    yield from product(["least depth", "least window", "delay to the last tap"], both)
    yield from product(["path metric as narrow as a branch's"], both)
    yield from product(["records fill their memory", "records just need a larger memory"], both)
    yield from product(["window against depth", "delay against the flush"], signs)
    yield from product(["samples against codes"], signs)
    yield from product(["symbols a clock"], limits.SYMBOLS_PER_CLOCK)
    yield from product(["windows repeat more than they decide"], both)
    yield from product(["wide, codes against a byte"], signs)
    yield from product(["adaptive"], FREE_OF_THE_LOOPS, both)
    yield from product(["more symbols than samples", "interpolator's taps in fours"], both)
    yield from product(["wide, first lag"], (1, 2, 3, 4))


def test_the_regression_holds_every_class():
    cases = [case for case in SUITES["regression"]() if case.tests is None]
    found = {each for case in cases for each in classes(case)}
    assert set(every_class()) - found == set()
    assert found - set(every_class()) == set()


def test_every_parameter_has_classes_that_span_its_range():
    declared = re.findall(r"(?m)^ +parameter .*?(\w+) += ", (RTL / "rsse_detector.v").read_text())
    assert set(declared) == {*RANGES, *POINTS, *OTHERS}
    for name, starts in RANGES.items():
        if isinstance(allowed := getattr(limits, name, None), tuple):
            assert (starts[0], starts[-1]) == allowed
    assert all(starts[0] == getattr(limits, name)[0] for name, starts in POINTS.items())


def test_the_69_trellises_have_hard_and_soft_builds_of_each_fan_in_and_start():
    cases = SUITES["all"]()
    assert len({case.design.trellis for case in cases}) == len(cases) == 69
    found = {
        (fan_in, case.design.soft, case.design.free_start)
        for case in cases
        for fan_in in wiring(case.design.trellis).fan_in.tolist()
    }
    assert found == set(product((2, 3, 4, 6, 8), (False, True), (False, True)))


def test_no_case_names_an_option_that_does_nothing():
    for case in SUITES["regression"]():
        assert lut4_matters(case.design) or not case.lut4
        assert case.modules in (True, False) or {*case.modules} <= {*map(str, case.benches())}
        for test in case.tests or ():
            assert f"async def {test}(" in (COCOTB_TESTS / "test_detector.py").read_text()
