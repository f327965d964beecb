"""rsse_elastic: it loses nothing that `room` let start, and keeps its output busy."""

import cocotb
from common import ROUNDS, SETTINGS, clock, drive, expect, generator, start


@cocotb.test
@cocotb.parametrize(busy=[1.0, 0.5])
async def passes_every_word_on(dut, busy):
    rng, line = generator(f"elastic {busy}"), [None] * SETTINGS["LATENCY"]
    sent, found, ready = [], [], False
    await start(dut, push=0, m_ready=0)
    expect(
        "outputs after a reset",
        [int(x.value) for x in (dut.room, dut.m_valid, dut.m_data)],
        [0] * 3,
    )
    for turn in range(2 * ROUNDS + 50):
        draining = turn >= 2 * ROUNDS
        starts = int(dut.room.value) and not draining and rng.random() < busy
        line.append(int(rng.integers(2 ** SETTINGS["WIDTH"])) if starts else None)
        sent += line[-1:] * bool(starts)
        ready = draining or ready != (rng.random() < 0.05)
        word = line.pop(0)
        drive(dut, push=word is not None, data=word or 0, m_ready=ready)
        if busy == 1 and found and not draining:
            assert int(dut.m_valid.value), "the output paused"
        found += [int(dut.m_data.value)] * (ready and int(dut.m_valid.value))
        await clock(dut)
    assert len(sent) > ROUNDS // 4
    expect("words", found, sent)
