"""rsse_parallel_branch against rsse.fixed.parallel_branch."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, drive, edgy, expect, generator, pack, settle, unpack

from rsse.fixed import parallel_branch


@cocotb.test
async def equals_the_model(dut):
    rng, bits = generator("parallel_branch"), SETTINGS["BRANCH_BITS"]
    largest = 2 ** (bits - 1) - 1
    for _ in range(ROUNDS):
        negative, positive = edgy(rng, 0, largest, 2)
        at_threshold = (positive - negative) // 2 + rng.integers(-1, 2)
        product = np.array(at_threshold if rng.random() < 0.5 else edgy(rng, -largest, largest))
        drive(dut, product=pack(product, bits), threshold=pack(positive - negative, bits))
        drive(dut, energy_negative=negative, energy_positive=positive)
        await settle()
        expect("positive", int(dut.positive.value), parallel_branch(product, negative, positive))
        expect("cost", unpack(dut.cost, bits), min(negative + product, positive - product))
        difference = (positive - product) - (negative + product)
        expect("difference", unpack(dut.difference, bits + 2), difference)
