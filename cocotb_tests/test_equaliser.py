"""rsse_equaliser against rsse.fixed.centre and rsse.fixed.equalise."""

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, edgy, expect, generator, pack, settle, start, unpack
from under_test import FORMATS

from rsse.fixed import centre, equalise

TAPS, DELAY, GAP = SETTINGS["TAPS"], SETTINGS["DELAY"], SETTINGS["GAP"]
HALF, LIMIT = 2 ** (FORMATS.adc_bits - 1), 2 ** (FORMATS.weight_bits - 1)
TABLES = {
    "design": lambda rng: (FORMATS.weights, FORMATS.offsets),
    "any": lambda rng: (
        edgy(rng, -LIMIT, LIMIT - 1, (TAPS, 2, 2)),
        edgy(rng, -2 * HALF, 2 * HALF - 1, 2),
    ),
    # With these and the highest codes, every sum is as large as it can be.
    "largest": lambda rng: (
        np.tile([[-LIMIT] * 2, [LIMIT - 1] * 2], (TAPS, 1, 1)),
        np.full(2, -2 * HALF),
    ),
}


def model(codes, weights, offsets):
    levels = np.pad(centre(codes, offsets), [(TAPS - 1 - DELAY, DELAY), (0, 0)])
    samples = equalise(levels, weights, FORMATS.weight_fraction_bits, FORMATS.sample_bits)
    return np.c_[samples, np.arange(len(codes)) == len(codes) - 1]


@cocotb.test
@cocotb.parametrize(tables=list(TABLES), busy=[1.0, 0.6])
async def equals_the_model(dut, tables, busy):
    rng = generator(f"equaliser {tables} {busy}")
    weights, offsets = TABLES[tables](rng)
    lengths = [1, 1, DELAY + 1, max(DELAY, 1), TAPS, *rng.integers(1, TAPS + 3, size=3), 40]
    frames = [edgy(rng, -HALF, HALF - 1, (length, 2)) for length in lengths]
    frames += [np.full((TAPS + 1, 2), HALF - 1), rng.integers(-2, 2, (20, 2)) + offsets // 2]
    frames[-1] = np.clip(frames[-1], -HALF, HALF - 1)
    waiting = [(codes, n == len(frame)) for frame in frames for n, codes in enumerate(frame, 1)]
    drive(
        dut, weights=pack(weights, FORMATS.weight_bits), offsets=pack(offsets, FORMATS.adc_bits + 1)
    )
    await start(dut, enable=1, hold=0, s_valid=0, s_last=0, s_codes=0)

    found, sent, rest, in_frame = [], 0, GAP, False
    for _ in range(10 * (len(waiting) + len(frames) * (DELAY + GAP))):
        enable, valid, free = rng.random(3) < busy
        offered = valid and sent < len(waiting)
        codes, last = waiting[sent] if offered else (edgy(rng, -HALF, HALF - 1, 2), True)
        drive(dut, enable=enable, hold=not free, s_valid=offered, s_last=last)
        drive(dut, s_codes=pack(codes, FORMATS.adc_bits))
        await settle()
        ready, idle = int(dut.s_ready.value), int(dut.idle.value)
        assert not ready or (enable and (free or in_frame)), "a code was taken in a stall or a hold"
        assert not idle or (len(found) == sent and not in_frame), "idle with a frame under way"
        if len(found) == len(waiting) and idle:
            break
        if enable and int(dut.m_valid.value):
            assert rest >= GAP, f"only {rest} clocks between frames"
            found.append([*unpack(dut.m_samples, FORMATS.sample_bits), int(dut.m_last.value)])
            rest = 0 if found[-1][-1] else GAP
        elif enable:
            rest += 1
        if offered and ready:
            sent, in_frame = sent + 1, not last
        await clock(dut)
    expect("samples and lasts", found, np.concatenate([model(f, weights, offsets) for f in frames]))
    assert idle, "never idle after the last frame"
