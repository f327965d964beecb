"""Drives the wide core's streams without pauses. Python runs only on the clocks of a transfer."""

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, RisingEdge, with_timeout
from common import PERIOD_NS, drive
from streams import IN_TYPE, OUT_TYPE
from under_test import DESIGN

from rsse.verilog.top import input_words


async def _wait_until_high(dut, signal):
    while not signal.value:
        await RisingEdge(signal)
        await FallingEdge(dut.clk)


async def _send_frames(dut, frames):
    byte_count, edge = len(dut.s_axis_tkeep), FallingEdge(dut.clk)
    drive(dut, s_axis_tvalid=1)
    for codes in frames:
        data = input_words(DESIGN, codes).astype(IN_TYPE).tobytes()
        drive(dut, s_axis_tkeep=2**byte_count - 1, s_axis_tlast=0)
        for index in range(0, len(data), byte_count):
            dut.s_axis_tdata.value = int.from_bytes(data[index : index + byte_count], "little")
            if index + byte_count >= len(data):
                drive(dut, s_axis_tkeep=2 ** (len(data) - index) - 1, s_axis_tlast=1)
            await _wait_until_high(dut, dut.s_axis_tready)
            await edge
    drive(dut, s_axis_tvalid=0)


async def _receive_frames(dut, frame_count):
    byte_count, edge = len(dut.m_axis_tkeep), FallingEdge(dut.clk)
    frames, data = [], bytearray()
    while len(frames) < frame_count:
        await _wait_until_high(dut, dut.m_axis_tvalid)
        word = int(dut.m_axis_tdata.value).to_bytes(byte_count, "little")
        data += word[: int(dut.m_axis_tkeep.value).bit_count()]
        if dut.m_axis_tlast.value:
            frames, data = [*frames, np.frombuffer(data, OUT_TYPE)], bytearray()
        await edge
    return frames


async def exchange_frames(dut, frames, timeout_clocks):
    """Send each frame's ADC codes, from a falling edge on. Return each one's output words."""
    drive(dut, m_axis_tready=1)
    cocotb.start_soon(_send_frames(dut, frames))
    return await with_timeout(_receive_frames(dut, len(frames)), timeout_clocks * PERIOD_NS, "ns")
