"""Sends frames, several symbols a word, through a part of the wide core, and takes its words."""

import numpy as np
from common import SETTINGS, clock, drive, pack, settle, start_slowly

SYMBOLS = SETTINGS["SYMBOLS"]
RESET_CLOCKS = 24


async def long_reset(dut, **inputs):
    await start_slowly(dut, RESET_CLOCKS, s_valid=0, s_last=0, s_count=0, m_ready=0, **inputs)
    assert int(dut.empty.value), "`empty` is low after a reset"


async def exchange(dut, rng, port, bits, frames, take, gaps, stalls, buffered=0):
    """Send the frames on `port`, and return each one's rows that `take()` read from the output.

    Values of `bits` bits fill a word, and random ones what a frame leaves of its last. Stalls come
    in runs, long enough to fill every buffer. `empty` must be low while more than `buffered` frames
    that have ended are inside.
    """
    words = [
        (frame[at : at + SYMBOLS], at + SYMBOLS >= len(frame))
        for frame in frames
        for at in range(0, len(frame), SYMBOLS)
    ]
    found, ended, quiet, stalled = [[]], 0, 0, False
    while len(found) <= len(frames):
        offers = bool(words) and rng.random() >= gaps
        rows, last = words[0] if offers else (frames[0][:0], rng.random() < 0.5)
        spare = rng.integers(2**bits, size=(SYMBOLS - len(rows), *rows.shape[1:]))
        count = len(rows) - 1 if offers and last else rng.integers(SYMBOLS)
        drive(dut, **{port: pack(np.r_[rows, spare], bits)}, s_count=count)
        stalled = stalls > 0 and stalled != (rng.random() < 0.01)
        ready = not stalled and rng.random() >= stalls
        drive(dut, s_valid=offers, s_last=last, m_ready=ready)
        await settle()
        assert ended < len(found) + buffered or not int(dut.empty.value), "`empty` is high too soon"
        quiet += 1
        if offers and int(dut.s_ready.value):
            ended, quiet = ended + words.pop(0)[1], 0
        if ready and int(dut.m_valid.value):
            found[-1] += take()
            found, quiet = found + [[]] * int(dut.m_last.value), 0
        assert quiet < 2000, "the module hung"
        await clock(dut)
    drive(dut, s_valid=0)
    for _ in range(20):
        await clock(dut)
        assert not int(dut.m_valid.value), "a word too many came out"
    assert int(dut.empty.value), "`empty` stays low"
    return found[:-1]
