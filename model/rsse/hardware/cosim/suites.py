"""The designs that the cocotb regression runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rsse import limits
from rsse.design import Design
from rsse.hardware.cosim.bench import Bench
from rsse.hardware.cosim.benches import detector_benches, lut4_matters, module_benches
from rsse.trellis import Floats, all_trellises, wiring
from rsse.verilog.top import Build


@dataclass(frozen=True)
class Case(Build):
    """A build to run whole, with the benches of the single `modules` named, or of all.

    A design at the limit of a size is slow, so it may name the only `tests` of the bench `detector`
    that it runs on the top module.
    """

    modules: bool | tuple[str, ...] = False
    tests: tuple[str, ...] | None = None

    def benches(self) -> list[Bench]:
        single = module_benches(self) if self.modules else []
        if isinstance(self.modules, tuple):
            single = [bench for bench in single if bench.name in self.modules]
        if self.tests is None:
            return single + detector_benches(self)
        return single + [replace(detector_benches(self)[0], tests=self.tests)] * bool(self.tests)


class EveryBench(Case):
    """What `rsse sim` runs on one design: each module, then the whole with and without LUT4.

    So it holds the benches of any other case of the design, and can replay their failures.
    """

    def benches(self) -> list[Bench]:
        again = detector_benches(replace(self, lut4=True)) if lut4_matters(self.design) else []
        return module_benches(self) + detector_benches(self) + again


_ADAPTIVE = (
    *("decimator", "interpolator", "lms", "leveller"),
    *("slicer", "timing", "supervisor", "adaptive"),
)


def _jumble(taps: int) -> Floats:
    """Return 2×2 matrices of numbers up to 1 in size, with no pattern that could hide a fault."""
    return np.sin(np.arange(1, 4 * taps + 1) ** 2).reshape(taps, 2, 2)


def _matrices(*taps: float) -> Floats:
    """Return a matrix target near `taps`, with unlike heads of which one is inverted."""
    return (np.multiply.outer(taps, [[1, 0.2], [-0.2, -1]]) + 0.15 * _jumble(len(taps))).round(2)


def _equaliser(taps: int, delay: int) -> dict[str, Any]:
    """Return the options of an equaliser in which every weight counts, for a capture in volts."""
    weights = _jumble(taps) / np.sqrt(taps)
    weights[delay] += 2 * np.eye(2)
    capture = {"gain": (0.05, -0.04), "offset": (0.1, -0.02)}
    return {"equaliser": weights.round(2), "equaliser_delay": delay, **capture}


def _adaptive(rate: float, taps: int, delay: int, *words: int) -> dict[str, Any]:
    """Return the same with every loop. `words` are the level, interpolator and update bits."""
    named = dict(zip(("level_bits", "interpolator_bits", "update_bits"), words, strict=False))
    loops = {"oversampling": rate, "asymmetry": (0.04, -0.02), "highpass": 1e-3}
    return _equaliser(taps, delay) | loops | named


def _soft(bits: int, window: int, shift: int | None = None) -> dict[str, Any]:
    return {"soft": True, "llr_bits": bits, "llr_window": window, "llr_shift": shift}


def _words(adc: int, coefficient: int, branch: int) -> dict[str, Any]:
    return {"adc_bits": adc, "coefficient_bits": coefficient, "branch_bits": branch}


def _wide(symbols: int, window: int, overlap: int) -> dict[str, Any]:
    return {"symbols_per_clock": symbols, "window": window, "overlap": overlap}


def _quick() -> list[Case]:
    return [
        # Every build option at once. Fan-in of 2 and 4, and a parallel pair beside single branches.
        Case(
            Design(
                _matrices(1, 0.8, 0.3),
                trellis="3,2",
                depth=4,
                **_soft(4, window=7),
                **_equaliser(5, delay=4),
            ),
            programmable=True,
            modules=True,
            lut4=True,
        ),
        # No build option, no feedback, and the widest words.
        Case(
            Design("dicode", iti=0.3, trellis="4", free_start=True, depth=5, **_words(16, 18, 24))
        ),
        # One state, and the least of everything, so that ties are common.
        Case(
            Design(
                "dicode",
                trellis="1",
                depth=2,
                **_words(2, 2, 4),
                **_soft(3, window=2, shift=0),
                equaliser=[[[2, 0], [-2, 2]]],
                adc_full_scale=2,
                sample_full_scale=2,
                weight_bits=2,
                weight_fraction_bits=0,
                sample_bits=2,
            ),
            modules=True,
        ),
        # The adaptive front end, with a decimator and every build option that changes it.
        Case(
            Design(
                _matrices(1, 0.5, 0.2),
                trellis="1,1",
                depth=4,
                **_soft(4, window=3),
                **_adaptive(3.3, 2, 1),
            ),
            programmable=True,
            modules=(*_ADAPTIVE, "rescale-up", "accumulator", "sum", "erasures", "registers"),
        ),
        # The wide core, with every build option.
        Case(
            Design(
                "dicode",
                trellis="3",
                depth=3,
                **_words(4, 4, 7),
                **_soft(3, window=3),
                **_equaliser(6, delay=3),
                **_wide(2, window=8, overlap=8),
            ),
            programmable=True,
            modules=(
                *("cut", "ram", "elastic", "sequencer-shared", "datapath", "datapath-two"),
                *("dealer", "feeder", "gatherer", "collector", "windows", "wide_equaliser"),
                "packer",
            ),
        ),
    ]


def _large() -> list[Case]:
    """Where there are many states or taps the words are narrow, so that they compile sooner."""
    return [
        # The most states, and the only way to four subsets at the fourth lag.
        Case(Design("minphase2", trellis="ml", depth=6, **_words(4, 4, 7))),
        # The only way to three subsets at the fifth lag. Its states need every bit of the tables
        # of soft output.
        Case(
            Design(
                (1, 0.9, 0.7, 0.5, 0.3, 0.2),
                trellis="3,3,3,3,3",
                depth=7,
                **_words(4, 4, 7),
                **_soft(3, window=6),
            )
        ),
        # The most registers, and a target in millivolts.
        Case(
            Design((2e-3, 0, -1e-3, 1e-3, 0, 5e-4), trellis="2,2,1,1,1", **_words(5, 6, 8)),
            programmable=True,
        ),
        # The longest survivor and window.
        Case(
            Design("dicode", trellis="2", depth=256, **_soft(4, window=256)),
            modules=("queue", "zero_cycle"),
        ),
        # The longest equaliser, with the most of everything.
        Case(
            Design(
                _matrices(1, -0.7),
                trellis="3",
                depth=12,
                **_words(16, 18, 24),
                metric_bits=32,
                **_soft(8, window=20, shift=16),
                **_equaliser(32, delay=31),
                weight_bits=18,
                sample_bits=16,
            ),
            programmable=True,
            modules=("margin", "rivals", "equaliser", "front_end", "acs", "registers"),
        ),
    ]


def _adapting() -> list[Case]:
    return [
        # Under one sample a bit, and the least of everything.
        Case(
            Design(
                "dicode",
                trellis="4",
                depth=4,
                free_start=True,
                **_words(2, 4, 7),
                **_adaptive(0.98, 1, 0, 6, 4, 0),
                weight_bits=4,
                sample_bits=2,
                lms_gain=0,
            ),
            lut4=True,
            modules=_ADAPTIVE,
        ),
        # The longest interpolator and slicer, and the widest words.
        Case(
            Design(
                (1, 0.6, -0.4, 0.3, 0.2, -0.1),
                trellis="1,1,1,1,1",
                depth=6,
                adc_bits=16,
                branch_bits=12,
                **_soft(5, window=9),
                **_adaptive(2.99, 3, 2, 18, 16, 14),
                weight_bits=18,
                sample_bits=16,
                lms_gain=2**-12,
            ),
            modules=(*_ADAPTIVE[1:], "accumulator", "sum"),
        ),
        # The longest decimator.
        Case(
            Design("dicode", trellis="1", depth=2, adc_bits=9, **_adaptive(65, 1, 0, 8, 8, 8)),
            modules=("decimator",),
        ),
    ]


def _at_the_limits() -> list[Case]:
    """Designs that take each remaining counter, word and memory to its largest size."""
    longest_paths = {"depth": limits.DEPTH, **_soft(8, window=limits.DEPTH)}
    whole_window = ("uses_every_index_of_a_window",)
    return [
        # The longest window and overlap.
        Case(
            Design(
                "pr2",
                trellis="4,1",
                free_start=True,
                depth=4,
                **_equaliser(2, delay=1),
                **_wide(1, window=limits.WINDOW[1], overlap=limits.OVERLAP[1]),
            ),
            programmable=True,
            lut4=True,
            tests=whole_window,
        ),
        # The most of everything else in a lane, and in the equaliser before it.
        Case(
            Design(
                _matrices(1, 0.6, -0.4, 0.3, 0.2, -0.1),
                trellis="2,1,1,1,1",
                **_words(16, 18, 24),
                metric_bits=32,
                **longest_paths,
                **_equaliser(32, delay=31),
                weight_bits=18,
                sample_bits=16,
                **_wide(1, window=600, overlap=8),
            ),
            tests=whole_window,
        ),
        # The equaliser's widest words.
        Case(
            Design(
                "dicode",
                trellis="2",
                **_equaliser(2, delay=1),
                sample_bits=16,
                **_wide(8, window=8, overlap=8),
            ),
            modules=("wide_equaliser",),
            tests=(),
        ),
        # The equaliser's longest pause between frames.
        Case(
            Design((1, 0.6, -0.4, 0.3, 0.2, -0.1), trellis="1,1,1,1,1", **_equaliser(2, delay=1)),
            modules=("equaliser",),
            tests=(),
        ),
        # The most weights that adapt, and the most erasure flags that wait for their symbols.
        Case(
            Design(
                "dicode",
                trellis="2",
                **longest_paths,
                **_adaptive(1.25, 32, 31, 18),
                weight_bits=18,
            ),
            tests=("adapts_and_coasts",),
        ),
    ]


def _regression() -> list[Case]:
    """Designs in which every class of every parameter occurs, and every pair of build options.

    tests/hardware/test_covering.py lists the classes, and test_parameter_coverage.py derives the
    limit of each size from the Verilog. The slowest to run come first.
    """
    headline = Design("minphase1", trellis="4,2,2")
    return [
        *_large(),
        *_at_the_limits(),
        Case(headline, modules=("least", "best_state", "feedback", "branch_metric"), lut4=True),
        Case(headline.replace(soft=True, **_equaliser(11, delay=4))),
        # Fan-in of 2, 4 and 8; zero cycles.
        Case(
            Design("epr4", trellis="4,3,2", free_start=True, branch_bits=17, **_soft(6, window=5)),
            programmable=True,
            modules=("rivals", "reliability", "acs", "best_state"),
        ),
        Case(Design("minphase1", iti=0.3, trellis="4,3,2", **_words(5, 7, 12))),
        # Fan-in of 3 and 6; ties.
        Case(
            Design("pr2", iti=0, trellis="4,3", branch_bits=6, **_soft(4, window=70)),
            modules=("rivals", "acs"),
        ),
        Case(
            Design(
                _matrices(1, 0.9, 0.7, 0.5, 0.3, 0.2),
                trellis="2,2,2,2,2",
                free_start=True,
                branch_bits=8,
            )
        ),
        # A negative first tap, and a binary point far below the coefficients.
        Case(
            Design(
                (-1, 2, 0.5, 0.3, -0.4),
                iti=0.3,
                trellis="4,1,1,1",
                free_start=True,
                **_words(10, 3, 23),
            ),
            programmable=True,
            lut4=True,
            modules=("front_end",),
        ),
        Case(
            Design("dicode", iti_offset=0.1, trellis="3", free_start=True, depth=40, adc_bits=8),
            programmable=True,
        ),
        Case(
            Design(
                "minphase1",
                iti_offset=-0.1,
                trellis="4,3,1",
                free_start=True,
                depth=4,
                **_words(16, 18, 5),
                **_equaliser(20, delay=2),
                weight_bits=18,
                sample_bits=4,
            ),
            modules=("equaliser",),
        ),
        Case(
            Design(
                "pr2",
                trellis="2,1",
                **_words(6, 18, 4),
                **_equaliser(2, delay=0),
                weight_bits=12,
                sample_bits=15,
            ),
            programmable=True,
            modules=("equaliser", "front_end"),
        ),
        Case(
            Design(
                "pr2",
                trellis="1,1",
                depth=70,
                **_words(15, 4, 11),
                **_equaliser(3, delay=1),
                weight_bits=8,
                sample_bits=3,
            )
        ),
        Case(
            headline.replace(**_wide(1, window=48, overlap=8)),
            lut4=True,
            modules=("datapath", "datapath-two", "windows"),
        ),
        # A window shorter than its overlap, and two-byte codes.
        Case(
            Design("dicode", trellis="1", depth=4, adc_bits=16, **_wide(8, window=8, overlap=16)),
            modules=("windows", "ram", "packer"),
        ),
        Case(
            Design(
                _matrices(1, 2, 1),
                trellis="2,2",
                free_start=True,
                depth=6,
                **_soft(4, window=9),
                **_equaliser(3, delay=0),
                **_wide(4, window=40, overlap=8),
            ),
            modules=("wide_equaliser",),
        ),
        *_adapting(),
        *_quick(),
    ]


def _every_trellis() -> list[Case]:
    """In order of fan-in, so that each meets hard and soft output with both starts."""
    targets = ("dicode", "pr2", "minphase1", "minphase2")
    trellises = [each for memory in range(1, 5) for each in all_trellises(memory)]
    trellises.sort(key=lambda trellis: wiring(trellis).fan_in.max())
    designs = [
        Design(
            targets[trellis.memory - 1],
            iti=0.2,
            iti_offset=0.05 * (index % 3 == 0),
            trellis=trellis,
            soft=index % 2 == 0,
            free_start=index % 4 > 1,
        )
        for index, trellis in enumerate(trellises)
    ]
    return [Case(d, lut4=index % 5 < 2 and lut4_matters(d)) for index, d in enumerate(designs)]


def suits_icarus(case: Case) -> bool:
    """Tell whether Icarus runs the case in minutes. It is slow on wide vectors and long runs."""
    design = case.design
    lengths = (design.depth or 0, design.window or 0, 10 * (design.oversampling or 0))
    return len(design.target) <= 4 and max(lengths) <= 100


SUITES: dict[str, Callable[[], list[Case]]] = {
    "quick": _quick,
    "regression": _regression,
    "all": _every_trellis,
}
