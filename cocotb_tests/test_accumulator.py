"""rsse_accumulator against rsse.fixed.accumulator."""

import cocotb
from common import ROUNDS, SETTINGS, clock, drive, edgy, expect, generator, pack, start, unpack

from rsse.fixed.accumulator import accumulate

BITS, STEP_BITS = SETTINGS["BITS"], SETTINGS["STEP_BITS"]


@cocotb.test
async def adds_every_step_that_fits(dut):
    rng, total, half = generator("accumulator"), SETTINGS["START"], 2 ** (STEP_BITS - 1)
    await start(dut, clear=1, enable=0, step=0)
    for step in edgy(rng, -half, half - 1, 3 * ROUNDS):
        expect("total", unpack(dut.total, BITS), total)
        clear, enable = rng.random(2) < [0.02, 0.8]
        drive(dut, clear=clear, enable=enable, step=pack(step, STEP_BITS))
        total = SETTINGS["START"] if clear else accumulate(total, step * enable, BITS)
        await clock(dut)
