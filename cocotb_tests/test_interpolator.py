"""rsse_interpolator against rsse.fixed.interpolator."""

import cocotb
import loop_states
from beats import RECORD, compare, signal
from common import clock, drive, edgy, expect, generator, pack, settle, start
from loop_states import modelled, unsigned

from rsse.fixed.interpolator import Interpolator
from rsse.fixed.sizing.adaptive_record import PHASE_FRACTION

MIDDLE = RECORD.kernel.shape[1] // 2


@cocotb.test
@cocotb.parametrize(busy=[1.0, 0.6])
async def equals_the_model(dut, busy):
    rng, one = generator(f"interpolator {busy}"), 2**PHASE_FRACTION
    source = signal(rng, RECORD.level_bits, longest=20)
    await start(dut, clear=1, enable=0, s_valid=0)
    for clocks in (30, 3, 700):
        drive(dut, clear=1, enable=rng.integers(2))
        await clock(dut)
        model, owns = Interpolator(RECORD), [0] * (MIDDLE + 1)
        for count in range(clocks):
            (enable, valid), levels, own = rng.random(2) < busy, next(source), rng.integers(2)
            step = int(edgy(rng, 0, rng.choice([2, 8]) * one - 1))
            drive(dut, clear=0, enable=enable, s_valid=valid, s_own=own, step=step)
            drive(dut, s_levels=pack(levels, RECORD.level_bits))
            await settle()
            beat = enable and not model.wait
            if beat:
                model.beat(step)
            ready = enable and model.wait > 0
            found = unsigned(dut.beat, dut.s_ready, dut.own)
            expect(f"clock {count}, beat, s_ready and own", found, [beat, ready, owns[-1 - MIDDLE]])
            if ready and valid:
                model.take(levels)
                owns.append(own)
            await clock(dut)
            compare(f"clock {count}", loop_states.interpolator(dut), modelled(model))
