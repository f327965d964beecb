"""rsse_least against the minimum of metrics that do not wrap."""

import cocotb
from common import ROUNDS, SETTINGS, clock, close_metrics, drive, expect, generator, pack, start


@cocotb.test
async def finds_the_first_least(dut):
    rng, count, bits = generator("least"), SETTINGS["COUNT"], SETTINGS["METRIC_BITS"]
    pipelined = SETTINGS["PIPELINED"]
    latency = (count - 1).bit_length() if pipelined else 1
    await start(dut, enable=0)
    wanted = []
    for _ in range(ROUNDS):
        metrics, tags = close_metrics(rng, count, bits), rng.permutation(16)[:count]
        live = count if pipelined else rng.integers(count + 1)
        enable = not pipelined or rng.random() < 0.7
        drive(dut, metrics=pack(metrics, bits), tags=pack(tags, 4), live=2**live - 1, enable=enable)
        if enable:
            best = metrics[: max(live, 1)].argmin()
            wanted.append([metrics[best] % 2**bits, tags[best]])
        await clock(dut)
        if len(wanted) >= latency:
            expect("metric and tag", [int(dut.metric.value), int(dut.tag.value)], wanted[-latency])
