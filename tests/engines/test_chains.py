"""Every engine is a chain of stages, whose front end may give fewer words than it takes."""

import shutil
from contextlib import closing

import numpy as np
import pytest

from rsse import Design, Detector, InputError, ToolError, detect, readback
from rsse.engines import chains
from rsse.engines.chains import engine_stages
from rsse.fixed import GoldenModel, formats_of, quantise
from rsse.stages import Chain, Stage
from rsse.verilog import sources

WORDS = {"adc_bits": 6, "adc_full_scale": 4}
PLAIN = Design("dicode", trellis="2", soft=True, snr_db=8, **WORDS)
EQUALISED = PLAIN.replace(
    equaliser=[0.1 * np.eye(2), np.eye(2), -0.1 * np.eye(2)],
    equaliser_delay=1,
    sample_bits=6,
    sample_full_scale=4,
)
SAMPLES = readback(PLAIN, 8, 300)[0]
PRIORS = np.random.default_rng(0).normal(size=SAMPLES.shape)
# Only every second pair is a sample.
OVERSAMPLED = np.stack([np.flip(SAMPLES), SAMPLES], axis=1).reshape(-1, 2)

# It takes a code only on every other clock, and gives every second one.
HALVING = """
module rsse_equaliser #(
    parameter TAPS = 0, DELAY = 0, GAP = 0, ADC_BITS = 0, WEIGHT_BITS = 0,
    parameter WEIGHT_FRACTION_BITS = 0, SAMPLE_BITS = 0
) (
    input wire clk, rst, m_ready, hold, s_valid, s_last,
    input wire [11:0] s_codes, input wire [12*WEIGHT_BITS-1:0] weights, input wire [13:0] offsets,
    output wire idle, s_ready, output reg [11:0] m_samples, output reg m_valid, m_last
);
  reg awake, second;
  assign {idle, s_ready} = {1'b1, awake && !m_valid};
  always @(posedge clk) begin
    awake <= !awake;
    if (m_ready) m_valid <= 0;
    if (s_valid && s_ready)
      {second, m_valid, m_last, m_samples} <= {!second, second, s_last, s_codes};
    if (rst) {awake, second, m_valid} <= 0;
  end
endmodule
"""


class Halving(Stage):
    one_for_one = False

    def __init__(self, *_):
        self._taken = 0

    def push(self, words):
        kept, self._taken = words[1 - self._taken % 2 :: 2], self._taken + len(words)
        return kept

    def finish(self):
        self._taken = 0
        return np.empty((0, 2), dtype=int)


@pytest.fixture
def halving(monkeypatch):
    monkeypatch.setitem(chains._FRONT_ENDS, "equaliser", Halving)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_chain_owes_no_more_than_its_latency_and_starts_each_frame_anew(engine):
    words = SAMPLES if engine == "float" else quantise(SAMPLES, 6, 4)
    with closing(Chain(*engine_stages(EQUALISED, engine))) as chain:
        first = [chain.push(words), chain.finish()]
        chain.push(-words[:7]), chain.finish()
        again = [*map(chain.push, np.split(words, [0, 1, 50])), chain.finish()]
    assert np.array_equal(np.concatenate(first), np.concatenate(again))
    assert len(first[1]) <= chain.latency
    if engine == "fixed":
        formats = formats_of(EQUALISED)
        assert len(first[1]) == chain.latency == 1 + formats.depth - 1 + formats.llr_window - 1
        model = GoldenModel(EQUALISED)
        assert np.array_equal(model.push(words), first[0])
        assert model._chain.latency == chain.latency


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_front_end_may_give_fewer_words(halving, engine):
    assert np.array_equal(detect(EQUALISED, OVERSAMPLED, engine), detect(PLAIN, SAMPLES, engine))


def test_priors_wait_for_their_symbols(halving):
    with Detector(EQUALISED, "float") as detector:
        pieces = [
            detector.push(OVERSAMPLED[:5], PRIORS[:100]),
            detector.push(OVERSAMPLED[5:150]),
            detector.push(OVERSAMPLED[150:], PRIORS[100:]),
            detector.finish(),
        ]
    assert np.array_equal(np.concatenate(pieces), detect(PLAIN, SAMPLES, "float", priors=PRIORS))


def test_priors_that_miss_their_symbols_are_refused(halving):
    with pytest.raises(InputError, match="priors for 299 symbols, and more symbols"):
        detect(EQUALISED, OVERSAMPLED, "float", priors=PRIORS[1:])
    with pytest.raises(InputError, match="priors for 300 symbols of 299"):
        detect(EQUALISED, OVERSAMPLED[2:], "float", priors=PRIORS)
    with Detector(EQUALISED, "float") as detector, pytest.raises(InputError, match="after 2 sym"):
        detector.push(OVERSAMPLED[:4]), detector.push(OVERSAMPLED[4:], PRIORS)


@pytest.mark.thorough
def test_the_verilog_takes_a_front_end_that_stalls_and_gives_fewer_words(tmp_path, monkeypatch):
    rtl = shutil.copytree(sources.RTL, tmp_path / "rtl")
    monkeypatch.setattr(sources, "RTL", rtl)
    (rtl / "rsse_equaliser.v").write_text(f"`timescale 1ns / 1ps\n{HALVING}")
    intake = rtl / "rsse_intake.v"
    intake.write_text(intake.read_text().replace(8 * " " + ".enable(enable)", ".m_ready(ready)"))
    with pytest.raises(ToolError, match="differs in length by -300"):
        detect(EQUALISED, OVERSAMPLED, "rtl")
    monkeypatch.setitem(chains._FRONT_ENDS, "equaliser", Halving)
    assert np.array_equal(detect(EQUALISED, OVERSAMPLED, "rtl"), detect(PLAIN, SAMPLES))
