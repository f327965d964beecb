"""rsse_branch_metric against rsse.fixed.correlations."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, drive, edgy, expect, generator, pack, start, unpack

from rsse.fixed import correlations


@cocotb.test
async def equals_the_model(dut):
    rng, memory, bits = generator("branch_metric"), SETTINGS["MEMORY"], SETTINGS["BRANCH_BITS"]
    largest = (2 ** (bits - 1) - 1) // (memory + 1)
    histories = np.arange(1, 4**memory, 2)
    await start(dut, enable=0, beat=0)
    newest, wanted = np.zeros(2, dtype=int), None
    for _ in range(ROUNDS):
        products = edgy(rng, -largest, largest, (memory + 1, 2))
        enable, beat, rst = rng.random(3) < [0.8, 0.8, 0.05]
        drive(dut, products=pack(products, bits), enable=enable, beat=beat, rst=rst)
        await clock(dut)
        if enable:
            deferred = newest[histories >> 1 & 1] * SETTINGS["DEFER"]
            wanted = correlations(products, histories) + deferred
        newest = 0 * newest if rst else products[0] if enable and beat else newest
        expect("newest", unpack(dut.newest, bits), newest)
        if wanted is not None:
            expect("correlations", unpack(dut.correlations, bits), wanted)
