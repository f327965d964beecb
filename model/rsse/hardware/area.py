"""A model of the core's LUTs, fitted to the synthesis runs in area_runs.csv."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from rsse.design import Design
from rsse.fixed.sizing.adaptive_record import COARSE_BITS, nudge_bits
from rsse.fixed.sizing.formats import formats_of, receiver_of
from rsse.trellis import Floats, Trellis, wiring

RUNS = Path(__file__).with_name("area_runs.csv")  # benchmarks/area.py writes it
# The last ten are 0 in a design without an equaliser, soft output or the adaptive front end.
WIDTHS = (
    *("adc_bits", "coefficient_bits", "branch_bits", "metric_bits", "depth"),
    *("equaliser_taps", "weight_bits", "sample_bits", "llr_bits", "llr_window"),
    *("decimation", "interpolator_taps", "level_bits", "interpolator_bits", "update_bits"),
)


def _terms(
    trellis: Trellis,
    adc_bits: int,
    coefficient_bits: int,
    branch_bits: int,
    metric_bits: int,
    depth: int,
    equaliser_taps: int = 0,
    weight_bits: int = 0,
    sample_bits: int = 0,
    llr_bits: int = 0,
    llr_window: int = 0,
    decimation: int = 0,
    interpolator_taps: int = 0,
    level_bits: int = 0,
    interpolator_bits: int = 0,
    update_bits: int = 0,
) -> list[float]:
    """Return the size of each kind of logic, up to a factor."""
    tables, memory = wiring(trellis), trellis.memory
    pairs = trellis.states * sum(len(symbols) - 1 for symbols in tables.exits)
    survivor_luts = np.where(tables.fan_in == 4, 2, tables.fan_in - 1).sum() * (trellis.states > 1)
    comparators, levels = int(np.sum(tables.fan_in - 1)), int(tables.fan_in.max() - 1).bit_length()
    summing = (decimation > 1) * (adc_bits + 4 + 2 * (decimation - 1).bit_length())
    return [
        (memory + 1) * ((sample_bits or adc_bits) + coefficient_bits),  # front end
        4**memory * branch_bits,  # correlation table
        (4**memory - trellis.states) * branch_bits,  # feedback look-up
        trellis.branches * (metric_bits + 3),  # add-compare-select, with its carry chains' ends
        trellis.states * (metric_bits + 3),  # finalists and best state
        pairs * branch_bits,  # parallel-branch comparators
        int(survivor_luts) * (depth - memory),
        depth,  # the tail's shift register
        equaliser_taps * ((level_bits or adc_bits) + weight_bits + 4),  # the equaliser's adders
        (comparators + pairs) * llr_bits,  # margins
        comparators * llr_window,  # the second survivors, and the rivals' paths
        llr_window * llr_bits * levels,  # reliabilities
        # The adaptive front end: its weights' accumulators, its filters and table, and its loops.
        bool(decimation) * equaliser_taps * (3 * weight_bits + 2 * update_bits + 3),
        interpolator_taps * (level_bits + 3 * interpolator_bits) + 3 * summing,
        bool(decimation) * (memory + 12) * (sample_bits + 6),
    ]


def _weights(terms: Floats, luts: Floats) -> Floats:
    from scipy.optimize import nnls

    return nnls(terms / luts[:, None], np.ones(len(luts)))[0]  # least relative error


@cache
def _runs() -> tuple[Floats, Floats]:
    with RUNS.open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    terms = [
        _terms(Trellis(tuple(map(int, row["trellis"]))), **{n: int(row[n]) for n in WIDTHS})
        for row in rows
    ]
    return np.array(terms, dtype=float), np.array([float(row["luts"]) for row in rows])


@cache
def _fitted() -> Floats:
    return _weights(*_runs())


def widths_of(design: Design) -> dict[str, int]:
    """Return the sizes that the model needs."""
    sizes = dict.fromkeys(WIDTHS, 0) | vars(formats_of(design))
    sizes |= {name.lower(): n for name, n in receiver_of(design).front_end.parameters().items()}
    sizes["sample_bits"] *= bool(design.equaliser)
    return {name: sizes[name] for name in WIDTHS}


def estimated_luts(trellis: Trellis, **widths: int) -> float:
    """Return the LUTs of a constant build with these sizes. Its multipliers are DSP blocks."""
    return float(_fitted() @ _terms(trellis, **widths))


def design_luts(design: Design) -> float:
    """Return the estimate for a design. Each of the wide core's lanes is about one plain core."""
    return estimated_luts(design.trellis, **widths_of(design)) * (design.symbols_per_clock or 1)


def multipliers(design: Design) -> int:
    """Return the most multipliers that the design can take. A constant such as 2 needs none."""
    widths = widths_of(design)
    count = 4 * (len(design.target) + widths["equaliser_taps"])
    if design.oversampling:  # the interpolator, the weights' updates, and the loops
        count += 2 * widths["interpolator_taps"] + 4 * widths["equaliser_taps"] + 26
    return count * (design.symbols_per_clock or 1)


def cost(trellis: Trellis, **widths: int) -> float:
    """Return the LUTs, and one more for each bit of each multiplier's partial products.

    A DSP block is the same at any width, but on a chip each such bit is a full adder. The target
    counts as symmetric, with half of its coefficients zero, unless there is an equaliser.
    """
    taps, equaliser_taps = trellis.memory + 1, widths.get("equaliser_taps", 0)
    sample_bits = widths["sample_bits"] if equaliser_taps else widths["adc_bits"]
    front_end = (4 if equaliser_taps else 2) * taps * (sample_bits + 1) * widths["coefficient_bits"]
    level_bits, weight_bits = widths.get("level_bits", 0), widths.get("weight_bits", 0)
    equaliser = 4 * equaliser_taps * (level_bits or widths["adc_bits"] + 2) * weight_bits
    adaptive = 0
    if level_bits:  # the interpolator, the weights' updates, and the loops' own products
        adaptive += 2 * widths["interpolator_taps"] * level_bits * widths["interpolator_bits"]
        nudge = nudge_bits(weight_bits, widths["update_bits"])
        adaptive += 4 * equaliser_taps * (COARSE_BITS + 1) * nudge + 18 * (sample_bits + 3) ** 2
    return estimated_luts(trellis, **widths) + front_end + equaliser + adaptive


def model_error() -> tuple[int, float, float]:
    """Return the number of runs, and the RMS and worst relative error on each when left out."""
    terms, luts = _runs()
    fits = [_weights(np.delete(terms, n, axis=0), np.delete(luts, n)) for n in range(len(luts))]
    errors = np.sum(terms * fits, axis=1) / luts - 1
    return len(luts), float(np.sqrt(np.mean(errors**2))), float(abs(errors).max())
