"""rsse_delay against a list."""

import cocotb
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, start


@cocotb.test
async def delays_by_enabled_clocks(dut):
    rng, empty = generator("delay"), [0] * SETTINGS["CLOCKS"]
    await start(dut, enable=0, data=0)
    line = empty
    for _ in range(ROUNDS):
        expect("delayed", int(dut.delayed.value), line[0])
        data, enable, rst = (
            rng.integers(2 ** SETTINGS["WIDTH"]),
            rng.random() < 0.7,
            rng.random() < 0.05,
        )
        drive(dut, data=data, enable=enable, rst=rst)
        line = empty if rst else [*line[1:], data] if enable else line
        await clock(dut)
