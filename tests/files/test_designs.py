import tomllib

import pytest

from rsse.design import Design
from rsse.errors import InputError
from rsse.files.designs import load_design, save_design

TEXT = '# Kopf ä, 5 µV\ntarget = "pr2"\niti = 0.3\ntrellis = [4, 2]\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(tmp_path, encoding, newline):
    (path := tmp_path / "d.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_design(path) == Design("pr2", iti=0.3, trellis="4,2")


def test_a_saved_design_reads_back_equal(tmp_path):
    design = Design(
        [1, -1 / 3, 0], iti_offset=-0.05, free_start=True, depth=20, gain=(1e-7, -2), offset=0.1
    )
    save_design(design, path := tmp_path / "d.toml")
    assert load_design(path) == design
    assert tomllib.loads(path.read_text())["version"] == 4


@pytest.mark.parametrize(
    "options",
    [
        {"target": "1,0.1,1e-7,-1;0.5,0,0,0.4"},
        {"equaliser": "1,0,0,1;0.25,-3e-9,0,0", "equaliser_delay": 1, "weight_bits": 7},
        {"soft": True, "snr_db": 0, "llr_shift": 0},
    ],
)
def test_matrices_and_soft_options_read_back_equal(tmp_path, options):
    save_design(Design(**options), path := tmp_path / "d.toml")
    assert load_design(path) == Design(**options)


def test_an_ml_design_stays_ml_under_another_target(tmp_path):
    save_design(Design("pr2"), path := tmp_path / "d.toml")
    assert load_design(path, target="epr4").trellis.subsets == (4, 4, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trelis = [4, 2]", "unknown key 'trelis': did you mean 'trellis'"),
        ("adc-bits = 6", "did you mean 'adc_bits'"),
        ("verison = 1", "did you mean 'version'"),
        ("[channel]\niti = 0.1", "'channel' is a table"),
        ('iti = "high"', "iti must be a number"),
        ("depth = 2.5", "depth must be a whole number"),
        ("iti = 0.1\ntarget = epr4", "line 2.*'target = epr4'"),
        ("iti = 0,3", "line 1"),
        ("version = 5", "version 5 is not known"),
        ("version = true", "version must be an integer"),
        ('version = "3"', "without quotes, not '3'"),
        ("", "sets no design option"),
        ("iti = " + "[" * 5000, "not a TOML design file"),
        ("iti = " + "9" * 5000, "not a TOML design file"),
        ("a." * 200_000 + "a = 1", "not a TOML design file"),
        ("#" * 2**21, "at most 1,048,576 bytes"),
    ],
    ids=lambda text: text[:20],
)
def test_each_fault_is_named(tmp_path, text, message):
    (path := tmp_path / "d.toml").write_text(text)
    with pytest.raises(InputError, match=rf"d\.toml: .*{message}"):
        load_design(path)
