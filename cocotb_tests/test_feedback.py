"""rsse_feedback against rsse.fixed.correlations and the energy table."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, drive, edgy, expect, generator, pack, start, unpack

from rsse.fixed import correlations


@cocotb.test
async def looks_up_the_winning_history(dut):
    rng, memory = generator("feedback"), SETTINGS["MEMORY"]
    bits, metric_bits = SETTINGS["BRANCH_BITS"], SETTINGS["METRIC_BITS"]
    largest = 2 ** (bits - 1) - 1
    half = edgy(rng, 0, largest, 2 * 4**memory)
    windows = np.arange(4 ** (memory + 1))
    energies = half[np.where(windows % 2, windows, windows ^ windows[-1] // 3) // 2].reshape(-1, 4)

    await start(dut, step=0, metric=0, energy_table=pack(half, bits - 1))
    after_reset = wanted = (SETTINGS["FIRST"], 0, np.zeros(4, dtype=int))
    for _ in range(ROUNDS):
        expect("history", int(dut.history.value), wanted[0])
        expect("source", int(dut.source.value), wanted[1])
        expect("energies", unpack(dut.energies, bits - 1, False), wanted[2])
        expect("thresholds", unpack(dut.thresholds, bits), wanted[2][1::2] - wanted[2][::2])

        products = edgy(rng, -(largest // memory), largest // memory, (memory + 1, 2))
        table = correlations(products, np.arange(4**memory))
        metrics = rng.integers(2**metric_bits, size=2)
        histories = SETTINGS["FIRST"] | rng.integers(4**memory, size=2) & SETTINGS["OPEN"]
        step, sample, closes, second, rst = rng.random(5) < [0.8, 0.8, 0.1, 0.5, 0.05]
        drive(dut, step=step, sample=sample, closes=closes, second_wins=second, rst=rst)
        drive(
            dut, finalist_metrics=pack(metrics, metric_bits), correlations=pack(table[1::2], bits)
        )
        drive(dut, finalist_histories=pack(histories, 2 * memory))
        await clock(dut)
        history = histories[int(second)]
        source = 0 if closes else (metrics[int(second)] - table[history]) % 2**metric_bits
        if rst or step:
            wanted = after_reset if rst else (history, source, energies[history] * sample)
