"""rsse_windows, with its dealer, feeders, gatherers and collector, against rsse.fixed.windows.

Each lane's detector is played here. A decision is its sample plus its place in its window, and its
top bit is set in a window that starts midway. So it shows where each window began.
"""

from dataclasses import replace

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, expect, generator, pack, unpack
from under_test import DESIGN
from words import SYMBOLS, exchange, long_reset

from rsse.fixed.sizing.formats import receiver_of
from rsse.fixed.windows import Windows

BITS, SHARE, MEMORY = SETTINGS["SAMPLE_BITS"], SETTINGS["SHARE"], SETTINGS["MEMORY"]
RECORD = replace(
    receiver_of(DESIGN.replace(free_start=False)).trellis,
    window=SETTINGS["WINDOW"],
    overlap=SETTINGS["OVERLAP"],
)


def decision(sample, place, midway):
    return (sample + place) % 2**BITS | midway << BITS


class Marker:
    """The same detector, for the model, which gives it each window whole."""

    def __init__(self, record):
        self._midway = record.channel.free_start

    def push(self, samples):
        return decision(samples, np.arange(len(samples))[:, None], self._midway)

    def finish(self):
        return np.empty((0, 2), dtype=int)


async def detectors(dut):
    """Check each turn's beats. A beat lets out the sample of the one before it."""
    turns = [[{"held": None, "flush": 0} for _ in range(SYMBOLS)] for _ in range(SHARE)]
    while True:
        turns = [*turns[1:], turns[0]]
        flags = [unpack(x, 1, False) for x in (dut.beat_sample, dut.beat_first, dut.beat_closes)]
        midways, samples, given = str(dut.beat_midway.value)[::-1], str(dut.samples.value), []
        for lane, (turn, sample, first, closes) in enumerate(zip(turns[0], *flags, strict=True)):
            held = turn["held"]
            given.append((held is not None, not sample, held or 0))
            turn["flush"] = MEMORY + 1 if held is not None else max(turn["flush"] - 1, 0)
            expect("beat_first", first, sample and held is None)
            expect("beat_closes", closes, not sample and turn["flush"] <= 1)
            assert not (first and turn["flush"]), "a window starts during a flush"
            if first:
                turn |= {"place": 0, "midway": int(midways[lane])}
            turn["held"] = None
            if sample:
                word = int(samples[(SYMBOLS - 1 - lane) * BITS :][:BITS], 2)
                turn["held"] = decision(word, turn["place"], turn["midway"])
                turn["place"] += 1
        valids, lasts, words = zip(*given, strict=True)
        drive(dut, decided=pack(valids, 1), decided_last=pack(lasts, 1))
        drive(dut, decisions=pack(words, BITS + 1))
        await clock(dut)


@cocotb.test
@cocotb.parametrize((("gaps", "stalls"), [(0, 0), (0.4, 0.2)]))
async def deals_and_collects_in_order(dut, gaps, stalls):
    rng, span = generator(f"windows {gaps}"), RECORD.span
    lengths = [span - 1, span, span + 1, span + RECORD.window, span + RECORD.window + 1]
    lengths += [*rng.integers(1, 2 * SYMBOLS + 1, size=40), (8 + 4 * SYMBOLS) * RECORD.window + 3]
    frames = [rng.integers(2**BITS, size=length) for length in lengths]
    await long_reset(dut, decided=0, decided_last=0)
    cocotb.start_soon(detectors(dut))

    def take():
        words, count = unpack(dut.m_decisions, BITS + 1, False), int(dut.m_keep.value).bit_count()
        expect(
            "m_keep", int(dut.m_keep.value), 2 ** (count if int(dut.m_last.value) else SYMBOLS) - 1
        )
        assert not any(words[count:]), "a decision that is not kept is not 0"
        return words[:count]

    found = await exchange(dut, rng, "s_samples", BITS, frames, take, gaps, stalls, buffered=32)
    model = Windows(RECORD, Marker)
    for number, frame in enumerate(frames):
        wanted = np.r_[model.push(np.c_[frame, frame]), model.finish()]
        expect(f"frame {number}", found[number], wanted[:, 0])
