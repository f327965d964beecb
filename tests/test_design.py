import ast
import inspect
import subprocess
import sys

import numpy as np
import pytest

import rsse
from rsse import Design, DesignWarning, InputError


@pytest.mark.parametrize("text", ["4,2,2", "[4, 2, 2]", " 4 2 2 ", "(4,2,2)", [4, 2, 2]])
def test_ways_to_write_a_trellis(text):
    assert list(Design(trellis=text).trellis) == [4, 2, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": "epr5"}, "did you mean 'epr4'"),
        ({"target": "1"}, "2 to 6 taps"),
        ({"target": "1,1,1,1,1,1,1"}, "2 to 6 taps"),
        ({"target": "0,1"}, "h0"),
        ({"target": "1,,2"}, "not a list of taps"),
        ({"target": "1,nan"}, "finite"),
        ({"target": "1e200,1"}, "largest target tap"),
        ({"target": "pmr:x"}, "density"),
        ({"target": "pmr:0"}, "density"),
        ({"target": "pr2", "taps": 4}, "only pmr"),
        ({"iti": 1}, "below 1"),
        ({"iti": -0.1}, "iti"),
        ({"iti": "0.1"}, "number"),
        ({"iti": 0.6, "iti_offset": -0.4}, "below 1"),
        ({"trellis": "2,4,4"}, "must not increase"),
        ({"trellis": "4,2"}, "needs 3"),
        ({"trellis": "5,2,2"}, "from 1 to 4"),
        ({"trellis": "4,2,x"}, "not 'ml' or a list"),
        ({"trellis": 422}, "not 'ml' or a list"),
        ({"adc_bits": 1}, "adc_bits must be from 2 to 16"),
        ({"adc_bits": 6.5}, "whole number"),
        ({"depth": 3}, "depth must be from 4 to 256"),
        ({"metric_step": 0}, "metric_step"),
        ({"gain": "1,0"}, "zero"),
        ({"offset": (1, 2, 3)}, "one a head"),
        ({"free_start": "yes"}, "true or false"),
        ({"target": "1,0,0,1;1,2,3"}, "2×2 matrices"),
        ({"target": [[1, 2], [3, 4]]}, "2×2 matrices"),
        ({"target": "1,2,2,4;1,0,0,1"}, "singular"),
        ({"target": "0,1,1,0;0,1,1,0"}, "own track"),
        ({"target": "1,0,0,1;1,0,0,inf"}, "finite"),
        ({"target": "1,0,0,1;1,0,0,1", "iti": 0.2}, "holds its own interference"),
        ({"llr_bits": 5}, "only to a design with soft"),
        ({"soft": True, "llr_window": 3}, "llr_window must be from 4"),
        ({"equaliser_delay": 2}, "only to a design with equaliser"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        Design(**options)


def test_a_plain_channel_written_as_matrices_is_the_same_detector():
    plain = Design("pr2", iti=0.25, iti_offset=0.125, trellis="3,2")
    matrix = plain.replace(target=np.multiply.outer([1, 2, 1], [[1, 0.125], [0.375, 1]]))
    samples, _ = rsse.readback(plain, 5, 500)
    assert rsse.readback(matrix, 5, 500)[0] == pytest.approx(samples)
    assert np.array_equal(rsse.detect(matrix, samples), rsse.detect(plain, samples))


def test_switching_a_part_off_drops_its_options():
    design = Design(soft=True, llr_bits=6, equaliser=[np.eye(2)] * 3, equaliser_delay=1)
    assert design.replace(soft=False, equaliser=None) == Design()


def test_replace_names_a_misspelt_option():
    with pytest.raises(InputError, match="did you mean 'adc_bits'"):
        Design().replace(adcbits=6)


@pytest.mark.parametrize(
    ("density", "published", "length"),
    [(1.3, [1, 1.599, 1.051, 0.423, 0.130], 4), (1.5, [1, 1.934, 1.615, 0.844, 0.335, 0.113], 5)],
)
def test_targets_from_recording_density(density, published, length):
    assert Design(f"pmr:{density}", taps=len(published)).target == pytest.approx(
        published, abs=6e-4
    )
    assert len(Design(f"pmr:{density}").target) == length  # the paper's own lengths


def test_a_density_too_high_for_six_taps_warns():
    with pytest.warns(DesignWarning, match="keep only"):
        Design("pmr:2.5")


@pytest.mark.parametrize("name", rsse.__all__)
def test_every_public_name_has_a_docstring_in_its_source(name):
    """A dataclass without one is given a `__doc__` that only repeats its signature."""
    (definition,) = ast.parse(inspect.getsource(getattr(rsse, name))).body
    assert ast.get_docstring(definition)


def test_detecting_loads_neither_matplotlib_nor_cocotb():
    code = "import sys, rsse; rsse.detect; print({'matplotlib', 'cocotb'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.slow
def test_a_type_checker_sees_the_public_names(tmp_path):
    (tmp_path / "user.py").write_text(
        "import rsse\n"
        "design = rsse.Design('epr4', trellis='4,2,2', gain=0.5)\n"
        "reveal_type(design.trellis.states)\n"
        "rsse.Design(adc_bits='8')\n"
        "rsse.detcet\n" + "".join(f"reveal_type(rsse.{name})\n" for name in rsse.__all__)
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "user.py"]
    lines = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True
    ).stdout.splitlines()
    assert [line.split(":")[1] for line in lines if "error:" in line] == ["4", "5"]
    assert lines[0].endswith('int"')
    assert not [line for line in lines if line.endswith('"Any"')]
