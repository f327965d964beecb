"""The exported testbench and its vectors."""

from dataclasses import replace

import numpy as np

from rsse.design import Design
from rsse.fixed import GoldenModel, formats_of
from rsse.hardware import registers
from rsse.hardware.export.templating import filled
from rsse.hardware.stimulus import eventful_codes, nearby_zone, noisy_codes
from rsse.trellis import Ints
from rsse.verilog import top
from rsse.verilog.wide import wide_timing

_SIDES = "s_axis", "m_axis"
_NO_IN, _NO_OUT = 2, 4


def _transfers(design: Design, words: Ints, bits: int) -> list[int]:
    """Return a frame's words, of `bits` each, as the testbench's: tdata, below any tkeep."""
    symbols = design.symbols_per_clock or 1
    groups = [words[start : start + symbols].tolist() for start in range(0, len(words), symbols)]
    data = [sum(word << bits * place for place, word in enumerate(group)) for group in groups]
    keeps = [
        2 ** (len(group) * bits // 8) - 1 if design.symbols_per_clock else 0 for group in groups
    ]
    return [keep << bits * symbols | word for keep, word in zip(keeps, data, strict=True)]


def _word_bits(build: top.Build, side: str) -> int:
    return sum(p.bits for p in top.ports(build) if p.name in (f"{side}_tdata", f"{side}_tkeep"))


def _frames(design: Design) -> list[Ints]:
    """Return the codes of noisy, short and full-scale frames."""
    formats = formats_of(design)
    plan = [(7, 300), (9, 1), (6, 2), (3, formats.depth), (-20, 100)]
    if design.symbols_per_clock:  # a window for every lane, and one more
        plan.append((7, design.symbols_per_clock * formats.window + 2 * formats.overlap + 5))
    frames = [noisy_codes(design, *frame, seed) for seed, frame in enumerate(plan)]
    return frames + ([eventful_codes(design, len(plan))] if design.oversampling else [])


def _vectors(build: top.Build) -> list[tuple[int, int, int]]:
    """Return the flags, the word out and the word in of each line. rsse_tb.v explains them."""
    design, model, lines = build.design, GoldenModel(build.design), []
    for codes in _frames(design):
        decisions = top.output_words(design, np.concatenate([model.push(codes), model.finish()]))
        sent = _transfers(design, top.input_words(design, codes), 2 * top.lane_bits(design))
        wanted = _transfers(design, decisions, top.out_bits(design))
        # The shorter side starts later, so that a frame's last line ends both.
        spare = len(sent) - len(wanted)
        lines += [(_NO_OUT, 0, word) for word in sent[: max(spare, 0)]]
        lines += [(_NO_IN, word, 0) for word in wanted[: max(-spare, 0)]]
        lines += [(n == -1, wanted[n], sent[n]) for n in range(-min(len(sent), len(wanted)), 0)]
    return lines


def _hex(build: top.Build, lines: list[tuple[int, int, int]], count: int) -> str:
    """Return the file of `lines`, after enough empty ones to make `count`."""
    in_bits, out_bits = (_word_bits(build, side) for side in _SIDES)
    padded = [(_NO_IN | _NO_OUT, 0, 0)] * (count - len(lines)) + lines
    words = ((flags << out_bits | out) << in_bits | word for flags, out, word in padded)
    return "".join(f"{word:0{(in_bits + out_bits) // 4 + 1}x}\n" for word in words)


def _instance(build: top.Build) -> str:
    """Return the top module's instance, with its tdata and tkeep in the testbench's words."""
    bits, tied = {port.name: port.bits for port in top.ports(build)}, {}
    for side in _SIDES:
        data = bits[f"{side}_tdata"]
        tied[f"{side}_tdata"] = f"{side[0]}_word[{data - 1}:0]"
        tied |= {f"{side}_tkeep": f"{side[0]}_word[{data}+:{data // 8}]"} if build.wide else {}
    return top.instance(top.TOP, {}, "dut", bits, **tied)


def testbench_files(build: top.Build) -> dict[str, str]:
    """Return rsse_tb.v and the files that it reads, by name."""
    design = build.design
    latency = wide_timing(design).latency() if build.wide else top.timing(design).latency
    files, vectors = {}, {"vectors.hex": _vectors(build)}
    facts: dict[str, object] = {
        "in_bits": _word_bits(build, "s_axis"),
        "out_bits": _word_bits(build, "m_axis"),
        "unit": "transfer" if build.wide else "decision",
        "patience": 10 * latency,
        "instance": _instance(build),
        "register_port": "",
        "register_test": "",
    }
    if build.programmable:
        zone = nearby_zone(design, np.random.default_rng(0))
        writes = [f"{a:04x}{v:08x}\n" for a, v in registers.register_writes(zone).items()]
        files["zone_writes.hex"] = "".join(writes)
        vectors["zone_vectors.hex"] = _vectors(replace(build, design=zone))
        facts["register_port"] = filled("register_port.v", {"writes": len(writes)})
        facts["register_test"] = "    change_the_channel;\n"
    count = max(map(len, vectors.values()))
    files |= {name: _hex(build, lines, count) for name, lines in vectors.items()}
    return {"rsse_tb.v": filled("rsse_tb.v", facts | {"count": count}), **files}
