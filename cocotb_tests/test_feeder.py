"""rsse_feeder: windows start in order, each keeps its turn, and a flush follows each."""

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, expect, generator, pack, start_slowly

MEMORY, SHARE, SYMBOLS, WIDTH = (SETTINGS[n] for n in ("MEMORY", "SHARE", "SYMBOLS", "WIDTH"))
BUFFERS, PLACES = 2 ** SETTINGS["BUFFER_BITS"], SYMBOLS * 2 ** SETTINGS["INDEX_BITS"]


def writes(number, samples, midway):
    """Yield the inputs that write a window. Only the last word's notes mean anything."""
    for index, word in enumerate(np.split(samples, range(SYMBOLS, len(samples), SYMBOLS))):
        ends = (index + 1) * SYMBOLS >= len(samples)
        place = {"write_buffer": number % BUFFERS, "write_index": index, "write_ends": ends}
        notes = {"write_count": (len(word) - 1) * ends, "write_midway": midway == ends}
        yield number, {"write_data": pack(word, WIDTH), **place, **notes}


def beats(samples):
    """Return a window's beats: their flags, and the samples of those that have any."""
    own = [([1, n == 0, 0], sample) for n, sample in enumerate(samples)]
    return own + [([0, 0, n == MEMORY], None) for n in range(MEMORY + 1)]


@cocotb.test
@cocotb.parametrize(busy=[1, 0.2])
async def gives_each_window_its_turns(dut, busy):
    rng = generator(f"feeder {busy}")
    lengths = [PLACES, 1, 1, *rng.integers(1, PLACES + 1, size=4 * BUFFERS), PLACES]
    windows = [(rng.integers(2**WIDTH, size=n), rng.random() < 0.5) for n in lengths]
    waiting = [each for number, window in enumerate(windows) for each in writes(number, *window)]
    await start_slowly(dut, SHARE + 4, write=0, write_ends=1)
    turns, started = [(None, [])] * SHARE, 0  # each turn's window, and its beats to come
    for now in range(10 * SHARE * (sum(lengths) + len(lengths) * MEMORY)):
        number, left = turns[now % SHARE]
        flags = [int(x.value) for x in (dut.beat_sample, dut.beat_first, dut.beat_closes)]
        if flags[0] and not left:
            assert not waiting or started < waiting[0][0], "a window starts before it is whole"
            expect("beat_midway", int(dut.beat_midway.value), windows[started][1])
            number, left, started = started, beats(windows[started][0]), started + 1
        wanted, sample = left[0] if left else ([0, 0, 1], None)
        expect(f"window {number}: sample, first and closes", flags, wanted)
        if sample is not None:
            expect(f"window {number}: samples", int(dut.samples.value), sample)
        turns[now % SHARE] = number, left[1:]

        oldest = min([started, *(number for number, left in turns if left)])
        if oldest == len(windows):
            return
        write = bool(waiting) and waiting[0][0] < oldest + BUFFERS and rng.random() < busy
        drive(dut, write=write, **(waiting.pop(0)[1] if write else {"write_ends": 1}))
        await clock(dut)
    raise AssertionError(f"the module hung after starting {started} windows")
