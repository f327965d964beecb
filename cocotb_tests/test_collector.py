"""rsse_collector: it asks for each kept word once and in order, and only of a finished window."""

import cocotb
from common import SETTINGS, clock, drive, expect, generator, start

WORDS, DROPPED, TICKETS = SETTINGS["WORDS"], SETTINGS["DROPPED"], 2 ** SETTINGS["TICKET_BITS"]


def window(rng):
    """Return what the dealer says of a window, and the indices of its words that are kept."""
    midway, last = rng.random(2) < 0.5
    index = rng.integers(2 * DROPPED * midway, WORDS) if last else WORDS - 1
    count = rng.integers(2 ** SETTINGS["COUNT_BITS"])
    note = {"dealt_index": index, "dealt_count": count, "dealt_midway": midway, "dealt_last": last}
    return note, range(DROPPED * midway, index + 1 - DROPPED * (not last))


@cocotb.test
@cocotb.parametrize(busy=[1, 0.3])
async def asks_in_order(dut, busy):
    rng = generator(f"collector {busy}")
    windows = [window(rng) for _ in range(8 * TICKETS)]
    wanted = [
        (n, index, index == kept[-1]) for n, (_, kept) in enumerate(windows) for index in kept
    ]
    await start(dut, dealt=0, finished=0, room=0)
    come, working, finished, room = 0, [], 0, False
    for _ in range(100 * len(wanted)):
        number, index, ends = wanted[0]
        asks = int(dut.m_valid.value)
        expect("returned", int(dut.returned.value), asks and ends)
        if asks:
            assert room, "a word is asked for without room"
            assert number < come and number not in working, "the window is not finished"
            last = ends and windows[number][0]["dealt_last"]
            found = [int(x.value) for x in (dut.m_ticket, dut.m_index, dut.m_last)]
            expect(f"window {number}", found, [number % TICKETS, index, last])
            if last:
                expect("m_count", int(dut.m_count.value), windows[number][0]["dealt_count"])
            wanted.pop(0)
        if not wanted:
            return

        deals, finishes, room = rng.random(3) < [busy, busy / 2, busy]
        if working and finishes:  # in any order
            finished ^= 1 << working.pop(rng.integers(len(working))) % TICKETS
        deals &= come < min(number + TICKETS, len(windows))
        note = windows[come][0] if deals else window(rng)[0]
        drive(dut, dealt=deals, dealt_ticket=come % TICKETS, finished=finished, room=room, **note)
        if deals:
            working, come = [*working, come], come + 1
        await clock(dut)
    raise AssertionError(f"the module hung at window {number}")
