"""rsse_erasures against rsse.fixed.erasures."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, pack, settle, start, unpack

from rsse.fixed.erasures import Erasures


@cocotb.test
async def clips_the_marked_words(dut):
    rng, most = generator("erasures"), SETTINGS["WORDS"]
    await start(dut, enters=0, offered=0, ready=0)
    waiting, eager = [], 0.9  # each mark, with the clock at which it entered
    for now in range(3 * ROUNDS + 8 * most):
        eager = 0.9 if not waiting else 0.1 if len(waiting) == most else eager  # fill, then drain
        enters, ready, offered, erased, rst = rng.random(5) < [eager, 1 - eager, 0.8, 0.5, 0.002]
        enters &= len(waiting) < most
        offered &= bool(waiting) and waiting[0][1] <= now - 2
        words = rng.integers(1, 128, (1, 2)) * rng.choice([-1, 1], 2)
        drive(dut, enters=enters, erased=erased, offered=offered, ready=ready, rst=rst)
        drive(dut, words=pack(words, 8))
        await settle()
        model = Erasures()
        model.mark(np.array([offered and waiting[0][0]]))
        expect("words", unpack(dut.clipped, 8), model.push(words))
        waiting = [] if rst else waiting[int(offered and ready) :] + [(erased, now)] * int(enters)
        await clock(dut)
