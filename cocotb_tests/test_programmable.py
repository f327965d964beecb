"""The programmable build: channels change between frames, and the output still equals the model."""

from contextlib import suppress

import cocotb
import numpy as np
from bus import Registers
from cocotb.triggers import ClockCycles
from common import clock, expect
from patterns import make_zero_cycles
from streams import LATENCY, SLACK, SYMBOLS, Streams, only_if
from under_test import DESIGN, FORMATS

from rsse import InputError
from rsse.fixed import formats_of
from rsse.hardware.registers import BUILD, COMMIT, IDENTITY, TABLES, register_writes
from rsse.hardware.stimulus import codes_of, nearby_zone, noisy_codes
from rsse.verilog.top import timing

REGISTERS = len(register_writes(DESIGN))
# Five taps and more have so many energies that they are loaded only once.
ZONES, PAUSES = (2, [(0, 0), (0.3, 0.4)]) if REGISTERS < 500 else (1, [(0.1, 0.2)])
limited = cocotb.test(
    timeout_time=2000 * REGISTERS + 500_000 + 2000 * (FORMATS.window + LATENCY), timeout_unit="ns"
)


def quickly_loaded(rng, tap_signs=-1):
    """Return another channel: the build's own with each tap times its sign, if that fits.

    With every tap negated it has the same energies.
    """
    target = np.multiply(tap_signs, DESIGN.target)
    inverted = DESIGN.replace(target=target, equaliser=DESIGN.equaliser)
    with suppress(InputError):
        formats_of(inverted)
        return inverted
    return nearby_zone(DESIGN, rng)


def tables(design):
    """Return the words of each table by its address."""
    writes = register_writes(design)
    addresses = np.array(sorted(writes))
    runs = np.split(addresses, np.flatnonzero(np.diff(addresses) > 4) + 1)
    return {int(run[0]): [writes[address] for address in run] for run in runs}


async def load(registers, design, loaded):
    """Write the tables in which `design` differs from the one that is `loaded`."""
    before = tables(loaded)
    for address, words in tables(design).items():
        if words != before[address]:
            assert await registers.write(address, words), f"the table at {address:#x} was refused"


def frame(streams, design, length):
    """Return so many codes, whatever the samples a bit."""
    return noisy_codes(design, 6, 2 * length, int(streams.rng.integers(2**32)))[:length]


async def opened(dut, name, gaps=0.0, stalls=0.0, waits=0.0):
    streams = Streams(dut, name, gaps, stalls)
    registers = Registers(dut, streams.rng, waits)
    return await streams.start(), registers


@limited
async def the_registers_name_the_build_and_hold_its_channel(dut):
    _, registers = await opened(dut, "port", waits=0.3)
    subsets = int("".join(map(str, DESIGN.trellis)), 16)
    build = (
        FORMATS.llr_bits << 28
        | bool(DESIGN.oversampling) << 27
        | len(FORMATS.weights) << 20
        | subsets
    )
    expect("IDENTITY", await registers.read(IDENTITY), int.from_bytes(b"RSSE"))
    expect("BUILD", await registers.read(BUILD), build)
    for address, words in tables(DESIGN).items():
        end = address + 4 * len(words)
        assert not await registers.write(address, 1, size=3), "part of a word was accepted"
        assert not await registers.write(end, 1), f"a write to {end:#x} was accepted"
        assert await registers.read(end) is None, f"a read of {end:#x} was accepted"
        expect(f"the table at {address:#x}", await registers.read(address, len(words)), words)
    for address in set(TABLES.values()) - set(tables(DESIGN)):
        assert await registers.read(address) is None, f"the build has a table at {address:#x}"


@limited
@cocotb.parametrize((("gaps", "stalls"), PAUSES))
async def channels_change_at_a_frame_boundary(dut, gaps, stalls):
    streams, registers = await opened(dut, f"zones {gaps} {stalls}", gaps, stalls, waits=gaps / 2)
    current = DESIGN
    for _ in range(ZONES):
        # The shadow fills under a running frame, which must not notice.
        zone = nearby_zone(DESIGN, streams.rng)
        streams.send(frame(streams, current, 30), current)
        await load(registers, zone, current)
        await streams.check()

        # The commit comes in mid-frame, with the next frame already waiting.
        streams.send(frame(streams, current, 60 * SYMBOLS), current)
        streams.send(frame(streams, zone, 40), zone)
        assert await streams.until(lambda: streams.accepted), "the design hung"
        assert await registers.write(COMMIT, 1)
        if await registers.read(COMMIT) != 1:
            assert len(streams.accepted) >= 60 * SYMBOLS, "COMMIT was cleared in mid-frame"
        await streams.check()
        expect("COMMIT after the frame", await registers.read(COMMIT), 0)
        current = zone

    await streams.reset()
    await ClockCycles(dut.clk, 2)
    streams.send(frame(streams, DESIGN, 30))
    await streams.check()


@limited
async def a_commit_waits_out_a_gap_in_a_frame(dut):
    streams, registers = await opened(dut, "gap", stalls=0.1)
    current, other = DESIGN, quickly_loaded(streams.rng)
    # A frame's first sample is still inside an equaliser that looks ahead.
    for ahead_of_gap in (1, DESIGN.equaliser_delay + 6):
        await load(registers, other, current)
        streams.source.pause = True
        streams.send(frame(streams, current, (ahead_of_gap + 8) * SYMBOLS), current)
        streams.send(frame(streams, other, 8), other)
        await streams.let_through(ahead_of_gap)
        assert await streams.until(lambda: streams.accepted), "the design hung"
        assert await registers.write(COMMIT, 1)
        await ClockCycles(dut.clk, LATENCY + 20)  # every stage ahead of the trellis is then empty
        expect("COMMIT in a gap", await registers.read(COMMIT), 1)
        streams.source.pause = False
        await streams.check()
        current, other = other, current


@limited
async def a_frame_that_starts_by_the_clock_of_a_commit_keeps_its_channel(dut):
    streams, registers = await opened(dut, "race")
    current, other, leads = DESIGN, quickly_loaded(streams.rng), set()
    for lag in range(4):
        await load(registers, other, current)
        await clock(dut)
        commit = cocotb.start_soon(registers.write(COMMIT, 1))
        for _ in range(lag):
            await clock(dut)
        codes = frame(streams, current, 3)
        streams.send(codes, current)
        assert await commit
        assert await streams.until(lambda: streams.accepted), "the design hung"
        lead = streams.written[-1] - streams.accepted[0]
        leads.add(int(np.sign(lead)))
        streams.frames[0] = codes, current if lead >= 0 else other
        await streams.check()
        current, other = other, current
    expect("frames after, with and before the commit", sorted(leads), [-1, 0, 1])


@only_if(DESIGN.soft and np.ndim(DESIGN.target) == 1 and REGISTERS < 500)
async def a_frame_is_erased_by_the_spectral_nulls_of_its_own_channel(dut):
    """Negating the odd taps exchanges DC and the Nyquist frequency."""
    streams, registers = await opened(dut, "spectral nulls", stalls=0.1)
    other = quickly_loaded(streams.rng, tap_signs=np.resize([1, -1], len(DESIGN.target)))
    await load(registers, other, DESIGN)
    for design in (DESIGN, other):
        streams.send(codes_of(design, make_zero_cycles(streams.rng)), design)
    assert await streams.until(lambda: streams.accepted), "the design hung"
    assert await registers.write(COMMIT, 1)
    await streams.check()


@only_if(DESIGN.symbols_per_clock)
async def a_null_transfer_between_frames_delays_no_commit(dut):
    streams, registers = await opened(dut, "null transfer")
    other = quickly_loaded(streams.rng)
    await load(registers, other, DESIGN)
    streams.source.pause = True
    streams.send_sparse(frame(streams, other, 8), 0.3, other, null_transfers=4)
    await streams.let_through(2)
    assert await registers.write(COMMIT, 1)
    expect("COMMIT after a null transfer", await registers.read(COMMIT), 0)
    streams.source.pause = False
    await streams.check()


@only_if(not DESIGN.symbols_per_clock)
async def a_commit_costs_the_clocks_that_the_datasheet_gives(dut):
    streams, registers = await opened(dut, "boundary")
    for length in (30, 5):
        streams.send(frame(streams, DESIGN, length))
    assert await streams.until(lambda: streams.accepted), "the design hung"
    assert await registers.write(COMMIT, 1)
    assert await streams.until(lambda: len(streams.accepted) > 30), "the design hung"
    refused = streams.accepted[30] - streams.accepted[29] - 1
    wanted = timing(DESIGN).commit_boundary
    assert abs(refused - wanted) <= SLACK, f"{refused} clocks between the frames, not {wanted}"
    await streams.check()
