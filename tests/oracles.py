"""Slow, plain versions of the channel and the detector, written from the paper alone.

They work on bit pairs and dictionaries, and share no table with the package.
"""

import itertools
import platform
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from rsse import Design, readback
from rsse.fixed.sizing.formats import pinned
from rsse.kernel.batch import FRAMES
from rsse.kernel.metric import sample_unit

DATA = Path(__file__).parent / "data"
CAPTURES = [("epr4", 0.1), ("minphase1", 0.2), ("pr2", 0.3)]

# In the order of the package's symbol codes, which is also the order of preference in a tie.
PAIRS = [(-1, -1), (1, 1), (-1, 1), (1, -1)]


def capture(target, iti, kind=""):
    return np.loadtxt(DATA / f"{target}_iti{iti}{kind}.csv", delimiter=",", skiprows=1)


def subset(count, pair):
    """The paper's partition tree, with subsets numbered in the order of PAIRS."""
    same = pair[0] == pair[1]
    return {1: 0, 2: int(not same), 3: 0 if same else PAIRS.index(pair) - 1, 4: PAIRS.index(pair)}[
        count
    ]


def heads(design, newest_first):
    """What the heads read without noise, for the last ν + 1 bit pairs."""
    if np.ndim(design.target) == 3:
        return sum(
            np.dot(tap, pair) for tap, pair in zip(design.target, newest_first, strict=False)
        )
    ya, yb = np.array(design.target) @ np.array(newest_first[: len(design.target)])
    leak_a, leak_b = design.iti - design.iti_offset, design.iti + design.iti_offset
    return np.array([ya + leak_a * yb, leak_b * ya + yb])


def state_of(design, path):
    return tuple(subset(j, pair) for j, pair in zip(design.trellis, path, strict=False))


def starts(design):
    """Each state's first survivor: {state: (metric, path, newest first)}."""
    options = PAIRS if design.free_start else PAIRS[:1]
    survivors = {}
    for path in itertools.product(options, repeat=design.trellis.memory):
        survivors.setdefault(state_of(design, path), (0, path))
    return survivors


def extend(design, survivors, cost):
    """One RSSE step with `cost(path)`, on metrics that never wrap. Returns every candidate too."""
    rivals = {}
    for pair in PAIRS:
        for state, (metric, path) in survivors.items():
            longer = (pair, *path)
            order = (subset(max(design.trellis.subsets[0], 2), pair), state, PAIRS.index(pair))
            rivals.setdefault(state_of(design, longer), []).append(
                (metric + cost(longer), order, longer)
            )
    return {state: (min(found)[0], min(found)[2]) for state, found in rivals.items()}, rivals


def best_path(survivors):
    return min((metric, state, path) for state, (metric, path) in survivors.items())[2]


@st.composite
def designs(draw, most_taps=4, formats=False, matrices=True):
    """Any channel and trellis; with `formats`, word lengths down to the narrowest."""
    memory = draw(st.integers(1, most_taps - 1))
    tap = st.integers(-20, 20).map(lambda n: n / 10)
    first = draw(tap.filter(lambda value: abs(value) >= 0.3))
    scale = draw(st.sampled_from([1, 1, 1e-6, 300]))
    iti = draw(st.sampled_from([0, 0.1, 0.35, 0.8]))
    options = {
        "iti": iti,
        "iti_offset": draw(st.sampled_from([0, 0, 0.15, -0.1])),
        "trellis": sorted(draw(st.lists(st.integers(1, 4), min_size=memory, max_size=memory)))[
            ::-1
        ],
        "free_start": draw(st.booleans()),
    }
    if formats:
        options |= {
            "adc_bits": draw(st.sampled_from([2, 3, 6, 9, 16])),
            "coefficient_bits": draw(st.sampled_from([2, 4, 10, 18])),
            "branch_bits": draw(st.sampled_from([4, 6, 11, 15, 24])),
            "depth": memory + draw(st.sampled_from([1, 2, 7, 16, 30])),
        }
    target = [first, *draw(st.lists(tap, min_size=memory, max_size=memory))]
    if matrices and draw(st.booleans()):
        del options["iti"], options["iti_offset"]
        target = np.multiply.outer(target, [[1, iti], [iti / 2, 1]])
        rng = np.random.default_rng(draw(st.integers(0, 99)))
        target[1:] += rng.normal(0, 0.4, (memory, 2, 2)).round(1)
        target *= draw(st.sampled_from([[[1], [1]], [[0.5], [-1]]]))  # a weak and an inverted head
    return Design(np.multiply(target, scale), **options)


@st.composite
def equalised_designs(draw, formats=False):
    """Any design behind any equaliser; with `formats`, all of them named."""
    design = draw(designs(most_taps=3))
    taps, rng = (
        draw(st.sampled_from([1, 2, 5, 11, 32])),
        np.random.default_rng(draw(st.integers(0, 99))),
    )
    gain = draw(st.sampled_from([(1, 1), (0.05, -0.02), (40, 30)]))
    design = design.replace(
        equaliser=rng.normal(0, np.abs(design.target).max() / taps**0.5, (taps, 2, 2)),
        equaliser_delay=draw(st.integers(0, taps - 1)),
        gain=gain,
        offset=rng.normal(0, 2, 2) * gain,
    )
    if not formats:
        return design
    adc_bits, weight_bits = draw(st.sampled_from([(2, 6), (6, 4), (8, 9), (16, 2), (16, 18)]))
    sample_bits = draw(st.sampled_from([2, min(adc_bits + weight_bits - 4, 16)]))
    return pinned(
        design.replace(adc_bits=adc_bits, weight_bits=weight_bits, sample_bits=sample_bits)
    )


def untied(design):
    """The design with taps of no special value, so that no two paths tie."""
    target = np.array(design.target)
    nudge = np.sqrt(np.arange(target.size) + np.pi).reshape(target.shape)
    return design.replace(target=target + 0.01 * np.abs(target).max() * nudge)


def hard_codes(rng, adc_bits, length):
    """Uniform codes, runs at the ADC's corners, and codes beside zero that make ties."""
    half = 2 ** (adc_bits - 1)
    corners = np.repeat(
        rng.choice([-half, half - 1], (length, 2)), rng.integers(1, 7, length), axis=0
    )
    parts = [rng.integers(-half, half, (length, 2)), corners, rng.integers(-1, 1, (length, 2))]
    return np.concatenate([parts[i][: -(-length // 3)] for i in rng.permutation(3)])[:length]


def batch_of(design, snr_db, length):
    """Simulated samples for a lane kernel, as [step, head, frame]."""
    frames = readback(design, snr_db, FRAMES * length)[0] / sample_unit(design)
    return frames.reshape(FRAMES, length, 2).transpose(1, 2, 0).astype(np.float32, order="C")


def instruction_sets():
    """Kernel flags for the vectors that are narrower than this machine's."""
    if platform.machine() != "x86_64":
        return [""]
    cpu = Path("/proc/cpuinfo")
    return ["", *["-mavx2"] * (cpu.exists() and "avx2" in cpu.read_text())]
