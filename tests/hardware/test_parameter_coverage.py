"""The regression would show a dropped parameter or a truncated size, in any module.

The requirements come from the declarations: slang elaborates each top module with every parameter
at its limit, and then every bench. test_covering.py has the classes of trellis.
"""

import re
from collections import defaultdict

import pytest

from elaboration import TOPS, elaborate_module, get_defaults, get_limits, read_sources
from rsse.hardware.cosim.suites import SUITES
from rsse.verilog.top import TOP

TABLES = ("COEFFICIENTS", "ENERGIES", "WEIGHTS", "OFFSETS", "KERNEL", "LOOPS", "SLICER")
# These size no counter, word or memory. test_covering.py has classes of the binary points.
NOT_A_SIZE = re.compile(r"\w*FRACTION_BITS|\w*SHIFT|TRELLIS|METRIC_BOUND|RATE|VALUES|BUILD")
# These hold no state, and pass their sizes on to modules that do.
WRAPPERS = ("rsse_detector", "rsse_programmable", "rsse_wide_programmable")


def elaborate_limits():
    """Yield the instances of each top at its limits, with each front end and number of lanes."""
    texts = read_sources()
    largest = {name: maximum for name, (_, maximum) in get_limits().items()}
    largest |= dict.fromkeys(TABLES, 1)
    largest |= {"TRELLIS": 0x21111, "METRIC_BOUND": 2**31 - 1, "RATE": 2**25}
    for top in TOPS:
        values = {name: largest[name] for name in get_defaults(top)}
        other = {"DECIMATION": 0} if "DECIMATION" in values else {"SYMBOLS_PER_CLOCK": 1}
        for variant in ({}, other):
            yield from elaborate_module(texts, top, values | variant)


def is_observable(case, instance):
    """Tell whether the design builds all that the instance's parameters describe."""
    design = case.design
    if instance.module == "rsse_registers":
        return bool(design.equaliser and (case.wide or design.oversampling))
    return design.soft or instance.module != "rsse_outlet"


def find_non_defaults(instances):
    """Return (parent, instance, module, parameter) for each value that is not the default."""
    return {
        (each.parent, each.name, each.module, name)
        for each in instances
        for name, value in each.values.items()
        if each.parent and value != get_defaults(each.module)[name]
    }


def find_maxima(instances):
    maxima = defaultdict(int)
    for each in instances:
        for name, value in each.values.items():
            maxima[each.module, name] = max(maxima[each.module, name], value)
    return maxima


@pytest.fixture(scope="module")
def at_limits():
    instances = list(elaborate_limits())
    assert not [each.module for each in instances if each.module.startswith("rsse_error")]
    return instances


@pytest.fixture(scope="module")
def simulated():
    """Each instance that the regression simulates, with its case."""
    return [
        (case, instance)
        for case in SUITES["regression"]()
        for bench in {bench.top + str(bench.parameters): bench for bench in case.benches()}.values()
        for instance in elaborate_module(bench.sources, bench.top, bench.parameters)
        if instance.module not in ("bench", TOP)
    ]


def test_every_parameter_of_every_top_differs_from_its_default(simulated):
    actual = find_non_defaults(instance for _, instance in simulated)
    expected = {(TOP, "detector", top, name) for top in TOPS for name in get_defaults(top)}
    assert expected - actual == set()


def test_every_parameter_that_a_module_passes_on_differs_from_its_default(simulated, at_limits):
    actual = find_non_defaults(each for case, each in simulated if is_observable(case, each))
    assert find_non_defaults(at_limits) - actual == set()


def test_every_size_reaches_its_limit(simulated, at_limits):
    actual = find_maxima(instance for _, instance in simulated)
    missed = {
        f"{module}.{name} reaches {actual[module, name]} of {limit}"
        for (module, name), limit in find_maxima(at_limits).items()
        if not (module in WRAPPERS or name in TABLES or NOT_A_SIZE.fullmatch(name))
        if actual[module, name] < limit
    }
    assert missed == set()
