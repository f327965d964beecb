"""The pauses of every bus, and the AXI4-Lite master that the register tests share."""

import numpy as np
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp


def pauses(rng, chance):
    """Yield whether each clock is a pause. A few last long enough to empty any pipeline stage."""
    while True:
        draw = rng.random()
        yield from [draw < chance] * (rng.integers(2, 16) if draw < chance / 20 else 1)


class Registers:
    """Reads and writes words, with random delays on all five channels."""

    def __init__(self, dut, rng, chance=0.3):
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        write, read = self.master.write_if, self.master.read_if
        for channel in (
            write.aw_channel,
            write.w_channel,
            write.b_channel,
            read.ar_channel,
            read.r_channel,
        ):
            channel.set_pause_generator(pauses(rng, chance) if chance else None)

    async def write(self, address, values, size=None):
        """Write a word, a run of words, or their first `size` bytes. Tell if it was accepted."""
        data = (np.ravel(values) % 2**32).astype("<u4").tobytes()
        response = await self.master.write(address, data[:size])
        assert response.resp in (AxiResp.OKAY, AxiResp.SLVERR)
        return response.resp == AxiResp.OKAY

    async def read(self, address, count=None):
        """Return the word, or a list of `count` words, or None if a read was refused."""
        response = await self.master.read(address, 4 * (count or 1))
        assert response.resp in (AxiResp.OKAY, AxiResp.SLVERR)
        if response.resp != AxiResp.OKAY:
            return None
        words = np.frombuffer(response.data, "<u4").tolist()
        return words if count else words[0]
