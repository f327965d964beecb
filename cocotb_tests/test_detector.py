"""The whole detector against rsse.fixed.GoldenModel, at its ports and at every trellis step."""

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles
from common import expect, generator, tally
from full_rate import exchange_frames
from patterns import make_zero_cycles
from streams import BUILD, LATENCY, SLACK, SYMBOLS, Streams, only_if, start_core
from under_test import DESIGN, FORMATS

from rsse.channel import noiseless
from rsse.fixed import GoldenModel
from rsse.hardware.stimulus import codes_of, eventful_codes, noisy_codes
from rsse.verilog.top import lane_bits, output_words, timing
from rsse.verilog.wide import SHARE, wide_timing

MEMORY, DEPTH, HALF = DESIGN.trellis.memory, FORMATS.depth, 2 ** (FORMATS.adc_bits - 1)
TIMING = timing(DESIGN)
# A clock of many states is slow to simulate, and a long latency takes many: both get fewer frames.
BRIEF = DESIGN.trellis.states > 64 or LATENCY > 100
PAUSES = [(0, 0), (0.3, 0.3)] + [(0.5, 0), (0, 0.5)] * (not BRIEF)


def noisy(rng, length, snr_db=7):
    return noisy_codes(DESIGN, snr_db, int(length), int(rng.integers(2**32)))


def full_scale(rng, length, longest_run):
    """Return runs at the corners of the ADC's range, which drive the metrics furthest apart."""
    corners = rng.choice([-HALF, HALF - 1], size=(length, 2))
    return np.repeat(corners, rng.integers(1, longest_run + 1, size=length), axis=0)[:length]


def zero_cycles(rng):
    """Return data of period 1 or 2 on each track, which leaves paths side by side at no cost."""
    patterns = rng.choice([-1, 1], size=(3, 2, 2))
    return np.concatenate([np.tile(pattern, (DEPTH // 2 + 3, 1)) for pattern in patterns])


STIMULI = {
    "noiseless": lambda rng: [noisy(rng, 60, snr_db=200)],
    "noisy": lambda rng: [noisy(rng, 250), noisy(rng, 100, snr_db=0)],
    "cycles": lambda rng: [codes_of(DESIGN, noiseless(DESIGN, zero_cycles(rng)))],
    "ties": lambda rng: [np.zeros((DEPTH + 5, 2), dtype=int), rng.integers(-1, 1, size=(60, 2))],
    "wraps": lambda rng: [full_scale(rng, 200, 2 * MEMORY + 2), full_scale(rng, 60, 1)],
    "uniform": lambda rng: [rng.integers(-HALF, HALF, size=(150, 2))],
}
if DESIGN.soft:  # whose output erases them
    STIMULI["long_cycles"] = lambda rng: [codes_of(DESIGN, make_zero_cycles(rng))]


@cocotb.test
@cocotb.parametrize(stimulus=[cocotb.Param(value=name, name=name) for name in STIMULI])
async def equals_the_model(dut, stimulus):
    streams = await Streams(dut, stimulus, gaps=0.05, stalls=0.05).start()
    for codes in STIMULI[stimulus](streams.rng):
        streams.send(codes)
    await streams.check()


@cocotb.test
@cocotb.parametrize((("gaps", "stalls"), PAUSES))
async def frames_of_every_length(dut, gaps, stalls):
    streams = await Streams(dut, f"frames {gaps} {stalls}", gaps, stalls).start()
    lengths = [*range(1, MEMORY + 2), max(DEPTH - MEMORY, 1), DEPTH - 1, DEPTH, DEPTH + 1]
    for span in {DESIGN.equaliser_delay, FORMATS.llr_window - MEMORY, FORMATS.llr_window}:
        lengths += [span, span + 1] * (span > 0)
    for length in [*streams.rng.permutation(lengths), DEPTH + 8, 1, 1]:
        streams.send(noisy(streams.rng, length, snr_db=3))
    await streams.check()


@only_if(BUILD.wide)
async def windows_of_every_kind(dut):
    """Frames that end on each side of a seam, then more windows than there are buffers."""
    streams, wide = await Streams(dut, "windows", gaps=0.1, stalls=0.3).start(), wide_timing(DESIGN)
    for length in (wide.span, wide.span + 1, wide.span + wide.window + SYMBOLS - 1):
        streams.send(noisy(streams.rng, length, snr_db=3))
    for length in streams.rng.integers(1, 2 * SYMBOLS + 1, size=wide.buffers * SYMBOLS + 3):
        streams.send(noisy(streams.rng, length, snr_db=3))
    await streams.check()


@only_if(BUILD.wide)
async def uses_every_index_of_a_window(dut):
    """One whole window and a seam, at a rate that suits the longest. Short frames then take the
    other buffers, and the one whose address differs in its top bit overtakes the first's reads.
    """
    rng, wide = generator("whole window"), wide_timing(DESIGN)
    lengths = [wide.span + 9, *[3] * wide.buffers * SYMBOLS]
    lengths[wide.buffers * SYMBOLS // 2 - 1] = 2 * FORMATS.overlap
    frames = [noisy(rng, length, snr_db=3) for length in lengths]
    await start_core(dut)
    outputs = await exchange_frames(dut, frames, timeout_clocks=3 * wide.latency() + 1000)
    model = GoldenModel(DESIGN)
    for number, (codes, actual) in enumerate(zip(frames, outputs, strict=True)):
        expected = output_words(DESIGN, np.concatenate([model.push(codes), model.finish()]))
        expect(f"decisions in frame {number}", len(actual), len(expected))
        wrong = np.flatnonzero(actual != expected)
        tally({"symbols": len(actual), "mismatches": len(wrong)})
        assert not len(wrong), f"frame {number} differs from the model from decision {wrong[0]} on"


@only_if(BUILD.wide)
async def null_bytes_are_not_symbols(dut):
    """Nor are the bytes of an incomplete symbol. A frame with no symbol gives an empty frame."""
    streams = await Streams(dut, "null bytes", gaps=0.1, stalls=0.3).start()
    rng, symbol_bytes = streams.rng, lane_bits(DESIGN) // 4
    lengths = [0, 0, 0, 1, *[SYMBOLS] * 3, 2 * SYMBOLS + 1, *[wide_timing(DESIGN).span] * 2]
    for length in [*rng.permutation(lengths), 1]:
        codes = noisy(rng, length + 1, snr_db=3)[:length]
        extra_bytes = rng.integers(symbol_bytes) * rng.integers(2)
        streams.send_sparse(codes, null_fraction=0.3, extra_bytes=extra_bytes)
    await streams.check()


@only_if(BUILD.wide)
async def a_stalled_output_fills_every_buffer(dut):
    """The input is then refused. A reset drops it all, and without one nothing is lost."""
    streams, wide = await Streams(dut, "full").start(), wide_timing(DESIGN)
    length = SYMBOLS * (wide.buffers * wide.window + 100) + wide.span
    for resets in (True, False):
        streams.sink.pause = True
        streams.send(noisy(streams.rng, length))
        assert not await streams.until(lambda: len(streams.accepted) == length), "no buffer filled"
        assert wide.buffers * SYMBOLS * wide.window <= len(streams.accepted) <= wide.held
        if resets:
            await streams.reset()
    streams.sink.pause = False
    await streams.check()


@only_if(BUILD.wide)
async def sustains_its_rate(dut):
    """The datasheet's latency and throughput. Each round of windows takes every lane's turns."""
    streams, wide = await Streams(dut, "rate").start(), wide_timing(DESIGN)
    a_round = SHARE * SYMBOLS * wide.window
    streams.send(noisy(streams.rng, wide.span + 2 * a_round + wide.window))
    assert await streams.until(streams.sink.count), "the design hung"
    expect("latency", streams.delivered[0] - streams.accepted[0], wide.latency())
    seam = wide.span - FORMATS.overlap
    clocks = streams.delivered[seam + 2 * a_round] - streams.delivered[seam]
    assert clocks <= 2 * a_round / wide.rate + SHARE, f"two rounds of windows took {clocks} clocks"
    await streams.check()


@only_if(DESIGN.oversampling and DESIGN.oversampling < 8)
async def adapts_and_coasts(dut):
    """Only after the acquisition do the weights move. The front end's own bench has every rate."""
    streams = await Streams(dut, "adapts", gaps=0.02, stalls=0.02).start()
    streams.send(eventful_codes(DESIGN, int(streams.rng.integers(2**32))))
    await streams.check()


@only_if(DESIGN.oversampling)
async def keeps_the_datasheets_times(dut):
    """Silence holds the loops, so the clock keeps the fitted rate."""
    streams, rate, symbols = await Streams(dut, "times").start(), DESIGN.oversampling, 20
    codes = codes_of(DESIGN, np.zeros((symbols + int(TIMING.lookahead / rate) + 2, 2)))
    for length in (len(codes), 1):
        streams.send(codes[:length])
    assert await streams.until(lambda: len(streams.accepted) > len(codes)), "the design hung"
    accepted, delivered = np.array(streams.accepted), np.array(streams.delivered)
    stalls = accepted[-2] - accepted[0] + 1 - len(codes)
    assert stalls <= max(1 / rate - 1, 0) * len(codes) + 2 * (rate < 1.3), f"{stalls} stalls"
    boundary = accepted[-1] - accepted[-2] - 1
    assert abs(boundary - TIMING.boundary) <= SLACK, f"{boundary} clocks between the frames"
    latencies = delivered[:symbols] - accepted[(np.arange(symbols) * rate).astype(int)]
    assert np.abs(latencies - LATENCY).max() <= SLACK, f"latencies of {latencies}, not {LATENCY}"
    await streams.check()


@only_if(not (BUILD.wide or DESIGN.oversampling))
async def takes_a_sample_a_clock(dut):
    """The datasheet's throughput, latency, and cost of a frame boundary."""
    streams = await Streams(dut, "timing").start()
    length = TIMING.lookahead + 6
    for _ in range(2):
        streams.send(noisy(streams.rng, length))
    assert await streams.until(lambda: len(streams.delivered) == 2 * length), "the design hung"
    accepted, delivered = np.array(streams.accepted), np.array(streams.delivered)
    expect(
        "clocks between samples",
        np.diff(accepted),
        [1] * (length - 1) + [TIMING.boundary + 1] + [1] * (length - 1),
    )
    in_tail = np.arange(length) >= length - TIMING.tail
    expect("latency", delivered - accepted, np.tile(LATENCY + in_tail, 2))
    await streams.check()


@cocotb.test
async def a_frame_ends_while_the_next_waits(dut):
    streams = await Streams(dut, "waiting", stalls=0.1).start()
    for length in (DEPTH + 2, 6 * SYMBOLS):
        streams.send(noisy(streams.rng, length))
    first = len(streams.frames[0][0])
    assert await streams.until(lambda: len(streams.accepted) > first), "the design hung"
    streams.source.pause = True
    assert await streams.until(streams.sink.count), (
        "a finished frame waits for the next one's samples"
    )
    streams.source.pause = False
    await streams.check()


@cocotb.test
async def a_reset_withdraws_a_stalled_output(dut):
    """`Streams` checks that `m_axis_tvalid` is low in every clock of a reset."""
    streams = await Streams(dut, "withdrawal").start()
    streams.sink.pause = True
    streams.send(noisy(streams.rng, 2))
    assert await streams.until(lambda: dut.m_axis_tvalid.value), "the design hung"
    await streams.reset()
    streams.sink.pause = False
    await streams.check()


@cocotb.test
async def recovers_from_a_reset_at_any_moment(dut):
    streams = await Streams(dut, "reset", gaps=0.1, stalls=0.2).start()
    # From the first sample, through the flush, to the draining of the tail.
    for moment in np.unique(np.linspace(2, 1.4 * LATENCY + 8, 4 if BRIEF else 12).astype(int)):
        for length in (MEMORY + 3, DEPTH + 4):
            streams.send(full_scale(streams.rng, length, 2))
        await ClockCycles(dut.clk, int(moment))
        await streams.reset()
        streams.send(noisy(streams.rng, MEMORY + 3, snr_db=0))
        await streams.check()
