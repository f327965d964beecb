"""rsse_best_state against rsse.fixed.best_state."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, close_metrics, drive, expect, generator, pack, start

from rsse.fixed import best_state


@cocotb.test
async def equals_the_model(dut):
    rng, bits = generator("best_state"), SETTINGS["METRIC_BITS"]
    states, groups = SETTINGS["STATES"], SETTINGS["GROUPS"]
    places = np.arange(states).reshape(groups, -1)
    latency = (states // groups - 1).bit_length() + (groups - 1).bit_length() + 1
    await start(dut, enable=0)
    wanted = []
    for _ in range(ROUNDS):
        metrics, symbols = close_metrics(rng, states, bits), rng.integers(4, size=states)
        corrections, enable = rng.integers(2**bits, size=(groups, 1)), rng.random() < 0.7
        drive(dut, metrics=pack(metrics[places] - corrections, bits), symbols=pack(symbols, 2))
        drive(dut, corrections=pack(corrections, bits), enable=enable)
        if enable:
            wanted.append(symbols[best_state(metrics, places, bits)])
        await clock(dut)
        if len(wanted) >= latency:
            expect("symbol", int(dut.symbol.value), wanted[-latency])
