"""rsse_wide_equaliser against the golden model's equaliser."""

from dataclasses import replace

import cocotb
import numpy as np
from common import edgy, expect, generator, pack, unpack
from under_test import DESIGN
from words import SYMBOLS, exchange, long_reset

from rsse.fixed.equaliser import EqualiserModel
from rsse.fixed.sizing.formats import receiver_of

RECORD = receiver_of(DESIGN).front_end


@cocotb.test
@cocotb.parametrize(
    (("tables", "gaps", "stalls"), [("own", 0, 0), ("own", 0.3, 0.3), ("largest", 0, 0.1)])
)
async def equals_the_model(dut, tables, gaps, stalls):
    rng, half, record = generator(f"wide {tables} {gaps}"), 2 ** (RECORD.adc_bits - 1), RECORD
    lengths = [*range(1, 2 * SYMBOLS + 2), len(record.weights), *[1] * 40, 50 * SYMBOLS + 1]
    frames = [edgy(rng, -half, half - 1, (length, 2)) for length in lengths]
    if tables == "largest":  # so that the sums are too
        weights = np.full_like(record.weights, -(2 ** (record.weight_bits - 1)))
        record = replace(record, weights=weights, offsets=np.full(2, -2 * half))
        frames.append(np.full((len(weights) + 2, 2), half - 1))
    await long_reset(dut, **{name.lower(): pack(*table) for name, table in record.tables().items()})

    def take():
        rows = np.reshape(unpack(dut.m_samples, record.sample_bits), (-1, 2)).tolist()
        return rows[: int(dut.m_count.value) + 1 if int(dut.m_last.value) else SYMBOLS]

    found = await exchange(dut, rng, "s_codes", record.adc_bits, frames, take, gaps, stalls)
    model = EqualiserModel(record)
    for number, codes in enumerate(frames):
        expect(f"frame {number}", found[number], np.r_[model.push(codes), model.finish()])
