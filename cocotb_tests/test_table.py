"""rsse_table: it takes only its own addresses and values that fit, and shows them on a commit."""

import cocotb
import numpy as np
from common import ROUNDS, SETTINGS, clock, drive, edgy, expect, generator, settle, start, unpack

BASE, COUNT, BITS, SIGNED = (SETTINGS[name] for name in ("BASE", "COUNT", "BITS", "SIGNED"))
LOW, HIGH = -(2 ** (BITS - 1)) * SIGNED, 2 ** (BITS - SIGNED) - 1
PLACES = {BASE + 4 * index: index for index in range(COUNT)}


def address(rng):
    """Return one of the table's, or one that is beside it, unaligned or wrong in one bit."""
    own = BASE + 4 * int(rng.integers(-1, COUNT + 1))
    return own ^ (rng.random() < 0.2) << int(rng.integers(16))


@cocotb.test
async def holds_a_shadow_until_a_commit(dut):
    rng = generator("table")
    await start(dut, write=0, commit=0)
    first = np.array(unpack(dut.values, BITS, SIGNED))
    expect("values after a reset", int(dut.values.value), SETTINGS["VALUES"])
    shadow, values = first.copy(), first
    for _ in range(ROUNDS):
        write, commit, rst, spoilt = rng.random(4) < [0.7, 0.2, 0.03, 0.2]
        written, read = address(rng), address(rng)
        word = int(edgy(rng, LOW - 1, HIGH + 1)) + (int(spoilt) << int(rng.integers(31)))
        drive(dut, write=write, commit=commit, rst=rst, write_data=word % 2**32)
        drive(dut, write_address=written, read_address=read)
        await settle()
        writable = written in PLACES and LOW <= word <= HIGH
        expect("writable", int(dut.writable.value), writable)
        expect("readable", int(dut.readable.value), read in PLACES)
        expect(
            "read_data", unpack(dut.read_data, 32), shadow[PLACES[read]] if read in PLACES else 0
        )
        await clock(dut)
        values = shadow.copy() if commit else values
        if write and writable:
            shadow[PLACES[written]] = word
        if rst:
            shadow, values = first.copy(), first
        expect("values", unpack(dut.values, BITS, SIGNED), values)
