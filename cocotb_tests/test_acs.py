"""rsse_acs against rsse.fixed.add_compare_select."""

import cocotb
import numpy as np
from common import (
    ROUNDS,
    SETTINGS,
    close_metrics,
    drive,
    edgy,
    expect,
    generator,
    pack,
    settle,
    unpack,
)

from rsse.fixed import add_compare_select, rivals


@cocotb.test
async def equals_the_model(dut):
    rng, fan_in = generator("acs"), SETTINGS["FAN_IN"]
    bits, branch_bits, tag_bits = (SETTINGS[f"{name}_BITS"] for name in ("METRIC", "BRANCH", "TAG"))
    halves = np.array_split(np.arange(fan_in), 2)
    for _ in range(ROUNDS):
        costs = edgy(rng, -(2 ** (branch_bits - 1)), 2 ** (branch_bits - 1) - 1, fan_in)
        sources = close_metrics(rng, fan_in, bits) - costs
        tags = rng.integers(2**tag_bits, size=fan_in)
        # As at a frame's start: the first few of a half are live, in the first half at least.
        counts = np.sort(rng.integers(1, len(halves[0]) + 2, size=2))[::-1] - [0, rng.integers(2)]
        live = np.concatenate([half - half[0] < n for half, n in zip(halves, counts, strict=True)])
        drive(dut, sources=pack(sources, bits), costs=pack(costs, branch_bits))
        drive(dut, tags=pack(tags, tag_bits), live=pack(live, 1))
        await settle()

        (metric,), (choice,) = add_compare_select(sources[None], costs[None], live[None], bits)
        expect("metric", unpack(dut.metric, bits), metric)
        expect("choice", int(dut.choice.value), choice)
        expect("second_wins", int(dut.second_wins.value), int(choice in halves[1]))
        # A comparator's word is that of the first candidate on its later side.
        winner, beaten = rivals(sources + costs, live, bits)
        for rival, difference in beaten.items():
            later, earlier = max(winner, rival), min(winner, rival)
            start = int(halves[1][0]) * (later in halves[1])
            seat, other = later - start, earlier - start
            first = start if other < 0 else later - seat % 2 * (seat // 2 != other // 2)
            expect("difference", unpack(dut.differences, bits)[first], difference)
        for side, half in enumerate(halves):
            (metric,), (choice,) = add_compare_select(
                *(x[None, half] for x in (sources, costs, live)), bits
            )
            expect("finalist's metric", unpack(dut.finalist_metrics, bits)[side], metric)
            expect(
                "finalist's tag",
                unpack(dut.finalist_tags, tag_bits, False)[side],
                tags[half][choice],
            )
