"""What every bench shares: its settings, seeded stimulus, packing and a clock."""

import json
import os
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer

if not __debug__:
    raise RuntimeError("the benches need `assert`, which this Python leaves out")

SETTINGS = json.loads(os.environ["RSSE_BENCH"])
PERIOD_NS = 10
ROUNDS = 300

_counts = Counter()


def tally(counts):
    """Add to the counts that the runner reports. A count of zero still shows that it was sought."""
    _counts.update({name: int(count) for name, count in counts.items()})
    Path("counts.json").write_text(json.dumps(_counts), encoding="utf-8")


def generator(name):
    """Return random numbers that are the same whether a test runs alone or after others."""
    return np.random.default_rng([SETTINGS["seed"], zlib.crc32(name.encode())])


def pack(values, bits):
    """Return `values` as one word, the first in the lowest bits."""
    return sum((int(value) % 2**bits) << bits * i for i, value in enumerate(np.ravel(values)))


def unpack(signal, bits, signed=True):
    """Return the words in a signal, lowest first. An X in it is an error."""
    word = int(signal.value)
    values = [(word >> low) % 2**bits for low in range(0, len(signal), bits)]
    return [value - (value >> (bits - 1) << bits) * signed for value in values]


def edgy(rng, low, high, size=None):
    """Return integers from `low` to `high`, half of them at or next to an end or zero."""
    edges = np.clip([low, low + 1, -1, 0, 1, high - 1, high], low, high)
    return np.where(
        rng.random(size) < 0.5, rng.choice(edges, size), rng.integers(low, high + 1, size)
    )


def close_metrics(rng, count, bits):
    """Return unwrapped metrics under half the range apart, often tied or at that limit."""
    spread = rng.choice([1, 3, 2 ** (bits - 1) - 1])
    return rng.integers(2**bits) + edgy(rng, 0, spread, count)


def expect(what, found, wanted):
    found, wanted = np.ravel(found).tolist(), np.ravel(wanted).tolist()
    assert found == wanted, f"{what}: the Verilog has {found}, the model {wanted}"


def drive(dut, **values):
    for name, value in values.items():
        getattr(dut, name).value = int(value)


async def settle():
    await Timer(1, "ns")


async def clock(dut):
    """Let one rising edge pass. Inputs change, and outputs are read, at the falling edge."""
    await FallingEdge(dut.clk)


async def start(dut, **inputs):
    """Start the clock with these inputs, and reset for one clock if there is a reset."""
    drive(dut, **inputs)
    has_reset = hasattr(dut, "rst")
    if has_reset:
        dut.rst.value = 1
    Clock(dut.clk, PERIOD_NS, "ns").start(start_high=False)
    await settle()
    await clock(dut)
    if has_reset:
        dut.rst.value = 0


async def start_slowly(dut, clocks, **inputs):
    """The same for a part of the wide core, whose registers clear only in a long reset."""
    await start(dut, **inputs)
    dut.rst.value = 1
    for _ in range(clocks):
        await clock(dut)
    dut.rst.value = 0
