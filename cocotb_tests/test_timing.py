"""rsse_timing against rsse.fixed.timing."""

import cocotb
import loop_states
import numpy as np
from beats import FINE_BITS, TABLES, flag, follow, packed, record_of, signal
from common import generator, pack

from rsse.fixed.sizing.adaptive_record import LOOP_BITS
from rsse.fixed.timing import Timing

MOST_SLOPE = 12 << FINE_BITS  # between two sums of six words of the slicer's tables


@cocotb.test
@cocotb.parametrize(tables=TABLES)
async def equals_the_model(dut, tables):
    rng, record = generator(f"timing {tables}"), None
    errors, slopes = signal(rng, FINE_BITS), signal(rng, FINE_BITS + 5)
    flags = flag(rng, 0.1), flag(rng, 0.1), flag(rng, 0.5), flag(rng, 0.01, longest=2)

    def frame():
        nonlocal record
        record = record_of(tables, rng)
        words = {"rate": packed(record, "RATE"), "reach": pack(record.gains.reach, LOOP_BITS)}
        return Timing(record), words

    def beat(model):
        error, slope = next(errors), np.clip(next(slopes), -MOST_SLOPE, MOST_SLOPE)
        held, phasing, acquiring, restart = map(next, flags)
        model.beat(error, slope, held, phasing, acquiring, restart)
        return {
            "error": pack(error, FINE_BITS),
            "slope": pack(slope, FINE_BITS + 5),
            "proportional": pack(record.gains.timing[int(acquiring)], LOOP_BITS),
            "integral": pack(record.gains.integral[int(acquiring)], LOOP_BITS),
        } | {"held": held, "phasing": phasing, "restart": restart}

    await follow(dut, rng, frame, beat, loop_states.timing, beats=(100,) * 7)
