"""rsse_decimator against rsse.fixed.decimator."""

import cocotb
import numpy as np
from beats import RECORD, TABLES, packed, record_of, signal
from common import clock, drive, expect, generator, pack, start
from loop_states import signed

from rsse.fixed.decimator import Decimator
from rsse.fixed.sizing.adaptive_record import LOOP_BITS

FACTOR, BITS = RECORD.decimation, RECORD.adc_bits


@cocotb.test
@cocotb.parametrize(tables=TABLES, busy=[1.0, 0.6])
async def equals_the_model(dut, tables, busy):
    rng = generator(f"decimator {tables} {busy}")
    source = signal(rng, BITS, longest=3 * FACTOR + 2)
    await start(dut, clear=1, enable=0, s_valid=0, s_last=0)
    for length in (1, FACTOR, FACTOR + 1, 2, 3 * FACTOR, 150 + 6 * FACTOR):
        record, codes = record_of(tables, rng), np.array([next(source) for _ in range(length)])
        model = Decimator(record)
        wanted = np.concatenate([model.push(codes), model.finish()])
        drive(dut, offsets=packed(record, "OFFSETS"))
        drive(dut, asymmetry=pack(record.gains.asymmetry, LOOP_BITS))

        found, sent, clocks = [], 0, 0
        while clocks < FACTOR + 12:  # enabled ones, after the last code
            enable, valid = rng.random(2) < busy
            offered = valid and sent < length
            word = codes[sent] if offered else next(source)
            last = sent == length - 1 if offered else rng.integers(2)
            drive(dut, clear=not sent, enable=enable, s_valid=offered, s_last=last)
            drive(dut, s_codes=pack(word, BITS))
            if enable and int(dut.m_valid.value):
                found.append([*signed(dut.m_levels, 2), int(dut.m_last.value)])
            sent, clocks = sent + (enable and offered), clocks + (enable and sent == length)
            await clock(dut)
        expect("levels and lasts", found, np.c_[wanted, np.arange(len(wanted)) == len(wanted) - 1])

        # A reset drops what is under way.
        drive(dut, enable=1, s_valid=1, s_last=rng.integers(2))
        for _ in range(rng.integers(1, FACTOR + 6)):
            await clock(dut)
        drive(dut, rst=1)
        await clock(dut)
        drive(dut, rst=0)
