"""A target or an ITI cannot change under the equaliser that was designed for it."""

import numpy as np
import pytest

from rsse import Design, InputError, load_design, save_design
from rsse.channel import responses
from rsse.fit.equaliser import design_for_medium
from rsse.medium import Medium

FITTED = design_for_medium(Medium(t50=1.2, iti=0.2), 10, 5, 3)
PER_HEAD_WEIGHTS = "1,0,0,1;-0.3,0,0,-0.3"


@pytest.mark.parametrize(
    ("design", "changes"),
    [
        (FITTED, {"target": "pr2"}),
        (FITTED, {"target": "pmr:1.2", "iti": 0.2}),
        (FITTED, {"target": np.multiply(FITTED.target, 2)}),
        (FITTED.replace(oversampling=2), {"target": "pr2"}),
        (Design("pr2", equaliser=PER_HEAD_WEIGHTS), {"target": "1,1,1"}),
        (Design("pr2", equaliser="1,-0.1,-0.1,1"), {"iti": 0.3}),
        (Design("pr2", equaliser="1,-0.1,-0.1,1"), {"iti_offset": 0.05}),
    ],
)
def test_an_override_under_the_equaliser_is_refused(tmp_path, design, changes):
    save_design(design, path := tmp_path / "design.toml")
    with pytest.raises(InputError, match="cannot change under the design's equaliser"):
        design.replace(**changes)
    with pytest.raises(InputError, match="cannot change under the design's equaliser"):
        load_design(path, **changes)


def test_an_override_that_the_equaliser_does_not_depend_on_is_accepted():
    assert FITTED.replace(target=FITTED.target) == FITTED
    assert Design("pr2", equaliser=PER_HEAD_WEIGHTS).replace(iti=0.3).iti == 0.3
    mixed = Design("1,0.7", iti=0.3, iti_offset=0.1, equaliser="1,-0.1,-0.1,1")
    assert mixed.replace(target=responses(mixed)).iti == 0
    for design, changes in [
        (Design("dicode", equaliser="0,0,0,0;2,0,0,2"), {}),
        (FITTED, {"equaliser": None}),
        (FITTED, {"equaliser": PER_HEAD_WEIGHTS, "equaliser_delay": 0}),
    ]:
        assert design.replace(target="pr2", trellis="ml", **changes).target == (1, 2, 1)


@pytest.mark.parametrize(
    "command",
    [
        "registers design.toml",
        "detect capture.npy --design design.toml",
        "export core --design design.toml",
        "readback -o out.npy --medium t50=1.2 --design design.toml",
        "ber --snr 10 --medium t50=1.2 --design design.toml",
        "wordlength --design design.toml",
    ],
)
def test_each_command_refuses_it(cli, command):
    save_design(FITTED, "design.toml")
    outcome = cli(*command.split(), "--target=pmr:1.2", "--iti=0.2")
    assert outcome.status == 2 and "cannot change under the design's equaliser" in outcome.err
