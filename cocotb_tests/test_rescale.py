"""rsse_rescale against rsse.fixed.rescale, on every value."""

import cocotb
from common import SETTINGS, drive, expect, pack, settle, unpack

from rsse.fixed.rescale import rescale


@cocotb.test
async def equals_the_model(dut):
    half, bits = 2 ** (SETTINGS["VALUE_BITS"] - 1), SETTINGS["BITS"]
    for value in range(-half, half):
        drive(dut, value=pack(value, SETTINGS["VALUE_BITS"]))
        await settle()
        expect(
            f"the word for {value}", unpack(dut.word, bits), rescale(value, SETTINGS["SHIFT"], bits)
        )
