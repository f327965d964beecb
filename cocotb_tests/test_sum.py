"""rsse_sum against NumPy."""

import cocotb
from common import ROUNDS, SETTINGS, drive, edgy, expect, generator, pack, settle, unpack


@cocotb.test
async def adds_signed_words(dut):
    rng, half = generator("sum"), 2 ** (SETTINGS["BITS"] - 1)
    for words in edgy(rng, -half, half - 1, (ROUNDS, SETTINGS["COUNT"])):
        drive(dut, words=pack(words, SETTINGS["BITS"]))
        await settle()
        expect(f"the sum of {words}", unpack(dut.sum, SETTINGS["SUM_BITS"]), words.sum())
