"""rsse_framer: a beat for each sample, then ν + 1 that close the frame."""

import cocotb
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, settle, start

OUTPUTS = ("s_ready", "between", "beat", "beat_sample", "beat_first", "beat_closes")


@cocotb.test
async def frames_the_beats(dut):
    rng = generator("framer")
    await start(dut, enable=0, hold=0, s_valid=0, s_last=0)
    in_frame, flush = False, 0
    for _ in range(3 * ROUNDS):
        enable, hold, valid, last, rst = rng.random(5) < [0.8, 0.3, 0.7, 0.3, 0.03]
        drive(dut, enable=enable, hold=hold, s_valid=valid, s_last=last, rst=rst)
        await settle()
        accepting = not flush and (in_frame or not hold)
        sample = valid and accepting
        wanted = [enable and accepting, not (in_frame or flush), sample or flush > 0, sample]
        wanted += [sample and not in_frame, flush == 1]
        expect(str(OUTPUTS), [bool(int(getattr(dut, name).value)) for name in OUTPUTS], wanted)
        await clock(dut)
        if rst:
            in_frame, flush = False, 0
        elif enable and sample:
            in_frame, flush = not last, (SETTINGS["MEMORY"] + 1) * last
        elif enable:
            flush = max(flush - 1, 0)
