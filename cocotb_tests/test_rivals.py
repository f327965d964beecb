"""rsse_rivals against rsse.fixed.rivals."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, drive, expect, generator, pack, settle, unpack
from seating import seats, tournament

FAN_IN, LEVELS, BITS = SETTINGS["FAN_IN"], SETTINGS["LEVELS"], SETTINGS["METRIC_BITS"]
LLR = SETTINGS["LLR_SHIFT"], SETTINGS["LLR_BITS"]
HALVES = np.array_split(np.arange(FAN_IN), 2)
SEATS = np.array(seats(FAN_IN, LEVELS))


def differences(candidates, live):
    """Return what rsse_acs gives: each comparator's later side's best less the other's."""

    def best(seat, level):
        inside = (SEATS >> level) == (seat >> level)
        return candidates[inside & live].min(initial=candidates[inside][0])

    levels = [int(seat & -seat).bit_length() - 1 for seat in SEATS[1:]]
    return [0] + [
        best(s, k) - best(s - 1 >> k << k, k) for s, k in zip(SEATS[1:], levels, strict=True)
    ]


@cocotb.test
async def equals_the_model(dut):
    rng = generator("rivals")
    for _ in range(ROUNDS):
        candidates = rng.integers(2 ** rng.integers(1, BITS), size=FAN_IN)
        counts = np.sort(rng.integers(1, len(HALVES[0]) + 3, size=2))[::-1] - [
            0,
            rng.random() < 0.3,
        ]
        live = np.concatenate([half - half[0] < n for half, n in zip(HALVES, counts, strict=True)])
        drive(dut, differences=pack(differences(candidates, live), BITS), live=pack(live, 1))
        await settle()

        wrapped = (candidates + rng.integers(2**BITS)) % 2**BITS
        upsets, margins = tournament(wrapped, live, LEVELS, BITS, *LLR)
        expect("margins", unpack(dut.margins, LLR[1] - 1, signed=False), margins)
        found = unpack(dut.upsets, 1, signed=False)
        expect(f"upsets at {list(upsets)}", [found[n - 1] for n in upsets], list(upsets.values()))
