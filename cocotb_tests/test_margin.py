"""rsse_margin against rsse.fixed.margin."""

import cocotb
from common import ROUNDS, SETTINGS, drive, edgy, expect, generator, pack, settle

from rsse.fixed import margin


@cocotb.test
async def equals_the_model(dut):
    rng, bits = generator("margin"), SETTINGS["DIFFERENCE_BITS"]
    for _ in range(ROUNDS):
        half = 2 ** rng.integers(bits)  # every size, so that each bit can be the highest
        difference = int(edgy(rng, -half, half - 1))
        drive(dut, difference=pack(difference, bits))
        await settle()
        wanted = margin(difference, SETTINGS["LLR_SHIFT"], SETTINGS["LLR_BITS"])
        expect(f"margin of {difference}", int(dut.margin.value), wanted)
