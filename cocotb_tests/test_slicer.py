"""rsse_slicer against rsse.fixed.slicer."""

import cocotb
import loop_states
from beats import FINE_BITS, TABLES, flag, follow, packed, record_of, signal
from common import generator, pack

from rsse.fixed.slicer import Slicer


@cocotb.test
@cocotb.parametrize(tables=TABLES)
async def equals_the_model(dut, tables):
    rng = generator(f"slicer {tables}")
    source, owns, weaks = signal(rng, FINE_BITS, 15), flag(rng, 0.9), flag(rng, 0.5)

    def frame():
        record = record_of(tables, rng)
        return Slicer(record), {"tables": packed(record, "SLICER")}

    def beat(model):
        samples, own, weak = map(next, (source, owns, weaks))
        model.beat(samples, own, weak)
        return {"samples": pack(samples, FINE_BITS), "own": own, "is_weak": weak}

    await follow(dut, rng, frame, beat, loop_states.slicer, beats=(40,) * 15)
