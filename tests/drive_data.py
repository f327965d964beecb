"""Seeded draws of data as drives hold it, read by the simulated drive and then damaged."""

from dataclasses import dataclass

import numpy as np

import drives

SNR_DB = 12
SYMBOL_COUNT = 16_000
RATES = (1, 1.25, 2.37)  # samples a bit; 1 is a synchronous capture
_WORDS = [
    "the",
    "of",
    "and",
    "to",
    "a",
    "in",
    "is",
    "it",
    "disk",
    "head",
    "track",
    "sector",
    "reads",
    "writes",
    "each",
    "byte,",
    "bit.",
    "Two",
]


def _unpack_bytes(data, symbol_count):
    """Return bytes as ±1, with alternate bits on the two tracks."""
    bits = np.unpackbits(np.resize(np.frombuffer(data, np.uint8), symbol_count // 4 + 1))
    return 2 * bits.astype(np.int8).reshape(-1, 2)[:symbol_count] - 1


def draw_random(rng, symbol_count):
    return rng.choice(np.int8([-1, 1]), (symbol_count, 2))


def draw_biased(rng, symbol_count):
    return np.where(rng.random((symbol_count, 2)) < rng.uniform(0.3, 0.7), 1, -1).astype(np.int8)


def draw_text(rng, symbol_count):
    return _unpack_bytes(" ".join(rng.choice(_WORDS, symbol_count // 8)).encode(), symbol_count)


def draw_filler(rng, symbol_count):
    """Return sectors of one filler byte, each behind a header of random bytes."""
    filler = bytes([rng.choice([0xE5, 0xF6, 0x4E, 0x6C])])
    header_length = rng.choice([4, 16, 128])
    sectors = [rng.bytes(header_length) + filler * 512 for _ in range(symbol_count // 2048 + 1)]
    return _unpack_bytes(b"".join(sectors), symbol_count)


def draw_run_length_limited(rng, symbol_count):
    min_run, max_run = [(1, 3), (1, 5), (2, 8), (3, 8)][rng.integers(4)]
    runs = rng.integers(min_run, max_run + 1, (2, symbol_count))
    levels = np.resize(np.int8([1, -1]), symbol_count)
    return np.transpose([np.repeat(levels, lengths)[:symbol_count] for lengths in runs])


def draw_equal_tracks(rng, symbol_count):
    """Return tracks that are equal in their first half, or throughout."""
    bits, equal_count = draw_random(rng, symbol_count), symbol_count // rng.choice([1, 2])
    bits[:equal_count, 1] = bits[:equal_count, 0]
    return bits


def draw_padded(rng, symbol_count):
    """Return random bits with a constant run at the start, in the middle or at the end."""
    bits, length = draw_random(rng, symbol_count), int(rng.uniform(0.1, 0.4) * symbol_count)
    start = int(rng.choice([0, 0.5, 1]) * (symbol_count - length))
    bits[start : start + length] = rng.choice([-1, 1])
    return bits


DATA = {
    "random": draw_random,
    "biased": draw_biased,
    "text": draw_text,
    "filler": draw_filler,
    "run_length_limited": draw_run_length_limited,
    "equal_tracks": draw_equal_tracks,
    "padded": draw_padded,
}
DAMAGE = ("none", "lost_samples", "repeated_samples", "gap", "dropout", "phase_step", "short")


@dataclass
class Draw:
    data: str
    damage: str
    rate: float
    bits: np.ndarray
    samples: np.ndarray
    slip_symbols: float  # by how many symbols the damage delays the rest of the capture
    description: str


def draw_capture(seed):
    """Return a simulated capture. Each 49 consecutive seeds have every pair of data and damage."""
    rng = np.random.default_rng(seed)
    data = list(DATA)[seed % len(DATA)]
    damage = DAMAGE[(seed + seed // len(DATA)) % len(DAMAGE)]
    rate = float(rng.choice(RATES))
    bits = DATA[data](rng, int(rng.integers(200, 4000)) if damage == "short" else SYMBOL_COUNT)
    heads = drives.read(bits, rate)
    index = int(rng.uniform(0.15, 0.85) * len(heads))
    count = int(rng.choice([1, 2, 3, 20, 500]))
    slip = 0.0
    match damage:
        case "lost_samples":
            heads, slip = np.r_[heads[:index], heads[index + count :]], -count / rate
        case "gap" | "dropout":  # inserted silence, and silence in place of the signal
            count = int(rng.uniform(40, 1500) * rate)
            resume = index if damage == "gap" else index + count
            heads = np.r_[heads[:index], np.zeros((count, 2)), heads[resume:]]
            slip = count / rate * (damage == "gap")
        case "phase_step":
            slip = -rng.uniform(0.25, 0.75)
            heads = np.r_[heads[:index], drives.read(bits, rate, phase=-slip)[index:]]
    samples = drives.noisy(heads, SNR_DB, seed, rate)
    if damage == "repeated_samples":
        samples, slip = np.r_[samples[:index], samples[index - count :]], count / rate
    description = (
        f"seed {seed}: {len(bits)} symbols of {data} data at {rate} samples a bit, with {damage} "
        f"at symbol {index / rate:.0f} that slips {slip:.2f} symbols"
    )
    return Draw(data, damage, rate, bits, samples, slip, description)
