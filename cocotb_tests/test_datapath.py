"""rsse_datapath with a shared loop: each window's turns against the golden model of it alone."""

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, expect, generator, pack, start_slowly, tally, unpack
from patterns import make_zero_cycles
from under_test import DESIGN

from rsse.channel import readback
from rsse.fixed import quantise
from rsse.fixed.detector import TrellisModel
from rsse.fixed.sizing.formats import receiver_of

RECORD = receiver_of(DESIGN).trellis
SHARE, MEMORY = SETTINGS["SHARE"], DESIGN.trellis.memory
IDLE = (0, 0, 0, 1, 0)  # a beat: sample, first, midway, closes, and the samples
RESET_CLOCKS = 64


def make_noisy_samples(rng, length):
    """Return samples that are noisy, or nearly all clipped."""
    snr_db = rng.choice([-20, 3, 7])
    return readback(RECORD.channel, snr_db, int(length), int(rng.integers(2**32)))[0]


def window(rng, samples):
    """Return a window's beats and its output."""
    midway, length = rng.random() < 0.5, len(samples)
    codes = quantise(samples, RECORD.sample_bits, RECORD.sample_full_scale)
    model = TrellisModel(RECORD.window_record(midway))
    words = np.concatenate([model.push(codes), model.finish()])
    beats = [(1, n == 0, midway, 0, pack(pair, RECORD.sample_bits)) for n, pair in enumerate(codes)]
    beats += [(0, 0, 0, 0, 1)] * MEMORY + [IDLE] * rng.choice([1, 1, 3])
    return beats, [(*pair, n == length) for n, pair in enumerate(words.tolist(), 1)]


def output(dut):
    if RECORD.llr_bits:
        return *unpack(dut.decision, RECORD.llr_bits), int(dut.last.value)
    return *(2 * bit - 1 for bit in unpack(dut.decision, 1, False)), int(dut.last.value)


def drive_beat(dut, beat):
    names = ("beat_sample", "beat_first", "beat_midway", "beat_closes", "samples")
    drive(dut, **dict(zip(names, beat, strict=True)))


@cocotb.test
async def each_window_equals_the_model(dut):
    rng, reach = generator("datapath"), RECORD.lookahead + 1
    tables = {name.lower(): pack(*table) for name, table in RECORD.tables().items()}
    drive_beat(dut, IDLE)
    await start_slowly(dut, RESET_CLOCKS, enable=1, beat=1, **tables)

    lengths = [1, 1, 2, MEMORY + 1, RECORD.depth - 1, RECORD.depth, reach, reach + 1, reach + 40]
    turns = [
        [window(rng, make_noisy_samples(rng, n)) for n in rng.permutation(lengths)]
        for _ in range(SHARE)
    ]
    if RECORD.llr_bits:
        turns[1].insert(4, window(rng, make_zero_cycles(rng)))
    beats = [[beat for own, _ in turn for beat in own] for turn in turns]
    sent, came = [], []
    for now in range(SHARE * (max(map(len, beats)) + reach + 20)):
        beat = beats[now % SHARE].pop(0) if beats[now % SHARE] else IDLE
        drive_beat(dut, beat)
        sent += [now] * beat[0]
        came += [(now, output(dut))] if int(dut.valid.value) else []
        await clock(dut)

    expect("decisions", len(came), len(sent))
    latencies = {now - then for (now, _), then in zip(came, sent, strict=True)}
    assert len(latencies) == 1, f"decisions take {sorted(latencies)} clocks, not all as many"
    for number, turn in enumerate(turns):
        found = [word for (_, word), then in zip(came, sent, strict=True) if then % SHARE == number]
        expect(f"turn {number}", found, [word for _, words in turn for word in words])
    tally({"symbols": len(sent)})
