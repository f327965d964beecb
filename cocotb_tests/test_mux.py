"""rsse_mux against indexing."""

import cocotb
from common import ROUNDS, SETTINGS, drive, expect, generator, pack, settle


@cocotb.test
async def picks_the_word(dut):
    rng, count, width = generator("mux"), SETTINGS["COUNT"], SETTINGS["WIDTH"]
    for _ in range(ROUNDS):
        words, index = rng.integers(2**width, size=count), rng.integers(count)
        drive(dut, words=pack(words, width), index=index)
        await settle()
        expect(f"word {index}", int(dut.word.value), words[index])
