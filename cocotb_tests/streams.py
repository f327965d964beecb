"""The whole detector between cocotbext-axi's stream drivers, with a checker on every clock."""

import cocotb
import numpy as np
from bus import pauses
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource
from common import SETTINGS, clock, drive, expect, generator, start, tally
from null_bytes import insert_null_bytes
from probe import differences, functional_counts, run_model
from under_test import DESIGN, FORMATS

from rsse.fixed.sizing.formats import receiver_of
from rsse.verilog.top import Build, input_words, lane_bits, out_bits, output_words, ports, timing
from rsse.verilog.wide import WAKING, wide_timing

BUILD = Build(DESIGN, SETTINGS["programmable"], SETTINGS["lut4"])
OUTPUTS = [p.name for p in ports(BUILD) if p.direction == "output"]
VALIDS = [name for name in OUTPUTS if name.endswith("valid")]
SYMBOLS = DESIGN.symbols_per_clock or 1  # a transfer
# For the wide core, that of a frame of one symbol.
LATENCY = wide_timing(DESIGN).latency(1) if BUILD.wide else timing(DESIGN).latency
LAST_BLOCKS = "best_state, release or sova" if DESIGN.soft else "best_state or release"
LAST_BLOCKS = "windows or datapath" if BUILD.wide else LAST_BLOCKS
# Clocks without progress before the design counts as hung.
PATIENCE = 20 * LATENCY + 5 * (FORMATS.window + 2 * FORMATS.overlap) + 200
# Behind the adaptive front end, the datasheet's clocks hold to within two symbols' time.
SPACING = receiver_of(DESIGN).front_end.spacing
SLACK = 2 * SPACING if DESIGN.oversampling else 0
# The wide core has tkeep, so its drivers deal in bytes. These are a symbol's.
IN_TYPE, OUT_TYPE = f"<u{lane_bits(DESIGN) // 4}", f"<u{out_bits(DESIGN) // 8}"
LANES = {} if BUILD.wide else {"byte_lanes": 1}


def only_if(applies):
    """Make a test of a function, or leave it out. One that was skipped would count as failed."""
    return cocotb.test if applies else lambda _: None


def _symbols(dut, side):
    """Return how many symbols the transfer on one side holds."""
    if not BUILD.wide:
        return 1
    keep = getattr(dut, f"{side}_tkeep")
    return int(keep.value).bit_count() * SYMBOLS // len(keep)


async def start_core(dut):
    """Reset the core, and check that its top module passed each parameter on."""
    if BUILD.programmable:
        drive(dut, s_axil_awvalid=0, s_axil_wvalid=0, s_axil_arvalid=0)
    await start(dut, s_axis_tvalid=0)
    for name, expected in SETTINGS["probed_parameters"].items():
        expect(f"parameter {name}", getattr(dut, name).value.to_signed(), expected)
    if SETTINGS["probe"]:
        expect("LUT4 in the survivors", int(dut.probe_lut4.value), 3 * BUILD.lut4)


class Streams:
    """`send` frames, then `check` that the outputs and every step equal the golden model's."""

    def __init__(self, dut, name, gaps=0.0, stalls=0.0):
        self.dut, self.rng = dut, generator(name)
        self.source = AxiStreamSource(
            AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst, **LANES
        )
        self.sink = AxiStreamSink(
            AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst, **LANES
        )
        for side, chance in ((self.source, gaps), (self.sink, stalls)):
            if chance:
                side.set_pause_generator(pauses(self.rng, chance))
        self.clocks = 0
        self._forget()

    def _forget(self):
        self.frames, self.records = [], []
        self.accepted, self.delivered = [], []  # the clock of each symbol's handshake
        self.written = []  # and of each register's
        self.stalled_ends = 0

    async def start(self):
        await start_core(self.dut)
        cocotb.start_soon(self._watch())
        if BUILD.wide:
            await ClockCycles(self.dut.clk, WAKING)
        return self

    async def _watch(self):
        dut, waiting, was_reset = self.dut, None, True
        outputs = {name: getattr(dut, name) for name in OUTPUTS}
        while True:
            await RisingEdge(dut.clk)
            self.clocks += 1
            now = {name: str(signal.value) for name, signal in outputs.items()}
            assert not "".join(now.values()).strip("01"), f"an output is unknown: {now}"
            offered = (
                now["m_axis_tvalid"],
                now["m_axis_tlast"],
                now["m_axis_tdata"],
                now.get("m_axis_tkeep"),
            )
            in_reset, ready = dut.rst.value == 1, dut.m_axis_tready.value == 1
            if in_reset:
                high = [name for name in VALIDS if now[name] == "1"]
                assert not high, f"{high} must be low while rst is high"
            elif was_reset:
                assert now["m_axis_tvalid"] == now["s_axis_tready"] == "0", "a reset was ignored"
            elif waiting:
                assert offered == waiting, f"a stalled output changed from {waiting} to {offered}"
            waiting, was_reset = offered if offered[0] == "1" and not ready else None, in_reset
            self.stalled_ends += bool(waiting) and offered[1] == "1"
            if in_reset:
                self._forget()
                continue
            if now["s_axis_tready"] == "1" and dut.s_axis_tvalid.value == 1:
                self.accepted += [self.clocks] * _symbols(dut, "s_axis")
            if offered[0] == "1" and ready:
                self.delivered += [self.clocks] * _symbols(dut, "m_axis")
            if now.get("s_axil_awready") == "1":
                self.written.append(self.clocks)
            if SETTINGS["probe"] and dut.probe_valid.value == 1:
                self.records.append(str(dut.probe.value))

    def send(self, codes, design=DESIGN):
        """Queue a frame that the Verilog should detect as `design`. Spare input bits are random."""
        spare = 2 ** lane_bits(DESIGN) - 2**FORMATS.adc_bits
        words = input_words(DESIGN, codes ^ self.rng.integers(2**16, size=codes.shape) & spare)
        self.frames.append((codes, design))
        self.source.send_nowait(
            AxiStreamFrame(words.astype(IN_TYPE).tobytes() if BUILD.wide else words.tolist())
        )

    def send_sparse(self, codes, null_fraction, design=DESIGN, null_transfers=0, extra_bytes=0):
        """The same for the wide core, with null bytes, after `null_transfers` that have no other.

        `extra_bytes` of a further symbol follow the frame's last.
        """
        data = input_words(DESIGN, codes).astype(IN_TYPE).tobytes() + self.rng.bytes(extra_bytes)
        byte_count = len(self.dut.s_axis_tkeep)
        rows = insert_null_bytes(self.rng, list(data), byte_count, null_fraction)
        prefix = [0] * byte_count * null_transfers
        self.frames.append((codes, design))
        self.source.send_nowait(AxiStreamFrame(*(prefix + each.ravel().tolist() for each in rows)))

    def _received(self):
        """Return the words of the next frame that came out, if there is one."""
        data = self.sink.recv_nowait().tdata if self.sink.count() else b""
        return np.frombuffer(data, OUT_TYPE) if BUILD.wide else np.array(list(data), int)

    async def let_through(self, clocks):
        """Lift the pause of the input for so many clocks."""
        await clock(self.dut)
        self.source.pause = False
        for _ in range(clocks):
            await clock(self.dut)
        self.source.pause = True

    async def reset(self):
        """Reset for a single clock, and drop all that was under way."""
        await clock(self.dut)
        self.source.clear()
        drive(self.dut, rst=1)
        await clock(self.dut)
        drive(self.dut, rst=0)
        self.sink.clear()

    async def until(self, done):
        """Wait for `done()`, or until nothing has moved for a long time. Return which."""
        began = self.clocks
        while not done():
            if self.clocks - max([began, *self.accepted[-1:], *self.delivered[-1:]]) > PATIENCE:
                return False
            await clock(self.dut)
        return True

    async def check(self):
        """Wait for every decision, then compare. Fail on the first step, state and block wrong."""
        modelled = [run_model(design, codes) for codes, design in self.frames]
        total = sum(len(wanted) for wanted, _, _ in modelled)
        finished = await self.until(lambda: len(self.delivered) >= total)
        await ClockCycles(self.dut.clk, LATENCY)  # time for a decision too many to show

        problems, records = [], iter(self.records)
        for number, (codes, design) in enumerate(self.frames):
            wanted, steps, for_sova = modelled[number]
            for age, (step, kept, record) in enumerate(zip(steps, for_sova, records, strict=False)):
                problems += [
                    f"frame {number}, step {age}, state {state}, {message}"
                    for state, message in differences(record, step, kept, age, design)
                ]
            words = self._received()
            if len(words) != len(wanted):
                problems.append(f"frame {number} has {len(words)} decisions, not {len(wanted)}")
                continue
            wrong = words != output_words(DESIGN, wanted)
            problems += [
                f"frame {number}, decision {i}, block {LAST_BLOCKS}: "
                f"tdata {words[i]:#04x}, but the model has {wanted[i].tolist()}"
                for i in np.flatnonzero(wrong)
            ]
            clipped = np.count_nonzero(np.abs(codes + 0.5) > 2 ** (FORMATS.adc_bits - 1) - 1)
            counts = {} if BUILD.wide else functional_counts(steps, len(wanted), design)
            if DESIGN.soft:
                counts["least LLRs"] = np.sum(abs(wanted) == 1)
                counts["largest LLRs"] = np.sum(abs(wanted) == 2 ** (FORMATS.llr_bits - 1) - 1)
            tally({"symbols": len(words), "clipped samples": clipped, **counts})
        tally({"mismatches": len(problems), "stalls at a frame's end": self.stalled_ends})

        hung = f"the design hung after {len(self.delivered)} of {total} decisions"
        assert finished, "; ".join([hung, *problems[:1]])
        assert not problems, problems[0]
        assert len(self.delivered) == total, f"{len(self.delivered)} decisions, not {total}"
        if SETTINGS["probe"]:
            steps = total + len(self.frames) * DESIGN.trellis.memory
            assert len(self.records) == steps, f"{len(self.records)} trellis steps, not {steps}"
        self._forget()
