"""rsse_front_end against rsse.fixed.sum_difference and rsse.fixed.tap_products."""

import cocotb
from common import ROUNDS, clock, drive, edgy, expect, generator, pack, start, unpack
from under_test import FORMATS

from rsse.fixed import sum_difference, tap_products
from rsse.fixed.acs import wrap

LATENCY = 3


@cocotb.test
@cocotb.parametrize(channel=["design", "any"])
async def equals_the_model(dut, channel):
    rng, half = generator(f"front_end {channel}"), 2 ** (FORMATS.sample_bits - 1)
    coefficients, limit = FORMATS.coefficients, 2 ** (FORMATS.coefficient_bits - 1)
    if channel == "any":
        coefficients = edgy(rng, -limit, limit - 1, coefficients.shape)
    await start(dut, enable=0, coefficients=pack(coefficients, FORMATS.coefficient_bits))
    wanted = []
    for _ in range(ROUNDS):
        codes, (enable, present) = edgy(rng, -half, half - 1, 2), rng.random(2) < 0.8
        drive(dut, code_a=codes[0] % (2 * half), code_b=codes[1] % (2 * half))
        drive(dut, enable=enable, present=present)
        if enable:
            uv = sum_difference(codes) * present
            products = tap_products(uv, coefficients, FORMATS.coefficient_fraction_bits)
            wanted.append(products if channel == "design" else wrap(products, FORMATS.branch_bits))
        await clock(dut)
        if len(wanted) >= LATENCY:
            expect("products", unpack(dut.products, FORMATS.branch_bits), wanted[-LATENCY])
