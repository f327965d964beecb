"""Times one whole `rsse` command, or GNU Radio's gr-trellis, on files in the current folder.

GNURADIO_PYTHON names the Python that has GNU Radio; Debian's is the default.
"""

import os
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import rsse
from rsse.channel import noise_sigma

DESIGN = rsse.Design("epr4", iti=0.1)
SNR_DB, PEER_SYMBOLS = 9.3, 100_000
SOFT, MEDIUM = f"--soft --snr {SNR_DB}", "--medium t50=1.2,iti=0.2,jitter=0.05"
ADAPTIVE = "detect --engine fixed --design adaptive.toml"


@dataclass
class Command:
    """An `rsse` command on so many symbols."""

    options: str
    symbols: float
    megabytes: float = field(default=0, init=False)  # the peak so far

    def speed(self, copies: int = 1) -> float:
        """Return the Msymbol/s of `copies` processes that run at once, with compiled kernels."""
        if not self.megabytes:
            self._seconds(1000, 1)
        return copies * self.symbols / self._seconds(int(self.symbols), copies) / 1e6

    def _words(self, symbols: int) -> list[str]:
        name, *options = self.options.split()
        if self.options == ADAPTIVE:
            options += [instrument_capture(symbols), "-o", "output.npy"]
        elif name == "detect":
            options += [capture(symbols), "-o", "output.npy"]
        else:
            options += [f"--symbols={symbols}", f"--snr={SNR_DB}"]
        own = {"--medium", "--design"} & set(options)
        channel = [] if own else ["--target=epr4", f"--iti={DESIGN.iti}"]
        jobs = [] if "--jobs" in options else ["--jobs=1"]
        return [sys.executable, "-m", "rsse", name, *channel, *options, *jobs]

    def _seconds(self, symbols: int, copies: int) -> float:
        words = self._words(symbols)
        Path("output.npy").unlink(missing_ok=True)
        began = time.perf_counter()
        runs = [subprocess.Popen(words, stdout=subprocess.DEVNULL) for _ in range(copies)]
        endings = [os.wait4(run.pid, 0) for run in runs]
        seconds = time.perf_counter() - began
        if any(status for _, status, _ in endings):
            sys.exit(f"failed: {' '.join(words)}")
        self.megabytes = max(self.megabytes, *(usage.ru_maxrss / 1024 for *_, usage in endings))
        return seconds


def capture(symbols: int) -> str:
    """Return a file of simulated float32 samples. A child makes it, so that we stay small."""
    if not Path(name := f"{symbols}.npy").exists():
        script = (
            f"import numpy, rsse; design = rsse.Design('epr4', iti={DESIGN.iti});"
            f"samples, _ = rsse.readback(design, {SNR_DB}, {min(symbols, 10**6)});"
            f"numpy.save('{name}', numpy.resize(samples.astype('f4'), ({symbols}, 2)))"
        )
        subprocess.run([sys.executable, "-c", script], check=True)
    return name


def instrument_capture(symbols: int) -> str:
    """Return a file of simulated samples, 1.25 a bit. Fit ADAPTIVE's design to another."""
    run = [sys.executable, "-m", "rsse"]
    drive = ["readback", f"{MEDIUM},oversampling=1.25,ppm=300,wander=1", "--snr=11"]
    steps = {
        "known.npy": [*drive, "--symbols=1e5", "--bits=bits.npy", "--seed=1"],
        "adaptive.toml": [
            "fit known.npy --truth=bits.npy --equaliser=11 --trellis=4,2,2 --adaptive"
        ],
        (name := f"drive{symbols}.npy"): [*drive, f"--symbols={symbols}"],
    }
    for output, words in steps.items():
        if not Path(output).exists():
            command = [*run, *" ".join(words).split(), "-o", output]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return name


def peer_speed(kind: str) -> float:
    """Return the Msymbol/s of gr-trellis's hard or soft detector, having checked its output."""
    python, samples = os.environ.get("GNURADIO_PYTHON", "/usr/bin/python3"), capture(PEER_SYMBOLS)
    command = [python, str(Path(__file__).with_name("gnuradio_peer.py")), kind, samples, "peer.npy"]
    try:
        seconds = float(
            subprocess.check_output([*command, *map(str, (DESIGN.iti, *DESIGN.target))])
        )
    except OSError, subprocess.CalledProcessError:
        sys.exit(f"{python} cannot run GNU Radio: apt install gnuradio, or set GNURADIO_PYTHON")
    design = DESIGN.replace(soft=True, snr_db=SNR_DB) if kind == "soft" else DESIGN
    weight = 0.5 / noise_sigma(DESIGN, SNR_DB) ** 2 if kind == "soft" else 1
    ours = rsse.detect(design, np.load(samples), "float")
    if np.mean(np.abs(weight * np.load("peer.npy") - ours) > 0.01) > 1e-4:
        sys.exit(f"gr-trellis's {kind} detector and rsse disagree")
    return PEER_SYMBOLS / seconds / 1e6
