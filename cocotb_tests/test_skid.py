"""rsse_skid against a queue of two words."""

import cocotb
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, start


@cocotb.test
async def is_a_queue_of_two(dut):
    rng = generator("skid")
    await start(dut, s_valid=0, s_data=0, m_ready=0)
    queue, ready, shown = [], False, 0
    for _ in range(3 * ROUNDS):
        shown = queue[0] if queue else shown
        found = [int(signal.value) for signal in (dut.s_ready, dut.m_valid, dut.m_data)]
        expect("s_ready, m_valid and m_data", found, [int(ready), len(queue) > 0, shown])
        valid, taken, rst = rng.random(3) < [0.7, 0.6, 0.03]
        data = rng.integers(2 ** SETTINGS["WIDTH"])
        drive(dut, s_valid=valid, s_data=data, m_ready=taken, rst=rst)
        await clock(dut)
        queue = [] if rst else queue[int(taken) :] + [data] * int(valid and ready)
        ready, shown = not rst and len(queue) < 2, 0 if rst else shown
