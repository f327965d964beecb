"""rsse_ram: each part keeps what was last written to it, and a read takes two clocks."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, pack, start, unpack


@cocotb.test
async def holds_its_words(dut):
    rng, words = generator("ram"), 2 ** SETTINGS["ADDRESS_BITS"]
    parts, bits = SETTINGS["PARTS"], SETTINGS["PART_BITS"]
    held, due = np.zeros((words, parts), dtype=int), [None, None]
    await start(dut, write=0, read_address=0)
    for turn in range(ROUNDS):
        if (wanted := due.pop(0)) is not None:
            expect("the word read", unpack(dut.read_data, bits, False), wanted)
        filling = turn < words
        written, read = (turn, 0) if filling else rng.choice(words, 2, replace=False)
        write, data = (rng.random(parts) < 0.5) | filling, rng.integers(2**bits, size=parts)
        drive(dut, write=pack(write, 1), write_address=written, write_data=pack(data, bits))
        drive(dut, read_address=read)
        due.append(None if filling else held[read].copy())
        held[written, write] = data[write]
        await clock(dut)
