"""rsse_packer: a frame's kept bytes leave in order and in whole symbols, and no null byte does."""

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, expect, generator, pack, settle, start, unpack
from null_bytes import insert_null_bytes

from rsse.verilog.wide import PACKER_LATENCY

SYMBOLS, SYMBOL_BYTES, BITS = (SETTINGS[name] for name in ("SYMBOLS", "SYMBOL_BYTES", "BYTE_BITS"))
BYTES = SYMBOLS * SYMBOL_BYTES


def split_into_words(frame):
    """Return the expected words: (bytes, last), where the bytes of a null word are None."""
    size = len(frame) - len(frame) % SYMBOL_BYTES
    words = [
        (frame[:size][index : index + BYTES].tolist(), index + BYTES >= size)
        for index in range(0, size, BYTES)
    ]
    return words or [(None, True)]


def read_word(dut):
    data, last = unpack(dut.m_data, BITS, signed=False), bool(dut.m_last.value)
    if last and dut.m_null.value:
        expect("the data of a null word", data, [0] * BYTES)
        return None, True
    return data[: (int(dut.m_count.value) + 1) * SYMBOL_BYTES if last else BYTES], last


async def exchange(dut, rng, transfers, expected_words, activity):
    """Send the transfers, check the words, and return the clocks at which they entered and left."""
    entered, left, open_frames = [], [], 0
    for now in range(int(4 * (len(transfers) + 30) / activity**2)):
        valid, ready = rng.random(2) < activity
        valid &= len(entered) < len(transfers)
        noise = rng.integers(2**BITS, size=BYTES), rng.integers(2, size=BYTES), rng.integers(2)
        data, keep, last = transfers[len(entered)] if valid else noise
        drive(dut, s_data=pack(data, BITS), s_keep=pack(keep, 1), s_last=last)
        drive(dut, s_valid=valid, m_ready=ready)
        await settle()
        assert not (open_frames and dut.empty.value), f"`empty` is high with {open_frames} frames"
        if valid and ready:
            entered.append(now)
            open_frames += last
        if ready and dut.m_valid.value:
            assert len(left) < len(expected_words), f"word {len(left)} is one too many"
            actual, expected = read_word(dut), expected_words[len(left)]
            assert actual == expected, f"word {len(left)} is {actual}, expected {expected}"
            left.append(now)
            open_frames -= actual[1]
        await clock(dut)
        if len(left) == len(expected_words) and now > left[-1] + 2:
            assert dut.empty.value, "`empty` stays low"
            return entered, left
    raise AssertionError(f"timeout after {len(left)} of {len(expected_words)} words")


def make_stimulus(rng, lengths, null_fraction):
    frames = [rng.integers(2**BITS, size=length) for length in lengths]
    transfers = []
    for frame in frames:
        data, keep = insert_null_bytes(rng, frame, BYTES, null_fraction, BITS)
        is_last = np.arange(len(data)) == len(data) - 1
        transfers += zip(data, keep, is_last, strict=True)
    return transfers, [word for frame in frames for word in split_into_words(frame)]


@cocotb.test
@cocotb.parametrize((("null_fraction", "activity"), [(0.1, 1), (0.5, 0.8), (0.9, 1)]))
async def removes_null_bytes(dut, null_fraction, activity):
    rng = generator(f"packer {null_fraction}")
    excesses = {*range(SYMBOL_BYTES + 1), BYTES - 1, *rng.integers(BYTES, size=3)}
    lengths = [0, 0, *(words * BYTES + excess for words in range(3) for excess in excesses)]
    stimulus = make_stimulus(rng, [*rng.permutation(lengths), 12 * BYTES], null_fraction)
    await start(dut, s_valid=0, m_ready=0)
    await exchange(dut, rng, *stimulus, activity)


@cocotb.test
async def keeps_its_latency_and_a_reset_drops_all_words(dut):
    rng = generator("packer latency")
    await start(dut, s_valid=0, m_ready=0)
    for last in (0, 1):
        lengths = [SYMBOL_BYTES, BYTES, BYTES, 5 * BYTES + SYMBOL_BYTES, 2 * BYTES, SYMBOL_BYTES]
        entered, left = await exchange(dut, rng, *make_stimulus(rng, lengths, 0), activity=1)
        expect("latencies", np.subtract(left, entered), [PACKER_LATENCY] * len(entered))

        drive(dut, s_valid=1, s_keep=2**BYTES - 1, s_last=last, m_ready=1)
        for _ in range(PACKER_LATENCY + 1):
            await clock(dut)
        drive(dut, rst=1, m_ready=last)
        await clock(dut)
        drive(dut, rst=0)
    await exchange(dut, rng, *make_stimulus(rng, [0, BYTES], 0.5), activity=1)
