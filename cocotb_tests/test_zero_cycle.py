"""rsse_zero_cycle against rsse.fixed.zero_cycle."""

from dataclasses import replace
from itertools import product

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, expect, generator, pack, start_slowly, unpack
from under_test import DESIGN

from rsse.fixed.nulls import Nulls
from rsse.fixed.sizing.formats import receiver_of
from rsse.fixed.zero_cycle import ZeroCycle, get_counter_limits

SHARE = SETTINGS["SHARE"]
LIMITS = get_counter_limits(replace(receiver_of(DESIGN).trellis, overlap=8 * (SHARE > 1)))


def make_track(rng, nulls):
    """Return random bits and runs: at a null with a few changes of sign, and in one interleave."""
    length = LIMITS.maximum + 20
    pattern = [1, 1] if nulls.dc and (rng.random() < 0.5 or not nulls.nyquist) else [1, 0]
    run = np.resize(pattern, length) ^ np.cumsum(rng.random(length) < 2 / length) % 2
    interleaved = np.c_[np.ones(length, int), rng.integers(2, size=length)].ravel()
    first, between = rng.integers(2, size=(2, 12))
    parts = [first[: 4 * nulls.dc], run, between, interleaved[: 2 * length * all(nulls)], run]
    return np.concatenate(parts) ^ rng.integers(2)


def generate_steps(rng):
    """Yield each step's inputs and expected output, for a frame with each pair of nulls."""
    for nulls in rng.permutation(list(product([False, True], repeat=2))).tolist():
        nulls = Nulls(*nulls)
        model = ZeroCycle(nulls, LIMITS)
        for age, (a, b) in enumerate(np.c_[make_track(rng, nulls), make_track(rng, nulls)]):
            disputed = rng.random(2) < 0.2
            inputs = {"sample": 1, "closes": 0, "nulls": pack(nulls, 1), "bits": a + 2 * b}
            yield inputs | {"disputed": pack(disputed, 1)}, model.erased
            model.add_symbol(a + 2 * (a ^ b), disputed & (age >= SETTINGS["LLR_WINDOW"] - 1))
        for closes in (0, 1):
            yield {"sample": 0, "closes": closes, "nulls": 3, "bits": 0}, model.erased


@cocotb.test
async def equals_the_model(dut):
    rng = generator("zero cycle")
    slots = [list(generate_steps(rng)) for _ in range(SHARE)]
    assert 0.05 < np.mean([erased for _, erased in slots[0]]) < 0.9
    await start_slowly(
        dut, SHARE, enable=1, step=0, sample=0, closes=0, nulls=0, bits=0, disputed=0
    )
    while any(slots):
        for steps in slots:
            enable, step = SHARE > 1 or rng.random() < 0.8, bool(steps) and rng.random() < 0.8
            ignored = {"sample": 1, "closes": rng.integers(2), "bits": rng.integers(4)}
            drive(dut, enable=enable, step=step, **(steps[0][0] if step else ignored))
            if enable and step:
                expect("erased", unpack(dut.erased, 1, signed=False), steps.pop(0)[1].astype(int))
            await clock(dut)
