"""Measures what default formats lose against floating point on the same trellis."""

import argparse

import numpy as np
from scipy import stats

from rsse.design import Design
from rsse.fixed import formats_of
from rsse.studies.ber import ber_curves
from rsse.studies.contender import Contender, floating
from rsse.studies.counter import open_counter
from rsse.studies.goal import Goal
from rsse.studies.meter import LossMeter

NAMED = {"dicode": "3", "pr2": "4,2", "epr4": "4,3,2", "minphase1": "4,2,2", "minphase2": "4,2,2,2"}
TYPED = [
    Design("1,0,-1", iti=0.2),
    Design("1,1", iti=0, trellis="2"),
    Design("1,0.5", iti=0.15, trellis="1"),
    Design("1,0.1", iti=0.05),
    Design("7,12,5", iti=0.25, trellis="3,2"),
    Design("0.005,0.008,0.003", iti=0.6),
    Design("-1,0.6,0.3", iti=0.2, iti_offset=-0.15, trellis="3,3"),
    Design("1,3,3,1", iti=0.1, trellis="4,3,2"),
    Design("0.3,1,0.3", iti=0.3, iti_offset=0.1),
    Design("4,7,1", iti=0.8, trellis="4,3"),
    Design("1,2,0,-2,-1", iti=0.2, trellis="4,3,2,2"),
    Design("pmr:1.8", iti=0.2, trellis="4,3,2,1,1"),
    Design("minphase1", iti=0.1, trellis="2,2,1"),
    Design("minphase1", iti=0.3, trellis="3,3,3"),
]
# With the SNR at which floating point has a BER near 1e-7.
DEEP = {
    Design("minphase1", trellis="4,2,2"): 14.65,
    Design("epr4", trellis="4,2,2"): 12.2,
    Design("epr4"): 11.9,
}


def at_1e4(design: Design) -> str:
    with open_counter("defaults", {}, 0, None, None, None) as counter:
        meter = LossMeter(counter, floating(design, design.trellis), Goal(1e-4))
        (row,) = meter.measure([Contender(design, "fixed")], 0.012, losses_only=True)
    return f"{row.loss_db:6.3f} ± {row.ci_db:.3f} dB at {row.snr_db:5.2f} dB"


def at_1e7(design: Design) -> str:
    """One SNR is all that can be afforded here, so the Q function gives the curve's slope."""
    runs, symbols, engines = 20, 150_000_000, ["float", "fixed"]
    points = [
        ber_curves(design, DEEP[design], engines=engines, symbols=symbols, seed=seed)
        for seed in range(runs)
    ]
    rates = np.array([[point.ber for point in pair] for pair in points])
    jackknife = (rates.sum(axis=0) - rates) / (runs - 1)
    losses = 20 * np.log10(np.divide(*stats.norm.isf(jackknife).T))
    half_width = stats.t.ppf(0.975, runs - 1) * losses.std() * np.sqrt(runs - 1)
    (beyond,) = ber_curves(design, DEEP[design] + 2.5, engines=["fixed"], symbols=10**9)
    return (
        f"{losses.mean():6.3f} ± {half_width:.3f} dB at BER {rates[:, 0].mean():.1e}; "
        f"2.5 dB higher, {beyond.errors} errors in {beyond.bits:.0e} bits"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deep", action="store_true", help="near BER 1e-7 instead of at 1e-4")
    deep = parser.parse_args().deep
    named = [
        Design(target, iti=iti, trellis=trellis)
        for iti in (0.1, 0.2, 0.3, 0.4)
        for target, reduced in NAMED.items()
        for trellis in ("ml", reduced)
    ]
    for design in DEEP if deep else named + TYPED:
        used = formats_of(design)
        print(
            f"{design!s:<56} {at_1e7(design) if deep else at_1e4(design)}  "
            f"ADC {used.adc_bits}, coefficients {used.coefficient_bits}, "
            f"branch {used.branch_bits}, path {used.metric_bits}, depth {used.depth}",
            flush=True,
        )


if __name__ == "__main__":
    main()
