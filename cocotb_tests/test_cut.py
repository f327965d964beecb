"""rsse_cut: a word comes out CLOCKS clocks later."""

import cocotb
from common import SETTINGS, clock, drive, expect, generator, start


@cocotb.test
async def delays(dut):
    words, found = generator("cut").integers(2 ** SETTINGS["WIDTH"], size=40), []
    await start(dut, early=0)
    for _ in range(SETTINGS["CLOCKS"]):
        await clock(dut)
    for word in words:
        found.append(int(dut.late.value))
        drive(dut, early=word)
        await clock(dut)
    expect("words", found[SETTINGS["CLOCKS"] :], words[: -SETTINGS["CLOCKS"]])
