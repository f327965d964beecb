"""The searches of the floating-point reference and the golden model take a noise-predictive metric.

Only their `BranchMetric` is replaced. This shows nothing about the kernels or the Verilog.
"""

import numpy as np
import pytest

from oracles import PAIRS
from rsse import Design, readback
from rsse.fixed import GoldenModel, formats_of, quantise
from rsse.fixed import branch_metric as fixed
from rsse.floating import branch_metric as floating
from rsse.floating.forward_backward import forward_backward
from rsse.floating.viterbi import detect_float

POLE = 0.9
DESIGN = Design("dicode", iti=0, trellis="3", snr_db=8, adc_full_scale=8.0, metric_bits=24)


def whitened_points():
    """Return what each run of three symbols reads after 1 − POLE·D, the newest symbol lowest."""
    runs = [[PAIRS[window >> 2 * lag & 3] for lag in range(3)] for window in range(64)]
    return np.convolve([1, -1], [1, -POLE]) @ np.array(runs)


def predict_in_floating_point(monkeypatch):
    def start(self, _):
        self.points = whitened_points()

    def samples(_, heads):
        return heads - POLE * np.r_[[[0, 0]], heads[:-1]]

    monkeypatch.setattr(floating.BranchMetric, "__init__", start)
    monkeypatch.setattr(floating.BranchMetric, "samples", samples)


def predict_in_fixed_point(monkeypatch):
    points = whitened_points().reshape(16, 4, 2)

    def step(self, codes, survivors):
        heads = (codes + 0.5) * formats_of(DESIGN).adc_step
        sample, self.before = heads - POLE * getattr(self, "before", 0), heads
        metrics = (30 * (points[survivors[:, :2] @ [1, 4]] - sample) ** 2).sum(axis=2).astype(int)
        return metrics, metrics[:, 1::2] < metrics[:, ::2]

    monkeypatch.setattr(fixed.BranchMetric, "step", step)


def sova(design, heads):
    model, formats = GoldenModel(design.replace(soft=True)), formats_of(design)
    return np.r_[model.push(quantise(heads, formats.adc_bits, 8.0)), model.finish()]


@pytest.mark.parametrize(
    ("search", "predict"),
    [
        (detect_float, predict_in_floating_point),
        (forward_backward, predict_in_floating_point),
        (sova, predict_in_fixed_point),
    ],
)
def test_noise_prediction_needs_no_change_to_a_python_search(search, predict, monkeypatch):
    """The noise has a deviation of 0.9, and what cannot be predicted of it has one of 0.4."""
    clean, bits = readback(DESIGN, 200, 300)
    noise = 0.4 * np.random.default_rng(0).standard_normal(clean.shape)
    for row in range(1, len(noise)):
        noise[row] += POLE * noise[row - 1]
    assert np.sum(search(DESIGN, clean + noise) * bits < 0) > 10
    predict(monkeypatch)
    assert np.sum(search(DESIGN, clean + noise) * bits < 0) == 0
