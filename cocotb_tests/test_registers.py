"""rsse_registers through cocotbext-axi."""

import cocotb
import numpy as np
from bus import Registers
from common import SETTINGS, clock, drive, edgy, expect, generator, settle, start, unpack

from rsse.hardware.registers import BUILD, COMMIT, IDENTITY
from rsse.hardware.registers import TABLES as BASES

# For each table: its port, its address, its count, its bits, and whether it is signed.
TABLES = [
    (port, BASES[port.upper()], *shape)
    for port, *shape in (
        ("coefficients", SETTINGS["COEFFICIENT_COUNT"], SETTINGS["COEFFICIENT_BITS"], 1),
        ("energies", SETTINGS["ENERGY_COUNT"], SETTINGS["ENERGY_BITS"], 0),
        ("weights", SETTINGS["WEIGHT_COUNT"], SETTINGS["WEIGHT_BITS"], 1),
        ("offsets", 2 * (SETTINGS["WEIGHT_COUNT"] > 0), SETTINGS["OFFSET_BITS"], 1),
        ("rate", SETTINGS["ADAPTIVE"], 27, 1),
        ("loops", 15 * SETTINGS["ADAPTIVE"], 18, 1),
        ("slicer", SETTINGS["SLICER_COUNT"] * SETTINGS["ADAPTIVE"], SETTINGS["SLICER_BITS"], 1),
    )
]
PRESENT = [table for table in TABLES if table[2]]
ADDRESSES = np.concatenate([base + 4 * np.arange(count) for _, base, count, *_ in PRESENT])
limited = cocotb.test(timeout_time=800 * len(ADDRESSES) + 40_000, timeout_unit="ns")


def extremes(port, bits, signed):
    if port == "rate":  # from a half to below 4
        return 2**23, 2**26 - 1
    return -(2 ** (bits - 1)) * signed, 2 ** (bits - signed) - 1


def active(dut):
    return [
        value
        for name, _, _, bits, signed in PRESENT
        for value in unpack(getattr(dut, name), bits, signed)
    ]


async def unaligned(dut, address):
    """Write and read a whole word at `address`, which the bus master would split in two."""
    await clock(dut)
    drive(dut, s_axil_awaddr=address, s_axil_araddr=address, s_axil_wdata=1, s_axil_wstrb=15)
    drive(dut, s_axil_awvalid=1, s_axil_wvalid=1, s_axil_arvalid=1)
    for _ in range(2):
        await clock(dut)
    drive(dut, s_axil_awvalid=0, s_axil_wvalid=0, s_axil_arvalid=0)
    expect("responses", [int(dut.s_axil_bvalid.value), int(dut.s_axil_rvalid.value)], [1, 1])
    return [int(dut.s_axil_bresp.value), int(dut.s_axil_rresp.value)]


async def opened(dut, name):
    rng = generator(name)
    registers = Registers(dut, rng)
    await start(dut, idle=0)
    return rng, registers


async def commit(dut, registers):
    drive(dut, idle=1)
    assert await registers.write(COMMIT, 1)
    expect("COMMIT", await registers.read(COMMIT), 0)


@limited
async def values_wait_for_a_commit_and_an_idle_core(dut):
    rng, registers = await opened(dut, "commit")
    values = np.concatenate([edgy(rng, *extremes(port, *form), n) for port, _, n, *form in PRESENT])
    drive(dut, idle=1)
    order = rng.permutation(len(values))
    writes = [cocotb.start_soon(registers.write(int(ADDRESSES[i]), values[i])) for i in order]
    reads = [cocotb.start_soon(registers.read(address)) for address in (COMMIT, 12) * 10]
    assert all([await write for write in writes])
    assert [await read for read in reads] == [0, None] * 10
    assert await registers.write(COMMIT, 0xFFFFFFFE)
    expect("tables before a commit", active(dut), 0 * values)
    expect(
        "read back", [await registers.read(int(address)) for address in ADDRESSES], values % 2**32
    )
    expect("IDENTITY", await registers.read(IDENTITY), int.from_bytes(b"RSSE"))
    expect("BUILD", await registers.read(BUILD), SETTINGS["BUILD"])

    drive(dut, idle=0)
    assert await registers.write(COMMIT, 1)
    for _, base, *_ in PRESENT:
        assert not await registers.write(base, values[base == ADDRESSES][0] ^ 1)
    assert await registers.write(COMMIT, 0)
    expect("COMMIT and pending", [await registers.read(COMMIT), int(dut.pending.value)], [1, 1])
    expect("tables while the core is busy", active(dut), 0 * values)
    await clock(dut)
    drive(dut, idle=1)
    await clock(dut)
    expect("tables one clock after idle", active(dut), values)
    expect("COMMIT", await registers.read(COMMIT), 0)

    await clock(dut)
    drive(dut, rst=1)
    await clock(dut)
    drive(dut, rst=0)
    expect("tables after a reset", active(dut), 0 * values)
    await commit(dut, registers)
    expect("shadow after a reset", active(dut), 0 * values)


@limited
async def bad_accesses_are_refused_and_change_nothing(dut):
    _, registers = await opened(dut, "refusals")
    beside = [base + 4 * index for _, base, count, *_ in TABLES for index in (-1, count)]
    for address in (12, *beside, 0x4000, 0x8000, 0x8100, 0xFFFC):
        assert not await registers.write(address, 1), f"a write to {address:#x} was accepted"
        assert await registers.read(address) is None, f"a read of {address:#x} was accepted"
    for address in (IDENTITY, BUILD):
        assert not await registers.write(address, 1), f"a write to {address:#x} was accepted"
    for port, base, _, *form in PRESENT:
        low, high = extremes(port, *form)
        for value in (low - 1, high + 1, 2**31, 2**31 + high, *[-1] * (low > 0)):
            assert not await registers.write(base, value), f"{value} was accepted at {base:#x}"
        assert not await registers.write(base, max(low, 1), size=3), "part of a word was accepted"
    assert not await registers.write(COMMIT, 1, size=3), "part of a word was accepted"
    expect("COMMIT", await registers.read(COMMIT), 0)
    await commit(dut, registers)
    expect("tables", active(dut), 0 * ADDRESSES)


@limited
async def a_reset_withdraws_both_responses_at_once(dut):
    await start(dut, idle=0, s_axil_awvalid=0, s_axil_wvalid=0, s_axil_arvalid=0)
    drive(dut, s_axil_bready=0, s_axil_rready=0)
    await unaligned(dut, IDENTITY)
    for rst in (1, 0):
        drive(dut, rst=rst)
        await settle()
        valids = [int(dut.s_axil_bvalid.value), int(dut.s_axil_rvalid.value)]
        expect(f"bvalid and rvalid with rst at {rst}", valids, [0, 0])
        await clock(dut)


@limited
async def unaligned_accesses_are_refused(dut):
    await start(dut, idle=0, s_axil_awvalid=0, s_axil_wvalid=0, s_axil_arvalid=0)
    drive(dut, s_axil_bready=1, s_axil_rready=1)
    expect("an aligned access", await unaligned(dut, BASES["COEFFICIENTS"]), [0, 0])
    for base in (COMMIT, IDENTITY, *(table[1] for table in PRESENT)):
        for address in range(base + 1, base + 4):
            expect(f"responses at {address:#x}", await unaligned(dut, address), [2, 2])
