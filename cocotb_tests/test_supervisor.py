"""rsse_supervisor against rsse.fixed.supervisor."""

from itertools import repeat

import cocotb
import loop_states
import numpy as np
from beats import FINE_BITS, RECORD, TABLES, flag, follow, record_of, signal
from common import generator, pack

from rsse.fixed.sizing.adaptive_record import LOOP_BITS
from rsse.fixed.supervisor import Supervisor

MOST = 2 ** (FINE_BITS - 1) - 1


async def check(dut, rng, tables, inputs, beats):
    """`inputs` gives each beat's samples, error, bits, and the flags `over` and `astray`."""

    def frame():
        record = record_of(tables, rng)
        gains = record.gains
        words = {"usual_floor": gains.floor, "least": gains.quiet, "most_lean": gains.lean}
        return Supervisor(record), {name: pack(word, LOOP_BITS) for name, word in words.items()}

    def beat(model):
        samples, error, positive, over, astray = next(inputs)
        model.beat(samples, error, positive, over, astray)
        words = {"samples": pack(samples, FINE_BITS), "error": pack(error, FINE_BITS)}
        return words | {"positive": pack(positive, 1), "over": over, "astray": astray}

    await follow(dut, rng, frame, beat, loop_states.supervisor, beats)


def any_bits(rng):
    return (rng.random(2) < 0.5 for _ in repeat(0))


@cocotb.test
@cocotb.parametrize(tables=TABLES)
async def equals_the_model(dut, tables):
    rng = generator(f"supervisor {tables}")
    sources = [signal(rng, FINE_BITS), signal(rng, FINE_BITS), any_bits(rng)]
    sources += [flag(rng, 0.01, 2), flag(rng, 0.01, 2)]
    await check(dut, rng, tables, zip(*sources, strict=True), beats=(100,) * 4)


def story(rng):
    """Yield an acquisition, each cause of coasting, no signal, and a restart on a blank."""
    usual = min(int(np.sqrt(RECORD.gains.floor * 2.0**RECORD.power_shift)), MOST)
    quiet = int(RECORD.gains.quiet)
    for beats, size, error, periods in [
        (40, 0, usual, ()),
        (1100, MOST, 2 * usual, ()),
        (20, MOST, MOST, ()),
        (80, 2 * quiet, 3 * usual, ()),
        (100, MOST, 0, ()),
        (300, MOST, 8 * usual, ()),
        (220, MOST, 0, ()),
        (100, MOST, usual, (4, 3)),
        (100, MOST, usual, (3, 4)),
        (650, MOST, usual, (2, 1)),
        (80, MOST, usual, ()),
    ]:
        bits = rng.random((beats, 2)) < 0.5
        for track, period in enumerate(periods):
            bits[:, track] = np.arange(beats) % period == 0
        for positive in bits:
            samples, errors = (rng.integers(-x, x + 1, 2) for x in np.minimum([size, error], MOST))
            yield samples, errors, positive, False, False


@cocotb.test
async def acquires_coasts_and_starts_again(dut):
    rng = generator("story")
    inputs = list(story(rng))
    await check(dut, rng, "design", iter(inputs), beats=(len(inputs),))
