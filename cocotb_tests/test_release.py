"""rsse_release: every symbol of every frame comes out once, in order, with `last` on the last."""

import cocotb
from common import SETTINGS, clock, drive, expect, generator, pack, settle, start


def steps_of(frame, memory, depth, rng):
    """Yield (is a sample, closes, survivor) for the idle step, the frame's steps and the flush."""
    survivor = rng.integers(4, size=depth).tolist()
    for index, symbol in enumerate([0, *frame, *[0] * memory]):
        survivor = [symbol, *survivor[:-1]]
        yield 0 < index <= len(frame), index == len(frame) + memory, survivor


@cocotb.test
@cocotb.parametrize(busy=[1.0, 0.6])
async def releases_in_order(dut, busy):
    rng, memory, depth = generator(f"release {busy}"), SETTINGS["MEMORY"], SETTINGS["DEPTH"]
    lengths = [*rng.integers(1, depth + 3, size=12), depth + 2, 1, 1, depth, depth - 1, 2 * depth]
    frames = [rng.integers(4, size=length).tolist() for length in lengths]
    steps = [step for frame in frames for step in steps_of(frame, memory, depth, rng)]
    await start(dut, enable=1, stepped=0, stepped_sample=0, stepped_closes=0, tail=0, best_symbol=0)

    best, found, spare_clocks = [0] * SETTINGS["BEST_LATENCY"], [], depth + 10
    while spare_clocks:
        enable, stepped = rng.random() < busy, bool(steps) and rng.random() < busy
        noise = (*(rng.random(2) < 0.5), rng.integers(4, size=depth).tolist())
        sample, closes, survivor = steps[0] if stepped else noise
        drive(dut, enable=enable, stepped=stepped, stepped_sample=sample, stepped_closes=closes)
        drive(dut, tail=pack(survivor[memory:], 2), best_symbol=best[0])
        await settle()
        if enable:
            if int(dut.valid.value):
                found.append((int(dut.symbol.value), int(dut.last.value)))
            best, steps = [*best[1:], survivor[-1]], steps[stepped:]
            spare_clocks -= not steps
        await clock(dut)
    wanted = [(x, int(i == len(frame))) for frame in frames for i, x in enumerate(frame, 1)]
    expect("symbols and lasts", found, wanted)
