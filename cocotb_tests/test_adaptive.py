"""rsse_adaptive against rsse.fixed.adaptive: its words, and every loop's state at every beat."""

import cocotb
import loop_states
import numpy as np
from beats import RECORD, TABLES, compare, packed, record_of, signal
from common import clock, drive, expect, generator, pack, settle, start
from loop_states import signed, unsigned
from under_test import DESIGN

from rsse.fixed.adaptive import AdaptiveModel
from rsse.hardware.stimulus import eventful_codes, noisy_codes

PORTS = {name: name.upper() for name in ("weights", "offsets", "rate", "loops")}
PORTS["slicer_tables"] = "SLICER"
BLOCKS = "interpolator", "lms", "leveller", "slicer", "timing", "supervisor"
PATIENCE = 20 * RECORD.clocks  # clocks without a word in or out


def modelled(record, codes):
    """Return a frame's words with their marks, its blocks after each beat, and its double beats."""
    marks, beats, doubles = [], [], []

    def on_beat(loops):
        beats.append([loop_states.modelled(getattr(loops, name)) for name in BLOCKS])
        doubles.append(loops.interpolator.wait == 0)

    model = AdaptiveModel(record, marks.extend, on_beat)
    samples = model.push(codes)
    early = sum(doubles)
    samples = np.concatenate([samples, model.finish()])
    return np.c_[samples, marks, np.arange(len(marks)) == len(marks) - 1], beats, early


def blocks(dut):
    levellers = [dut.out[o].leveller for o in range(2)]
    return [
        getattr(loop_states, name)(*(levellers if name == "leveller" else [getattr(dut, name)]))
        for name in BLOCKS
    ]


async def stream(dut, rng, record, codes, busy, clocks=None):
    """Send one frame and check it, or only its first `clocks`. `busy` is the chance of no pause."""
    wanted, beats, doubles = modelled(record, codes)
    drive(dut, **{port: packed(record, table) for port, table in PORTS.items()})
    found, sent, beat, refusals, quiet = [], 0, 0, 0, 0
    while len(found) < len(wanted):
        valid, free, ready = rng.random(3) < busy
        offered = valid and sent < len(codes)
        word, last = (codes[sent], sent == len(codes) - 1) if offered else (~codes[0], free)
        # The next frame waits, as long as this one is certain to be inside.
        eager = sent == len(codes) and len(found) + 2 < len(wanted)
        drive(dut, hold=not free, s_valid=offered or eager, s_last=last, m_ready=ready)
        drive(dut, s_codes=pack(word, record.adc_bits))
        await settle()
        taken, idle, given = unsigned(dut.s_ready, dut.idle, dut.m_valid)
        assert not taken or (free or sent), "a frame began in a hold"
        assert not taken or not eager, "a code was taken before the last frame had left"
        expect("idle", idle, not sent)
        if given and ready:
            found.append([*signed(dut.m_samples, 2), *unsigned(dut.m_erased, dut.m_last)])
            expect(f"word {len(found) - 1}, its mark and last", found[-1], wanted[len(found) - 1])
        refusals += bool(offered and sent and not taken)
        quiet = 0 if (given and ready) or (offered and taken) else quiet + 1
        assert quiet < PATIENCE, f"it hung after {sent} codes and {len(found)} words"
        sent, moves = sent + (offered and taken), unsigned(dut.beat, dut.clear) == [1, 0]
        await clock(dut)
        if moves:
            for name, own, model in zip(BLOCKS, blocks(dut), beats[beat], strict=True):
                compare(f"beat {beat}, {name}", own, model)
            beat += 1
        if clocks is not None and (clocks := clocks - 1) < 0:
            return
    assert busy < 1 or refusals <= doubles, f"{refusals} stalls, for {doubles} double beats"


async def opened(dut, name):
    await start(dut, hold=0, s_valid=0, s_last=0, m_ready=0)
    return generator(name)


@cocotb.test
async def acquires_tracks_coasts_and_starts_again(dut):
    rng = await opened(dut, "long")
    await stream(dut, rng, RECORD, eventful_codes(DESIGN, int(rng.integers(2**32))), busy=0.95)


@cocotb.test
@cocotb.parametrize(busy=[1.0, 0.5])
async def each_frame_starts_again(dut, busy):
    rng = await opened(dut, f"frames {busy}")
    codes = noisy_codes(DESIGN, 9, 80, int(rng.integers(2**32)))
    for length in (len(codes), 1, RECORD.decimation, RECORD.decimation + 1):
        await stream(dut, rng, RECORD, codes[:length], busy)


@cocotb.test
@cocotb.parametrize(tables=TABLES)
async def any_codes_and_tables_end_and_a_reset_drops_them(dut, tables):
    rng = await opened(dut, f"any {tables}")
    source = signal(rng, RECORD.adc_bits, 10 * RECORD.decimation)
    for clocks, busy in ((rng.integers(2 * RECORD.clocks), 0.7), (None, 1.0)):
        codes = np.array([next(source) for _ in range(70 * RECORD.decimation)])
        await stream(dut, rng, record_of(tables, rng), codes, busy, clocks)
        drive(dut, rst=1)
        await clock(dut)
        drive(dut, rst=0)
