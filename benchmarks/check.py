"""Prints the tables of docs/check.md. All the read-back is simulated.

Give `alarms`, `faults` or `speed` for one of them.
"""

import itertools
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

import numpy as np
from scipy.ndimage import map_coordinates

from rsse import Design, Detector, Medium, detect_file, fit_channel, readback
from rsse.channel import noise_sigma, noiseless
from rsse.engines.check.inputs import InputCheck
from rsse.engines.check.monitor import Monitor
from rsse.engines.check.report import Report
from rsse.medium import recorded
from rsse.sampling import sampled
from rsse.trellis import Bits, Floats

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from drive_data import DATA

SYMBOLS, TRIED = 150_000, 100_000  # in a sound capture, and in one with a fault
ENGINES = [("fixed", False), ("float", False), ("fixed", True), ("fixed", False), ("bcjr", True)]
# Each with the SNR at which its BER is about 5e-2.
CHANNELS = [
    (Design("minphase1", iti=0.1, trellis="4,2,2"), 6),
    (Design("minphase1", iti=0.3), 6.7),
    (Design("minphase1", iti=0.2, trellis="2,1,1"), 8.5),
    (Design("minphase2", iti=0.1, trellis="4,2,2,1"), 6.5),
    (Design("epr4", iti=0.1, trellis="4,3,3"), 4.2),
    (Design("epr4", iti=0.3, trellis="4,2,1"), 5.8),
    (Design("pr2", iti=0.5, iti_offset=0.1), 7.5),
    (Design("dicode", iti=0), 3.2),
]
ABOVE_DB = (0, 2, 5, 10, 200)
# Each with its equaliser's taps, and SNRs that leave the jitter out.
MEDIA = [
    ("t50=1.2,iti=0.2", 11, (6, 9, 12, 20, 200)),
    ("t50=1.1/1.35,iti=0.15/0.35,skew=0.4,jitter=0.06", 7, (7, 10, 14, 200)),
    ("t50=1.6,iti=0.3,jitter=0.05", 11, (9.5, 13, 18)),
    ("t50=1.2,iti=0.2,jitter=0.12", 11, (14, 20, 200)),
    ("t50=1.2,iti=0.2,jitter=0.2", 11, (14, 20, 200)),
    ("t50=1.5,iti=0.1,jitter=0.25", 15, (16, 30)),
]
SAMPLED = "t50=1.2,iti=0.2,jitter=0.05,oversampling=1.25,ppm=300,wander=1"
DRIFTS = ("", ",runout=0.1", ",fade=0.2", ",runout=0.1,fade=0.2,asymmetry=0.1,highpass=1e-3")
PATTERNS = [(1,), (-1,), (1, -1), (1, 1, -1, -1), (1, 1, -1), (1, 1, 1, 1, -1, -1, -1, -1)]
KINDS = (*DATA, "preambles", "runs")


class Sound(NamedTuple):
    channel: str
    kind: str
    engine: tuple[str, bool]  # and whether it is soft
    design: Design
    samples: Floats
    bits: Bits


def checked(design: Design, samples: Floats, engine: str = "fixed") -> tuple[Report, np.ndarray]:
    with Detector(design, engine, jobs=1) as detector:
        output = np.concatenate([detector.push(samples), detector.finish()])
    assert detector.report
    return detector.report, output


def draw_bits(kind: str, rng: np.random.Generator) -> Bits:
    """Return a kind of `DATA`, or random bits with preambles or with runs of any pattern."""
    bits, row = DATA.get(kind, DATA["random"])(rng, SYMBOLS), 0
    while kind == "runs" and (row := row + int(rng.integers(20_000))) < SYMBOLS:
        run = bits[row : (row := row + int(30 * 1000 ** rng.random()))]
        for track in ([0], [1], [0, 1], [0, 1])[rng.integers(4)]:
            run[:, track] = np.resize(PATTERNS[rng.integers(len(PATTERNS))], len(run))
    for start in range(0, SYMBOLS * (kind == "preambles"), 4096):
        preamble = bits[start : start + int(rng.integers(32, 1000))]
        preamble[:] = np.resize([1, 1, -1, -1], len(preamble))[:, None]
    return bits


class SymbolSource:
    """Stands in for the generator from which a medium draws its symbols, and gives `bits`."""

    def __init__(self, bits: Bits, jitter_rng: np.random.Generator) -> None:
        self._symbols = (bits[:, 0] > 0) + 2 * (bits[:, 0] != bits[:, 1])
        self._jitter_rng, self._index = jitter_rng, 0

    def spawn(self, _: int) -> tuple[Self, np.random.Generator]:
        return self, self._jitter_rng

    def integers(self, _: int, size: int) -> np.ndarray:
        self._index += size
        return self._symbols.take(np.arange(self._index - size, self._index), mode="wrap")


def read_medium(
    medium: Medium, snr_db: float, bits: Bits, rng: np.random.Generator
) -> tuple[Floats, Bits]:
    source = cast(np.random.Generator, SymbolSource(bits, rng))
    if medium.steady:
        pieces = recorded(medium, [len(bits)], True, source)
    else:
        pieces = sampled(medium, len(bits), True, source, rng)
    heads, written = map(np.concatenate, zip(*pieces, strict=True))
    sigma = medium.noise_sigma(snr_db) * medium.oversampling**0.5 * (snr_db < 200)
    return heads + rng.normal(0, sigma, heads.shape), written


def fitted(medium: str, snr_db: float, equaliser: int = 11) -> Design:
    samples, bits = readback(Design(), snr_db, TRIED, seed=99, medium=medium)
    adaptive = not Medium.parse(medium).steady
    return fit_channel(
        samples, bits, equaliser=equaliser, trellis="4,2,2", adaptive=adaptive
    ).design


def sound_captures(seed: int) -> Iterator[Sound]:
    rng, engines = np.random.default_rng(seed), itertools.cycle(ENGINES)
    for (design, least), above, kind in itertools.product(CHANNELS, ABOVE_DB, KINDS):
        snr_db, bits = min(least + above, 200), draw_bits(kind, rng)
        noise = rng.normal(0, noise_sigma(design, snr_db) * (snr_db < 200), bits.shape)
        told = design.replace(snr_db=snr_db if rng.random() < 0.6 else None)
        yield Sound("white", kind, next(engines), told, noiseless(design, bits) + noise, bits)
    receivers = [(text, taps, snr_db) for text, taps, snrs in MEDIA for snr_db in snrs]
    receivers += [(SAMPLED + drift, 11, snr_db) for drift in DRIFTS for snr_db in (7.5, 11, 20)]
    for (text, taps, snr_db), engine in zip(receivers, engines, strict=False):
        medium, design = Medium.parse(text), fitted(text, snr_db, taps)
        channel = "mostly jitter" if medium.jitter > 0.1 else "equaliser"
        for kind in KINDS:
            read = read_medium(medium, snr_db, draw_bits(kind, rng), rng)
            yield Sound(channel if medium.steady else "adaptive", kind, engine, design, *read)


def has_failed(output: np.ndarray, bits: Bits) -> bool:
    """Tell whether, from row 1,024 on, a track slips or has 256 rows with a BER over 0.2."""
    rows = np.arange(1024, min(len(output), len(bits)) // 256 * 256)
    blocks = [
        ((output[rows] > 0) != (bits.take(rows - delay, 0, mode="clip") > 0))
        .reshape(-1, 256, 2)
        .mean(axis=1)
        for delay in range(-12, 13)
    ]
    return bool(np.min(np.max(blocks, axis=(1, 2))) > 0.2)


def alarms(seed: int = 2027) -> None:
    """Print the false alarms, and in brackets the warnings about output that has indeed failed."""
    results: dict[str, dict[str, list[tuple[bool, bool]]]] = {}
    for sound in sound_captures(seed):
        design, (engine, soft) = sound.design, sound.engine
        if design.snr_db is None:
            engine = engine.replace("bcjr", "float")
        else:
            design = design.replace(soft=soft)
        report, output = checked(design, sound.samples, engine)
        is_failure = bool(report.warnings) and has_failed(output, sound.bits)
        is_alarm = bool(report.warnings) and not is_failure
        channels = results.setdefault(sound.kind, {})
        channels.setdefault(sound.channel, []).append((is_alarm, is_failure))
        if is_alarm:
            title = f"{sound.channel}, {sound.kind}, {design}, {design.snr_db} dB, {engine}"
            print(title, *report.warnings, sep="\n  ", file=sys.stderr)
    print(f"| data | {' | '.join(results['random'])} |")
    for kind, channels in results.items():
        counts = ("{} ({}) of {}".format(*np.sum(v, axis=0), len(v)) for v in channels.values())
        print(f"| {kind} | {' | '.join(counts)} |", flush=True)


Fault = Callable[[Floats, float], Floats]  # spoils samples, whose RMS is about 1, by a size


def in_burst(rows: int, change: Fault) -> Fault:
    """Return a fault of about so many symbols, at a place that varies with the capture."""

    def spoilt(samples: Floats, size: float) -> Floats:
        first = len(samples) // 2 + int(abs(samples[0, 0]) * 1e6) % 1000
        burst, samples = slice(first, first + round(rows * len(samples) / TRIED)), samples.copy()
        samples[burst] = change(samples[burst], size)
        return samples

    return spoilt


def noisy(samples: Floats, size: float) -> Floats:
    return samples + np.random.default_rng(len(samples)).normal(0, size, samples.shape)


def asperity(samples: Floats, size: float) -> Floats:
    return samples + size * np.exp(-5 * np.linspace(0, 1, len(samples)))[:, None]


def late(samples: Floats, size: float) -> Floats:
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(len(samples)) * size * len(samples) / TRIED)
    return np.c_[samples[:, 0], np.fft.irfft(np.fft.rfft(samples[:, 1]) * turns, len(samples))]


def step_phase(samples: Floats, size: float) -> Floats:
    delayed = np.c_[late(samples[:, ::-1], size)[:, 1], late(samples, size)[:, 1]]
    return np.r_[samples[: len(samples) // 2], delayed[len(samples) // 2 :]]


def drifting(samples: Floats, ppm: float) -> Floats:
    times = np.arange(len(samples) - 2000) * (1 + ppm / 1e6)
    return np.transpose([map_coordinates(head, [times], order=5) for head in samples.T])


SHARES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
PEAKS = (0.5, 1, 1.5, 2, 3, 4, 6)
FAULTS: dict[str, tuple[Fault, tuple[float, ...]]] = {
    "gain too low, by this share": (lambda samples, size: samples * (1 - size), SHARES),
    "gain too high, by this share": (lambda samples, size: samples * (1 + size), SHARES),
    "offset": (np.add, SHARES),
    "added noise": (noisy, SHARES),
    "head b late, in bits": (late, SHARES),
    "head b mixed with this share of a": (lambda x, s: x @ [[1, s], [0, 1 - s]], SHARES),
    "clock, ppm": (drifting, (0.5, 1, 1.5, 2, 3, 5, 10, 100, 1000, 2000, 3000, 5000, 10000)),
    "a phase step, in bits": (step_phase, SHARES[:10]),
    "300 symbols of added noise": (in_burst(300, noisy), SHARES),
    "300 symbols that lose this share": (in_burst(300, lambda x, s: x * (1 - s)), SHARES),
    "the same on head b alone": (in_burst(300, lambda x, s: x * [1, 1 - s]), SHARES),
    "an asperity that decays over 80 symbols": (in_burst(400, asperity), PEAKS),
    "the same over 200 symbols": (in_burst(1000, asperity), PEAKS),
    "symbols at a rail": (
        lambda x, rows: in_burst(int(rows), lambda *_: np.array(2.5))(x, 0),
        (32, 64, 96, 128, 192, 256),
    ),
}


def smallest(design: Design, captures: list[Floats], fault: Fault, sizes: tuple[float, ...]) -> str:
    """Return the least size from which on every one is caught, in every capture."""
    found = "none"
    for size in reversed(sizes):
        spoilt = (fault(each / each.std(), size) * each.std() for each in captures)
        if not all(checked(design, samples)[0].warnings for samples in spoilt):
            break
        found = f"{size:g}"
    return found


def faults() -> None:
    plain, raw = Design(iti=0.2, trellis="4,2,2"), "t50=1.2,iti=0.2,jitter=0.05"
    receivers = [
        (plain.replace(snr_db=11), 11, None),
        (plain.replace(snr_db=8), 8, None),
        (fitted(raw, 12), 12, raw),
        (fitted(SAMPLED, 11), 11, SAMPLED),
    ]
    cases = [
        (design, [readback(plain, snr_db, TRIED, seed, medium=medium)[0] for seed in range(5)])
        for design, snr_db, medium in receivers
    ]
    print("| fault | 11 dB | 8 dB | equaliser | adaptive |")
    for name, (fault, sizes) in FAULTS.items():
        found = (smallest(design, captures, fault, sizes) for design, captures in cases)
        print(f"| {name} | {' | '.join(found)} |", flush=True)


def time_calls(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    """Return `function`, made to append the CPU time of each call to `seconds`."""

    def timed(*arguments: Any) -> Any:
        began = time.process_time()
        result = function(*arguments)
        seconds.append(time.process_time() - began)
        return result

    return timed


def speed(symbols: int = 10_000_000) -> None:
    """Print the check's share of `detect_file`'s CPU time, from and to .npy files."""
    raw = "t50=1.2,iti=0.2,jitter=0.05"
    cases = [
        (Design("epr4"), "fixed", None),
        (Design(trellis="4,2,2"), "fixed", None),
        (Design(trellis="4,2,2"), "float", None),
        (Design(trellis="4,2,2", soft=True, snr_db=10), "fixed", None),
        (fitted(raw, 12), "fixed", raw),
    ]
    seconds: list[float] = []
    calls = [(Monitor, name) for name in ("samples", "decisions", "finish")] + [(InputCheck, "add")]
    for owner, name in calls:
        setattr(owner, name, time_calls(getattr(owner, name), seconds))
    print("| design | engine | the check's share |")
    for design, engine, medium in cases:
        with tempfile.TemporaryDirectory() as directory, chdir(directory):
            source, snr_db = (Design(), 12) if medium else (design, 10)
            samples = readback(source, snr_db, TRIED, medium=medium)[0]
            np.save("capture.npy", np.resize(np.float32(samples), (symbols, 2)))
            shares = []
            for _ in range(3):
                seconds.clear()
                began = time.process_time()
                detect_file(design, "capture.npy", "out.npy", engine=engine, jobs=1)
                shares.append(sum(seconds) / (time.process_time() - began))
        print(f"| {design} | {engine} | {np.median(shares):.0%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for table in (alarms, faults, speed):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
