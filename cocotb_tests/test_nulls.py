"""rsse_nulls against rsse.fixed.nulls."""

from dataclasses import replace

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, pack, start, unpack
from under_test import DESIGN

from rsse.fixed.nulls import find_nulls
from rsse.fixed.sizing.formats import receiver_of

ENERGY_BITS = SETTINGS["BRANCH_BITS"] - 1


@cocotb.test
async def equals_the_model(dut):
    """Each energy has a random word length, so that ties and both outcomes are common."""
    rng, record = generator("nulls"), receiver_of(DESIGN).trellis
    record = replace(record, overlap=8 * (SETTINGS["SHARE"] > 1))
    await start(dut, energy_table=0)
    outcomes, size = set(), len(record.energies)
    for _ in range(ROUNDS):
        shifts = rng.integers(ENERGY_BITS + 1, size=size)
        shifts[rng.random(size) < 0.5] = ENERGY_BITS
        energies = rng.integers(2**ENERGY_BITS, size=size) >> shifts
        drive(dut, energy_table=pack(energies[1::2], ENERGY_BITS))
        await clock(dut)
        expected = find_nulls(replace(record, energies=energies))
        expect("nulls", unpack(dut.nulls, 1, signed=False), np.array(expected, int))
        outcomes.add(expected)
    assert len(outcomes) == 4, f"the stimulus gave only {outcomes}"
