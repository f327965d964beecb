"""Prints the error rates and the lock trials of docs/adaptive.md. All read-back is simulated."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import rsse
from rsse.cli.output import format_table

MEDIUM = "t50=1.2,iti=0.2,jitter=0.05,oversampling=1.25,wander=1"
ADDED = ["", "runout=0.1", "fade=0.2", "asymmetry=0.1", "highpass=1e-3"]
SYMBOLS = {11: 1_000_000, 8: 300_000}  # by SNR
PPM, TRIALS = 300, 240


def fitted(medium: str, snr_db: float) -> rsse.Design:
    samples, bits = rsse.readback(rsse.Design(), snr_db, 100_000, seed=1, medium=medium)
    return rsse.fit_channel(samples, bits, equaliser=11, trellis="4,2,2", adaptive=True).design


def error_rates(added: str, snr_db: int, folder: Path) -> list[str]:
    medium = f"{MEDIUM},ppm={PPM},{added}".rstrip(",")
    design, files = fitted(medium, snr_db), (folder / "capture.npy", folder / "bits.npy")
    rsse.readback_file(
        rsse.Design(), snr_db, SYMBOLS[snr_db], files[0], bits=files[1], seed=2, medium=medium
    )
    counts = [
        rsse.detect_file(design, files[0], truth=files[1], engine=engine, jobs=1)
        for engine in ("float", "fixed")
    ]
    return [f"{each.ber:.2e}" + f" ({each.slips} slips)" * bool(each.slips) for each in counts]


def locks(design: rsse.Design, snr_db: int, offsets_ppm: np.ndarray, row: int = 1000) -> str:
    """Say how many frames, one at each offset, have under 10% of wrong bits in 500 from `row`."""
    locked, shifts = 0, range(row - row // 125, row + row // 125 + 1)
    for seed, ppm in enumerate(offsets_ppm, 100):
        medium = f"{MEDIUM},ppm={PPM + ppm}"
        samples, bits = rsse.readback(rsse.Design(), snr_db, row + 600, seed=seed, medium=medium)
        decided = rsse.detect(design, samples, jobs=1)[row : row + 500]
        locked += min(np.mean(decided != bits[first:][:500]) for first in shifts) < 0.1
    return f"in lock at row {row:,} in {locked} of {len(offsets_ppm)} trials at {snr_db} dB"


def lock_trials() -> None:
    designs = {snr_db: fitted(f"{MEDIUM},ppm={PPM}", snr_db) for snr_db in (*SYMBOLS, 13)}
    offsets = np.linspace(-1000, 1000, TRIALS)
    for fitted_db, snr_db in ((11, 11), (8, 8), (13, 9), (13, 8)):
        print(f"fitted at {fitted_db} dB: {locks(designs[fitted_db], snr_db, offsets)}")
    for ppm in (2000, 3000, 3500, 4000):
        print(f"±{ppm:,} ppm: {locks(designs[11], 11, np.tile([ppm, -ppm], 10), 10_000)}")


def main() -> None:
    warnings.simplefilter("ignore", rsse.DesignWarning)
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [
                added or "nothing",
                *(ber for snr in SYMBOLS for ber in error_rates(added, snr, Path(folder))),
            ]
            for added in (*ADDED, ",".join(ADDED[1:]))
        ]
    header = [f"{snr} dB, {engine}" for snr in SYMBOLS for engine in ("float", "fixed")]
    print(format_table(["added to the medium", *header], rows))
    lock_trials()


if __name__ == "__main__":
    main()
