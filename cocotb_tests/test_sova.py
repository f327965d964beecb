"""rsse_sova against rsse.fixed.sova, on the records and decisions of the golden model's trellis."""

import cocotb
import numpy as np
from common import SETTINGS, clock, drive, expect, generator, pack, start, unpack
from patterns import make_zero_cycles
from probe import run_model, soft_record
from under_test import DESIGN, FORMATS

from rsse.fixed.nulls import find_nulls
from rsse.fixed.sizing.formats import receiver_of
from rsse.hardware.stimulus import codes_of, noisy_codes

MEMORY, WINDOW, RECORD_BITS = SETTINGS["MEMORY"], SETTINGS["LLR_WINDOW"], SETTINGS["RECORD_BITS"]


def frame(codes):
    """Return a frame's records, its symbols with their `last`, and its words with the same."""
    words, _, kept = run_model(DESIGN, codes)
    lasts = np.arange(len(words)) == len(words) - 1
    symbols = (words[:, 0] > 0) + 2 * (words[:, 0] * np.sign(words[:, 1]) < 0)
    records = [sum(own << RECORD_BITS * s for s, own in enumerate(packed(x))) for x in kept]
    return records, list(zip(symbols, lasts, strict=True)), np.c_[words, lasts]


def packed(record):
    """Yield each state's part of a record, as rsse_state lays it out."""
    upsets, margins, signs, pair_margins = soft_record(record, DESIGN, FORMATS)
    levels, bits = SETTINGS["LEVELS"], FORMATS.llr_bits
    for state, nodes in enumerate(upsets):
        pairs = pack(signs[state] << bits - 1 | pair_margins[state], bits)
        tree = pack(margins[state], bits - 1) | pairs << levels * (bits - 1)
        yield tree << 2**levels - 1 | sum(upset << node - 1 for node, upset in nodes.items())


@cocotb.test
@cocotb.parametrize(busy=[1.0, 0.6])
async def equals_the_model(dut, busy):
    rng = generator(f"sova {busy}")
    lengths = 1, WINDOW + 1, 2, WINDOW, 1, 1, WINDOW + 40
    frames = [frame(noisy_codes(DESIGN, 3, n, int(rng.integers(2**32)))) for n in lengths]
    frames.insert(3, frame(codes_of(DESIGN, make_zero_cycles(rng))))
    nulls = pack(find_nulls(receiver_of(DESIGN).trellis), 1)
    records, decisions = ([x for each in frames for x in each[k]] for k in (0, 1))
    await start(dut, enable=1, recorded=1, decided=1, decided_last=1, decided_symbol=3, records=0)
    found, waiting, flush, spare_clocks = [], 0, 0, WINDOW + MEMORY + 8
    while spare_clocks:
        enable, recorded, decided = rng.random(3) < busy
        symbol, last = decisions[0] if decisions else (0, False)
        recorded &= bool(records) and waiting < SETTINGS["WAITING"]
        decided &= bool(decisions) and not flush and waiting > MEMORY * last
        drive(dut, enable=enable, recorded=recorded, records=records[0] if recorded else 0)
        drive(dut, nulls=nulls if recorded else nulls ^ 3)
        drive(dut, decided=decided, decided_last=last, decided_symbol=symbol if decided else 3)
        if enable:
            if int(dut.valid.value):
                found.append([*unpack(dut.words, FORMATS.llr_bits), int(dut.last.value)])
            records, decisions = records[int(recorded) :], decisions[int(decided) :]
            waiting += int(recorded) - bool(decided or flush)
            flush = MEMORY if decided and last else max(flush - 1, 0)
            spare_clocks -= not decisions
        await clock(dut)
    expect("words and lasts", found, np.concatenate([words for *_, words in frames]))
