"""rsse_survivor against rsse.fixed.update_survivors."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, pack, settle, start, unpack

from rsse.fixed import update_survivors


@cocotb.test
async def equals_the_model(dut):
    rng, fan_in, length = generator("survivor"), SETTINGS["FAN_IN"], SETTINGS["LENGTH"]
    await start(dut, step=1, choice=0, exchange=1, sources=0, symbol=0)
    await clock(dut)
    chosen, stored = 0, np.zeros(length, dtype=int)
    for _ in range(ROUNDS):
        rows, symbol = rng.integers(4, size=(fan_in, length + 1)), rng.integers(4)
        step, exchange = rng.random(2) < 0.7
        choice = rng.integers(fan_in)
        drive(dut, step=step, choice=choice, exchange=exchange)
        drive(dut, sources=pack(rows[:, :length], 2), symbol=symbol)
        await settle()
        extended = update_survivors(rows, np.array([chosen]), np.array([symbol]))[0]
        expect("extended", unpack(dut.extended, 2, False), extended)
        await clock(dut)
        chosen, stored = choice if step else chosen, extended[:length] if exchange else stored
        expect("stored", unpack(dut.stored, 2, False), stored)
