"""Prints the table of docs/raw-readback.md and draws its plot. All the read-back is simulated."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rsse import Design, Medium, detect, fit_channel, readback
from rsse.fit.equaliser import design_for_medium, medium_covariance
from rsse.plots.figure import save_figure
from rsse.trellis import Bits, Floats

EQUALISER, TAPS, TRELLIS = 11, 4, "4,2,2"
SYMBOLS = 1_000_000  # in each capture
ROWS = [
    ("t50=1.2,iti=0.2", 10),
    ("t50=1.2,iti=0.2,jitter=0.1", 14),
    ("t50=1.1/1.35,iti=0.15/0.35,skew=0.4,jitter=0.06", 13),
    ("t50=1.6,iti=0.3,jitter=0.05", 15),
]
PLOTTED = ROWS[3][0]
STEP_DB = 0.2  # over which the slope of the error rate is taken


def alone(medium: Medium, snr_db: float) -> Design:
    """Return the two-head equaliser for a diagonal target, on which ML treats each track alone."""
    covariance = medium_covariance(medium, snr_db, EQUALISER)
    matrix, designs = covariance.matrix, []
    for latency in range(EQUALISER):
        weights, target, cost = np.zeros((EQUALISER, 2, 2)), np.zeros((TAPS, 2, 2)), 1.0
        for track in (0, 1):
            first = 2 * (EQUALISER + covariance.lags.index(latency)) + track
            known = [*range(2 * EQUALISER), *range(first + 2, first + 2 * TAPS, 2)]
            solution = np.linalg.solve(matrix[np.ix_(known, known)], matrix[known, first])
            error = np.sqrt(1 - solution @ matrix[known, first])
            weights[:, track] = solution[: 2 * EQUALISER].reshape(-1, 2) / error
            target[:, track, track] = np.r_[1, -solution[2 * EQUALISER :]] / error
            cost *= float(error)
        design = Design(target, equaliser=weights, equaliser_delay=latency, free_start=True)
        designs.append((cost, design))
    return min(designs, key=lambda each: each[0])[1].replace(gain=medium.signal_rms)


def capture(medium: Medium, snr_db: float, seed: int, size: int = SYMBOLS) -> tuple[Floats, Bits]:
    return readback(Design(), snr_db, size, seed, medium=medium)


def ber(design: Design, read: tuple[Floats, Bits], engine: str = "float") -> float:
    return float(np.mean(detect(design, read[0], engine) != read[1]))


def fixed_loss(design: Design, medium: Medium, snr_db: float) -> str:
    """Return the fall in SNR that gives float the errors of fixed, with its 95% interval."""
    rates = []
    for seed in range(2, 12):
        read, noisier = capture(medium, snr_db, seed), capture(medium, snr_db - STEP_DB, seed)
        rates.append([ber(design, read), ber(design, read, "fixed"), ber(design, noisier)])
    floating, fixed, worse = np.log(rates).T
    losses = STEP_DB * (fixed - floating) / np.mean(worse - floating)
    student = 2.26  # for ten captures
    return f"{losses.mean():.2f} ± {student * losses.std(ddof=1) / np.sqrt(len(losses)):.2f}"


def print_table() -> None:
    for text, snr_db in ROWS:
        medium = Medium.parse(text)
        training, fresh = capture(medium, snr_db, 1, 40_000), capture(medium, snr_db, 2)
        design = fit_channel(*training, equaliser=EQUALISER, trellis=TRELLIS).design
        rates = [
            ber(design.replace(trellis="ml"), fresh),
            ber(design, fresh),
            ber(design, fresh, "fixed"),
            ber(alone(medium, snr_db), fresh),
        ]
        cells = [f"{rate:.2e}".replace("e-0", "e-") for rate in rates]
        loss = fixed_loss(design, medium, snr_db)
        print(f"| `{text}` | {snr_db} | {' | '.join(cells)} | {loss} |", flush=True)


def draw() -> None:
    medium, snrs, rates = Medium.parse(PLOTTED), range(11, 19), []
    for snr_db in snrs:
        joint = design_for_medium(medium, snr_db, EQUALISER, TAPS).replace(gain=medium.signal_rms)
        designs = (alone(medium, snr_db), joint.replace(trellis=TRELLIS), joint)
        counted: list[list[float]] = []
        while not counted or SYMBOLS * 2 * sum(row[-1] for row in counted) < 500:
            read = capture(medium, snr_db, len(counted))
            counted.append([ber(design, read) for design in designs])
        rates.append(np.mean(counted, axis=0))
        print(snr_db, "dB", *(f"{rate:.2e}" for rate in rates[-1]), flush=True)

    figure = Figure((7, 5), layout="constrained")
    axes = figure.subplots()
    labels = (
        "each track alone, 2 × 8 states",
        f"RSSE [{TRELLIS}], 16 states",
        "joint ML, 64 states",
    )
    for curve, label, style in zip(np.transpose(rates), labels, ("s--", "o-", "^-"), strict=True):
        axes.semilogy(snrs, curve, style, label=label, markerfacecolor="none")
    axes.set(xlabel="SNR (dB), without the jitter", ylabel="Bit error rate")
    axes.set_title(f"Simulated {PLOTTED}: {EQUALISER}-tap equaliser, float")
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    axes.legend()
    save_figure(figure, Path(__file__).resolve().parents[1] / "docs/images/medium-ber.png")


if __name__ == "__main__":
    print_table()
    draw()
