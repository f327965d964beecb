"""rsse_sequencer: each beat reaches the loop in time, and carries out its own window's step."""

from collections import namedtuple

import cocotb
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, settle, start

MEMORY, SHARE = SETTINGS["MEMORY"], SETTINGS["SHARE"]
AHEAD = MEMORY + 3 if SHARE > 1 else 4  # enabled clocks from the input to the loop

Beat = namedtuple("Beat", "beat beat_sample beat_first beat_midway beat_closes")
Step = namedtuple("Step", "age newest sample")
GAP = Beat(SHARE > 1, *[False] * 4)


async def reset(dut):
    """Return the beats and steps that are then inside. A shared loop needs many clocks."""
    drive(dut, rst=1, enable=SHARE > 1, products=0, **GAP._asdict())
    for _ in range(AHEAD + SHARE if SHARE > 1 else 1):
        await clock(dut)
    drive(dut, rst=0)
    return [GAP._replace(beat=False)] * AHEAD, [Step(0, 0, False)] * SHARE


@cocotb.test
async def times_the_steps(dut):
    rng = generator("sequencer")
    await start(dut)
    for now in range(2 * ROUNDS):
        if now % 50 == 0:
            (line, steps), stepped = await reset(dut), {"recorded": False}
        enable, beat = (rng.random(2) < [0.8, 0.5]) | (SHARE > 1)
        products = int(rng.integers(4 ** SETTINGS["BRANCH_BITS"]))
        entering = Beat(beat, *rng.random(4) < [0.5, 0.2, 0.5, 0.5])
        drive(dut, enable=enable, products=products, **entering._asdict())
        await settle()

        arrived, due = line[0], steps[-SHARE]
        arrives = arrived.beat or SHARE > 1
        age = MEMORY if SETTINGS["FREE_START"] else steps[-1].age
        wanted = {
            "empty": not any(each.beat for each in line[-4:]),
            "multiplied": line[-3].beat or SHARE > 1,
            "step": enable and arrives,
            "age": 2 ** (age + 1) - 1,
            "newest": steps[-1].newest,
            **({"sample": arrived.beat_sample, "closes": arrived.beat_closes} if arrives else {}),
            **{"stepped": SHARE > 1} | stepped,
        }
        for name, value in wanted.items():
            expect(f"clock {now}, {name}", int(getattr(dut, name).value), int(value))
        await clock(dut)

        if enable:
            line = [*line[1:], entering]
            stepped = {"stepped": arrives, "recorded": arrives and not arrived.beat_first}
        if enable and arrives:
            stepped |= {"stepped_sample": due.sample, "stepped_newest": due.newest}
            stepped |= {"stepped_closes": arrived.beat_closes}
            age = MEMORY * arrived.beat_midway if arrived.beat_first else min(due.age + 1, MEMORY)
            steps.append(Step(age, products, arrived.beat_sample))
