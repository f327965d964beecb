"""rsse_gatherer: each window fills the next buffer, which is finished only once it is whole."""

import cocotb
from common import SETTINGS, clock, drive, expect, generator, start_slowly

SHARE, SYMBOLS, WIDTH = SETTINGS["SHARE"], SETTINGS["SYMBOLS"], SETTINGS["WIDTH"]
BUFFERS, PLACES = 2 ** SETTINGS["BUFFER_BITS"], SYMBOLS * 2 ** SETTINGS["INDEX_BITS"]


async def read_back(dut, buffer, length):
    found = []
    for index in range(-(-length // SYMBOLS)):
        drive(dut, read_buffer=buffer, read_index=index)
        for _ in range(2):
            await clock(dut)
        bits = str(dut.read_data.value)  # parts that were never written are unknown
        found += [bits[low : low + WIDTH] for low in range(0, len(bits), WIDTH)][::-1]
    return [int(word, 2) for word in found[:length]]


@cocotb.test
async def sorts_the_turns_into_buffers(dut):
    rng = generator("gatherer")
    await start_slowly(dut, SHARE + 2, valid=0, last=0, decision=0)
    for lap in range(8):  # each fills every buffer, and reads them back
        lengths = rng.choice([1, PLACES, *rng.integers(1, PLACES + 1, size=3)], BUFFERS)
        windows = [rng.integers(2**WIDTH, size=length).tolist() for length in lengths]
        turns, started, whole = [(0, [])] * SHARE, 0, [0, 0]  # a bit a buffer, and a clock before
        while whole[1] != 2**BUFFERS - 1:
            number, left = turns.pop(0)
            if not left and started < BUFFERS and rng.random() < 0.7:
                number, left, started = started, windows[started], started + 1
            last = len(left) == 1 if left else rng.random() < 0.5
            drive(dut, valid=bool(left), last=last, decision=left[0] if left else 0)
            turns.append((number, left[1:]))
            await clock(dut)
            whole = [whole[0] | (len(left) == 1) << number, whole[0]]
            expect("finished", int(dut.finished.value), whole[1] ^ (2**BUFFERS - 1) * (lap % 2))
        for buffer, window in enumerate(windows):
            expect(f"buffer {buffer}", await read_back(dut, buffer, len(window)), window)
