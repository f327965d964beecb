"""rsse_lms against rsse.fixed.lms."""

import cocotb
import loop_states
from beats import FINE_BITS, RECORD, TABLES, flag, follow, packed, record_of, signal
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge
from common import PERIOD_NS, drive, expect, generator, pack, start

from rsse.fixed.lms import Lms
from rsse.fixed.sizing.adaptive_record import LOOP_BITS
from rsse.loops import LEAK_SHIFT


@cocotb.test
@cocotb.parametrize(tables=TABLES)
async def equals_the_model(dut, tables):
    rng = generator(f"lms {tables}")
    levels, errors = signal(rng, RECORD.level_bits), signal(rng, FINE_BITS)
    holds, restarts = flag(rng, 0.1), flag(rng, 0.005, longest=2)

    def frame():
        record = record_of(tables, rng)
        words = {"fitted": packed(record, "WEIGHTS"), "gain": pack(record.gains.lms, LOOP_BITS)}
        return Lms(record), words

    def beat(model):
        level, error, held, restart = map(next, (levels, errors, holds, restarts))
        model.beat(level, error, held, restart)
        words = {"levels": pack(level, RECORD.level_bits), "error": pack(error, FINE_BITS)}
        return words | {"held": held, "restart": restart}

    await follow(dut, rng, frame, beat, loop_states.lms, beats=(40, 300))


@cocotb.test(timeout_time=3 * PERIOD_NS << LEAK_SHIFT, timeout_unit="ns")
async def leaks_once_a_period(dut):
    """The period is too long for the model, so no Python runs between two leaks."""
    await start(dut, clear=1, beat=1)
    drive(dut, clear=0)
    start_time = get_sim_time("ns")
    await RisingEdge(dut.leaks_reg)
    beats = round((get_sim_time("ns") - start_time) / PERIOD_NS + 0.5)
    expect("beats between leaks", beats, 2 ** (LEAK_SHIFT - RECORD.update_bits))
