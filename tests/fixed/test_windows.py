"""The golden model's windows, against plain detectors of slices that are cut here by hand."""

import numpy as np
import pytest

from rsse import Design, InputError
from rsse.fixed import GoldenModel, formats_of
from rsse.fixed.sizing.formats import pinned
from rsse.hardware.stimulus import noisy_codes

WIDE = Design("pr2", trellis="3,2", symbols_per_clock=2, window=16, overlap=8)
# For a frame's length: each window's samples, and the frame's symbols that it decides.
CUTS = {
    1: [(0, 1, 0, 1)],
    32: [(0, 32, 0, 32)],
    33: [(0, 32, 0, 24), (16, 33, 24, 33)],
    48: [(0, 32, 0, 24), (16, 48, 24, 48)],
    70: [(0, 32, 0, 24), (16, 48, 24, 40), (32, 64, 40, 56), (48, 70, 56, 70)],
}


def whole(model, codes):
    return np.concatenate([model.push(codes), model.finish()])


@pytest.mark.parametrize("soft", [False, True])
def test_each_window_is_a_frame_of_the_plain_core(soft):
    design = pinned(WIDE.replace(soft=soft))
    model, plain = GoldenModel(design), design.replace(symbols_per_clock=None)
    for length, cuts in [*CUTS.items()] * 2:  # one model, since nothing may outlive a frame
        codes = noisy_codes(design, -3, length, length)
        wanted = [
            whole(GoldenModel(plain.replace(free_start=a > 0)), codes[a:b])[c - a : d - a]
            for a, b, c, d in cuts
        ]
        assert whole(model, codes).tolist() == np.concatenate(wanted).tolist()


def test_a_window_after_the_first_starts_in_any_state():
    """On a dicode, zeros say that the tracks stay as they were. Only the first window knows how."""
    design = Design("dicode", iti=0, symbols_per_clock=1, window=16, overlap=8, adc_bits=12)
    codes = np.zeros((60, 2), dtype=int)
    codes[0] = 2 / formats_of(design).adc_step  # both tracks go from −1 to +1
    decided = whole(GoldenModel(design), codes)
    assert (decided[:24] == 1).all() and (decided[24:] == -1).all()
    codes[36] = -codes[0]  # they go back, which the second window can explain only from +1
    assert whole(GoldenModel(design), codes)[:, 0].tolist() == [1] * 36 + [-1] * 24


def test_the_output_comes_a_window_at_a_time_however_it_is_pushed():
    codes, model = noisy_codes(WIDE, 0, 70, 0), GoldenModel(WIDE)
    pieces = [model.push(codes[n : n + 1]) for n in range(70)]
    assert {n: len(piece) for n, piece in enumerate(pieces) if len(piece)} == {
        32: 24,
        48: 16,
        64: 16,
    }
    assert (np.concatenate([*pieces, model.finish()]) == whole(model, codes)).all()
    assert model.finish().shape == (0, 2)


@pytest.mark.parametrize(
    ("target", "trellis", "window", "overlap"),
    [("minphase1", "4,2,2", 976, 24), ("epr4", "4,3,2", 3952, 72)],
)
def test_the_lengths_follow_from_the_channel_alone(target, trellis, window, overlap):
    for symbols in (1, 8):
        formats = formats_of(Design(target, trellis=trellis, symbols_per_clock=symbols))
        assert (formats.window, formats.overlap) == (window, overlap)


def test_the_metrics_hold_both_kinds_of_start():
    for trellis in ("1,1", "2,1", "3,2", "4,4"):
        design = pinned(WIDE.replace(trellis=trellis))
        plain = design.replace(symbols_per_clock=None)
        bounds = [formats_of(plain.replace(free_start=free)).metric_bound for free in (False, True)]
        assert formats_of(design).metric_bound == max(bounds)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"symbols_per_clock": 3}, "1, 2, 4 or 8"),
        ({"symbols_per_clock": 0}, "symbols_per_clock"),
        ({"window": 64}, "only to a design with symbols_per_clock"),
        ({"symbols_per_clock": 1, "window": 100}, "multiple of 8"),
        ({"symbols_per_clock": 1, "overlap": 0}, "overlap"),
        ({"symbols_per_clock": 2, "equaliser": "1,0,0,1", "oversampling": 2}, "one serial loop"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        Design(**options)
