"""rsse_queue against a list."""

import cocotb
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, start


@cocotb.test
async def gives_words_back_in_order(dut):
    rng, most = generator("queue"), SETTINGS["WORDS"]
    await start(dut, enable=0, push=0, pop=0, data=0)
    waiting, shown, eager = [], None, 0.9
    for _ in range(3 * ROUNDS + 8 * most):
        eager = 0.9 if not waiting else 0.1 if len(waiting) == most else eager  # fill, then drain
        enable, push, pop, rst = rng.random(4) < [0.8, eager, 1 - eager, 0.002]
        push, pop = push and len(waiting) < most, pop and bool(waiting)
        data = rng.integers(2 ** SETTINGS["WIDTH"])
        drive(dut, enable=enable, push=push, pop=pop, data=data, rst=rst)
        await clock(dut)
        if rst:
            waiting, shown = [], None
        elif enable:
            shown = waiting.pop(0) if pop else None
            waiting += [data] * int(push)
        if shown is not None:
            expect("oldest", int(dut.oldest.value), shown)
