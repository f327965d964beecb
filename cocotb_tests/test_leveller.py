"""rsse_leveller against rsse.fixed.leveller, whose two outputs get the same words."""

import cocotb
import loop_states
from beats import FINE_BITS, TABLES, flag, follow, record_of, signal
from common import generator, pack

from rsse.fixed.leveller import Leveller
from rsse.fixed.sizing.adaptive_record import LOOP_BITS

BITS = {"equalised": FINE_BITS + 1, "error": FINE_BITS, "gain_reference": FINE_BITS + 4}


async def check(dut, rng, tables, sources, beats):
    record = None

    def frame():
        nonlocal record
        record = record_of(tables, rng)
        words = {
            name: pack(getattr(record.gains, name), LOOP_BITS) for name in ("coupling", "most")
        }
        return Leveller(record), words

    def beat(model):
        words = {name: next(sources[name])[[0, 0]] for name in BITS}
        held, acquiring, restart = (next(sources[name]) for name in ("held", "gear", "restart"))
        model.beat(*words.values(), held, acquiring, restart)
        agc = pack(record.gains.agc[int(acquiring)], LOOP_BITS)
        inputs = {name: pack(pair[0], BITS[name]) for name, pair in words.items()}
        return inputs | {"held": held, "restart": restart, "agc": agc}

    await follow(dut, rng, frame, beat, lambda block: loop_states.leveller(block, block), beats)


def sources_of(rng, restarts):
    flags = {"held": flag(rng, 0.1), "gear": flag(rng, 0.5), "restart": flag(rng, restarts, 2)}
    return flags | {name: signal(rng, bits) for name, bits in BITS.items()}


@cocotb.test
@cocotb.parametrize(tables=TABLES)
async def equals_the_model(dut, tables):
    rng = generator(f"leveller {tables}")
    await check(dut, rng, tables, sources_of(rng, restarts=0.005), beats=(150,) * 4)


@cocotb.test
async def no_error_wraps_the_offset(dut):
    rng = generator("offset")
    largest = (0 * pair - 2 ** (FINE_BITS - 1) for pair in signal(rng, FINE_BITS))
    await check(dut, rng, "design", sources_of(rng, 0) | {"error": largest}, beats=(1100,))
