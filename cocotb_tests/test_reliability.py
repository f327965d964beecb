"""rsse_reliability against rsse.fixed.reliability_limits and rsse.fixed.llr_words."""

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, edgy, expect, generator, pack, start, unpack
from under_test import DESIGN

from rsse.fixed import llr_words, reliability_limits
from rsse.trellis import SYMBOL_BITS

RIVALS, BITS, WINDOW = SETTINGS["RIVALS"], SETTINGS["LLR_BITS"], SETTINGS["LLR_WINDOW"]
MEMORY, MOST = DESIGN.trellis.memory, 2 ** (BITS - 1) - 1


def random_step(rng, decided):
    """Return a step's inputs, and the limits that they set."""
    flips = rng.integers(4, size=(RIVALS + 1, WINDOW)) * (
        rng.random((RIVALS + 1, WINDOW)) < 2 / WINDOW
    )
    flips[0] *= rng.random() < 0.1
    paths = np.r_[decided ^ flips, [decided ^ (np.arange(WINDOW) == 0)]]
    margins = [0, *edgy(rng, 0, MOST, RIVALS + 1)]
    masks = SYMBOL_BITS[paths] != SYMBOL_BITS[decided]
    inputs = {
        "bits": pack(SYMBOL_BITS[decided[0]] > 0, 1),
        "lost": pack(masks[0], 1),
        "disputes": pack(masks[1:-1], 1),
        "margins": pack(margins[1:-1], BITS - 1),
        "pair_margin": margins[-1],
    }
    return inputs, reliability_limits(decided, paths, margins, BITS)


def frame(rng, length):
    """Return the inputs of a frame's steps, and its words with their `last`."""
    symbols = np.r_[np.zeros(WINDOW, dtype=int), rng.integers(4, size=length + MEMORY)]
    steps, reliabilities = [], np.full((len(symbols), 2), MOST)
    for n in range(length + MEMORY):
        window = slice(n + WINDOW, n, -1)
        inputs, limits = random_step(rng, symbols[window])
        reliabilities[window] = np.minimum(reliabilities[window], limits)
        steps.append(inputs | {"sample": n < length, "closes": n == length + MEMORY - 1})
    places = range(WINDOW, WINDOW + length)
    return steps, [[*llr_words(symbols[n], reliabilities[n]), n == places[-1]] for n in places]


@cocotb.test
@cocotb.parametrize(busy=[1.0, 0.6])
async def equals_the_model(dut, busy):
    rng = generator(f"reliability {busy}")
    frames = [frame(rng, n) for n in (*rng.integers(1, WINDOW + 3, size=8), 1, 1, 3 * WINDOW)]
    steps = [step for own, _ in frames for step in own]
    await start(dut, enable=1, step=0, **steps[0])
    found, spare_clocks = [], WINDOW + 6
    while spare_clocks:
        enable, step = rng.random() < busy, bool(steps) and rng.random() < busy
        noise = random_step(rng, rng.integers(4, size=WINDOW))[0] | {"sample": 1, "closes": 1}
        drive(dut, enable=enable, step=step, **(steps[0] if step else noise))
        if enable:
            if int(dut.valid.value):
                found.append([*unpack(dut.words, BITS), int(dut.last.value)])
            steps = steps[step:]
            spare_clocks -= not steps
        await clock(dut)
    expect("words and lasts", found, [words for _, own in frames for words in own])
