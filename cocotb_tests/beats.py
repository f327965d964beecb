"""What the benches of the adaptive front end's blocks share: tables, stimulus and the check."""

from dataclasses import replace

import numpy as np
from common import clock, drive, edgy, expect, pack, start
from loop_states import modelled
from under_test import DESIGN

from rsse.fixed.sizing.adaptive_record import LOOP_BITS, PHASE_FRACTION, Gains, SlicerTables
from rsse.fixed.sizing.formats import receiver_of

RECORD = receiver_of(DESIGN).front_end
FINE_BITS = RECORD.fine_bits
TABLES = ("design", "any size", "edges")


def record_of(tables, rng):
    """Return the design's record, or one with other words that its registers could hold."""

    def words(like, bits):
        half, shape = 2 ** (bits - 1), np.shape(like)
        if tables == "edges":
            return edgy(rng, -half, half - 1, shape)
        return np.asarray(rng.integers(-half, half, shape) >> rng.integers(bits - 2, size=shape))

    if tables == "design":
        return RECORD
    return replace(
        RECORD,
        weights=words(RECORD.weights, RECORD.weight_bits),
        offsets=words(RECORD.offsets, RECORD.adc_bits + 1),
        rate=edgy(rng, 2 ** (PHASE_FRACTION - 1), 2 ** (PHASE_FRACTION + 2) - 1),
        gains=Gains(*(words(each, LOOP_BITS) for each in RECORD.gains)),
        slicer=SlicerTables(*(words(each, FINE_BITS + 1) for each in RECORD.slicer)),
    )


def signal(rng, bits, longest=60):
    """Yield pairs of words in runs. Each run has its own size, and may lean to one side."""
    half = 2 ** (bits - 1)
    while True:
        size = half >> rng.integers(bits) * (rng.random() < 0.7)
        run = edgy(rng, -size, size - 1, (rng.integers(1, longest), 2))
        if rng.random() < 0.3:
            run = np.maximum(run, ~run) ^ -rng.integers(2, size=2)
        yield from run


def flag(rng, share, longest=20):
    """Yield a flag that is high for about this share of the time, in runs."""
    while True:
        yield from [rng.random() < share] * rng.integers(1, longest + 1)


def packed(record, table):
    return pack(*record.tables()[table])


def compare(when, found, wanted):
    for name, value in wanted.items():
        expect(f"{when}, {name}", found[name], value)


async def follow(dut, rng, frame, beat, states, beats):
    """Check a block's state at every clock, through a frame of each length in `beats`.

    `frame()` gives a new model, and the words of the tables. `beat(model)` moves the model on, and
    gives the inputs that did so. Between beats those inputs are inverted.
    """
    await start(dut, clear=1, beat=0)
    for length in beats:
        model, tables = frame()
        drive(dut, clear=1, beat=rng.integers(2), **tables)
        await clock(dut)
        compare("the start", states(dut), modelled(model))
        for count in range(length):
            inputs = beat(model)
            for moves in [True] + [False] * (rng.random() < 0.15):
                drive(dut, clear=0, beat=moves, **inputs)
                await clock(dut)
                compare(f"beat {count}", states(dut), modelled(model))
                inputs = {
                    name: int(word) ^ 2 ** len(getattr(dut, name)) - 1
                    for name, word in inputs.items()
                }
