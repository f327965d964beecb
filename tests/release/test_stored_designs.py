"""The designs that users stored with a release give the same bits, LLRs and registers.

The one exception: a symbol that rests on no evidence now has the least LLR, with the same sign.
"""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import rsse
from release.stored import for_each_stored
from rsse.engines.chains import LEAST_LLR
from rsse.fixed import formats_of, quantise
from rsse.kernel.adaptive import adaptive_stage


def erase_acquisition(design, llrs, min_llr, inputs, fixed):
    """Return stored `llrs` with ±`min_llr` in the rows where adaptive loops acquire."""
    if not (design.soft and design.oversampling):
        return llrs
    traces = []
    front_end = adaptive_stage(design, fixed, traces.append)
    front_end.push(inputs)
    front_end.finish()
    acquiring = np.concatenate(traces)["acquiring"]
    return np.where(acquiring[:, None], llrs.clip(-min_llr, min_llr), llrs)


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
@for_each_stored("path", "designs/*.toml")
def test_a_design_file_gives_the_same_bits(path):
    design, name = rsse.load_design(path), path.stem
    stored = np.load(path.with_name("bits.npz"))
    if design.equaliser:
        samples = stored[f"{name}_raw"].astype(float)
    else:
        samples = stored[f"{name}_samples"]
        again, written = rsse.readback(design, 5, 400, 1)
        assert np.allclose(again, samples, rtol=0, atol=1e-12)
        assert np.array_equal(written, stored[f"{name}_written"])
    formats, step = formats_of(design), rsse.llr_step(design) if design.soft else 1
    codes = quantise(samples, formats.adc_bits, formats.adc_full_scale)
    expected = erase_acquisition(design, stored[f"{name}_fixed"], step, codes, fixed=True)
    assert np.array_equal(rsse.detect(design, samples, "fixed"), expected)
    heads = (samples - design.offset) / design.gain
    for engine in ("float", "bcjr") if design.soft else ("float",):
        expected = erase_acquisition(design, stored[f"{name}_{engine}"], LEAST_LLR, heads, False)
        assert np.allclose(rsse.detect(design, samples, engine), expected, rtol=1e-5, atol=1e-5)


@for_each_stored("path", "formats.jsonl")
def test_default_formats_are_the_same(path, tmp_path):
    version = {"0.1.0": 1, "0.2.0": 2, "0.3.0": 3}[path.parent.name]
    for line in path.read_text().splitlines():
        old = json.loads(line)
        flat = ("target", "iti", "iti_offset", "trellis", "free_start")  # as 0.1.0 lists a design
        design = old.pop("design", None) or {name: old.pop(name) for name in flat}
        options = {name: value for name, value in design.items() if value is not None}
        (tmp_path / "design.toml").write_text(tomli_w.dumps({"version": version} | options))
        formats = formats_of(rsse.load_design(tmp_path / "design.toml"))
        tables = [formats.coefficients, formats.energies, formats.metric_bound]
        tables = np.concatenate([*tables, formats.weights, formats.offsets], axis=None)
        found = vars(formats) | {"tables_crc": zlib.crc32(tables.astype("<i8").tobytes())}
        assert {name: found[name] for name in old} == old


def read_vectors(path, design):
    """Yield each frame's ADC codes and output bytes. Any export's rsse_tb.v explains the format."""
    symbol_count, has_keep = design.symbols_per_clock or 1, bool(design.symbols_per_clock)
    code_type = np.dtype("<i1" if design.adc_bits <= 8 else "<i2")
    symbol_bytes = 2 * code_type.itemsize, 2 if design.soft else 1
    sides = [b"", b""]
    for line in path.read_text().split():
        word, payloads = int(line, 16), []
        for byte_count in (symbol_count * size for size in symbol_bytes):
            word, data = divmod(word, 1 << 8 * byte_count)
            word, keep = divmod(word, 1 << byte_count * has_keep)
            payloads.append(data.to_bytes(byte_count, "little")[: keep.bit_count() or None])
        for side, payload in enumerate(payloads):
            sides[side] += b"" if word & 2 << side else payload
        if word & 1:
            yield np.frombuffer(sides[0], code_type).reshape(-1, 2), np.frombuffer(sides[1], "i1")
            sides = [b"", b""]


@pytest.mark.filterwarnings("ignore::rsse.DesignWarning")
@for_each_stored("path", "*/vectors.hex")
def test_the_model_gives_the_exported_vectors(path):
    design = rsse.load_design(path.with_name("design.toml"))
    model, frames = rsse.fixed.GoldenModel(design), list(read_vectors(path, design))
    assert len(frames) >= 4
    for codes, expected in frames:
        actual = np.concatenate([model.push(codes), model.finish()])
        if design.soft:
            words = erase_acquisition(design, expected.reshape(-1, 2), 1, codes, fixed=True)
            assert np.array_equal(actual, words)
        else:
            assert np.array_equal((actual > 0) @ [1, 2], expected)


@pytest.mark.parametrize(
    ("export", "channel"),
    [
        ("0.1.0/programmable", "--target=1,1.8,0.9 --iti=0.25 --iti-offset=0"),
        ("0.2.0/programmable", "--offset=0.41,0.39"),
        ("0.3.0/programmable", "--oversampling=1.27 --timing-gain=0.005 --highpass=2e-3"),
        ("0.3.0/programmable_parallel", "--target=minphase1 --iti=0.2"),
    ],
)
def test_register_writes_are_the_same(cli, export, channel):
    build = Path(__file__).parent / export
    result = cli("registers", build / "design.toml", *channel.split(), "--json")
    assert result.json["writes"] == json.loads((build / "writes.json").read_text())
