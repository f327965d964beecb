"""rsse_dealer: every window has its words and its ticket, and no ticket is out twice."""

import cocotb
from common import SETTINGS, clock, drive, expect, generator, settle, start_slowly

WORDS, REPEATED, TICKETS = SETTINGS["WORDS"], SETTINGS["REPEATED"], 2 ** SETTINGS["TICKET_BITS"]
COUNTS = 2 ** SETTINGS["COUNT_BITS"]


def windows(frames):
    """Yield each window's words, whether it starts midway, and whether it ends its frame."""
    for frame in frames:
        for begin in range(0, max(len(frame) - REPEATED, 1), WORDS - REPEATED):
            yield frame[begin : begin + WORDS], begin > 0, begin + WORDS >= len(frame)


@cocotb.test
@cocotb.parametrize((("busy", "returns"), [(1, 1), (0.6, 0.03)]))
async def deals_every_window(dut, busy, returns):
    rng = generator(f"dealer {busy}")
    lengths = rng.permutation([*range(1, 2 * WORDS + 1), *[1] * TICKETS, 5 * WORDS])
    frames = [rng.integers(2 ** SETTINGS["WIDTH"], size=n).tolist() for n in lengths]
    waiting = [(word, n == len(frame)) for frame in frames for n, word in enumerate(frame, 1)]
    wanted = [
        (number, index, word, index == len(words) - 1, midway, last)
        for number, (words, midway, last) in enumerate(windows(frames))
        for index, word in enumerate(words)
    ]
    await start_slowly(dut, 5, s_valid=0, s_last=0, returned=0)
    dealt = back = quiet = 0
    while wanted or back < dealt:
        offers, returned = rng.random(2) < [busy * bool(waiting), returns * (back < dealt)]
        word, last = waiting[0] if offers else (0, rng.random() < 0.5)
        drive(dut, s_valid=offers, s_data=word, s_count=word % COUNTS, s_last=last)
        drive(dut, returned=returned)
        await settle()
        if int(dut.m_valid.value):
            number, index, word, ends, midway, last = wanted.pop(0)
            found = [int(x.value) for x in (dut.m_ticket, dut.m_index, dut.m_data, dut.m_ends)]
            expect(f"window {number}", found, [number % TICKETS, index, word, ends])
            assert number < back + TICKETS, "a ticket is given before it is back"
            if ends:
                expect("its kind", [int(dut.m_midway.value), int(dut.m_last.value)], [midway, last])
                assert not last or int(dut.m_count.value) == word % COUNTS, "the count is wrong"
            dealt, quiet = dealt + ends, 0
        assert not (int(dut.empty.value) and back < dealt), "`empty` is high too soon"
        assert quiet < 1000, "the module hung"
        waiting = waiting[bool(offers and int(dut.s_ready.value)) :]
        back, quiet = back + returned, quiet + 1
        await clock(dut)
    assert int(dut.empty.value), "`empty` stays low"
