"""Any bytes give a result or an InputError."""

import io
import warnings
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat, wavfile

from rsse.design import OPTIONS, Design
from rsse.errors import DesignWarning, InputError
from rsse.files.captures import read_bits, read_capture
from rsse.files.designs import load_design

VALUES = np.random.default_rng(3).integers(-99, 99, (70, 2)) / 10
TOKENS = [
    *["0", "1", "-1", "2.5", "1,5", "1e9", "e", "nan", "inf", "a", "NA", "#N/A", "10:00:00", "//"],
    *"−#%'\",;|.",
    *[" ", "\t", "\n", "\n", "\r", "\0", "\xa0", "\ufeff", "\x1c", "٣", "1,2\n", "1," * 70],
]
TOML_VALUES = [
    *["0", "-1", "4", "0.3", "1e308", "1e-320", "nan", "inf", "true", "2024-05-06", "10:00:00"],
    *["[]", "[[1]]", "[1,2]", "[0,0]", "{}", "{a=1}"],
    *['""', '"ml"', '"pr2"', '"pmr:nan"', '"1,2"', '["a"]', "[1e308,1e-308]", "0x" + "f" * 5000],
]


def written(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def save_hdf5(stream):
    import h5py

    with h5py.File(stream, "w") as file:
        file.create_dataset("x", data=VALUES, compression="gzip")


@st.composite
def damaged(draw, *originals):
    data = bytearray(draw(st.sampled_from(originals)))
    patches = st.binary(max_size=4) | st.sampled_from(TOKENS).map(str.encode)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, min(len(data), 260)) | st.integers(0, len(data)))
        patch = draw(patches)
        data[start : start + draw(st.sampled_from([len(patch)] * 4 + [0, 1, len(data)]))] = patch
    return bytes(data)


TABLES = st.one_of(
    st.binary(max_size=200),
    st.builds(
        str.encode,
        st.lists(st.sampled_from(TOKENS), max_size=40).map("".join),
        st.sampled_from(["utf-8", "utf-16"]),
    ),
    damaged(
        written(lambda f: np.savetxt(f, VALUES[:20], "%.1f", ",", header="a,b", comments="")),
        written(lambda f: np.savetxt(f, VALUES.T, "%.1f")),
        written(lambda f: np.savetxt(f, VALUES[:5].T, '"%.1f"', ";")),
    ),
    damaged(
        written(lambda f: wavfile.write(f, 8000, VALUES[:5].astype("i2"))),
        written(lambda f: np.save(f, VALUES[:5])),
        written(lambda f: np.savez(f, x=VALUES[:5].T)),
        written(lambda f: np.savez_compressed(f, x=VALUES[:5], y=1)),
    ),
)
MATLAB = damaged(
    written(lambda f: savemat(f, {"x": VALUES[:5]}, format="4")),
    written(lambda f: savemat(f, {"x": VALUES[:5]})),
    written(lambda f: savemat(f, {"s": {"x": VALUES[:5], "c": np.array([1, "a"], object)}})),
    written(lambda f: savemat(f, {"x": VALUES[:5]}, do_compression=True)),
    *([written(save_hdf5)] if find_spec("h5py") else []),
)
DESIGNS = st.one_of(
    st.binary(max_size=100),
    damaged(b'version = 1\ntarget = [1.0, 2.0, 1.0]\niti = 0.3\ntrellis = "4,2"\ngain = [1, 2]\n'),
    st.dictionaries(
        st.sampled_from([*OPTIONS, "version"]), st.sampled_from(TOML_VALUES), max_size=2
    ).map(lambda keys: "".join(f"{key} = {value}\n" for key, value in keys.items()).encode()),
)


def outcome(read, path, data):
    """Return what `read` makes of `data`, or None after an error fit to show a user."""
    path.write_bytes(data)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DesignWarning)
        try:
            return read(path)
        except InputError as error:
            assert str(error).startswith(str(path)) and str(error).isprintable()
            return None


def check_table(path, data, read=read_capture):
    if (values := outcome(read, path, data)) is not None:
        assert values.shape[1:] == (2,) and len(values) and np.isfinite(values).all()


@settings(max_examples=300)
@given(data=TABLES, read=st.sampled_from([read_capture, read_bits]))
def test_text_and_numpy_files(tmp_path, data, read):
    check_table(tmp_path / "fuzz", data, read)


@pytest.mark.slow
@settings(max_examples=150)
@given(data=MATLAB)
def test_matlab_files(tmp_path, data):
    check_table(tmp_path / "fuzz.mat", data)


@settings(max_examples=200)
@given(data=DESIGNS)
def test_design_files(tmp_path, data):
    assert isinstance(outcome(load_design, tmp_path / "fuzz.toml", data), Design | None)


@settings(max_examples=150)
@given(
    rows=st.integers(3, 70),
    row=st.sampled_from(["{a}|{b}", "{n}|{a}|{b}", '"{a}"|"{b}"', " {a}| {b}|"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    form=st.sampled_from(["g", ".1f", "+.3e"]),
    preamble=st.sampled_from(["", "# 1,2\n", "Run 700\n\n", "Gain: 2, range 5\nleft|right\n"]),
    damage=st.sampled_from([None, "", "NaN", "n/a", "#N/A", "1.2.3x", "-", "1e"]),
    place=st.integers(0, 139),
)
def test_a_table_is_read_exactly_or_its_damage_is_seen(
    tmp_path, rows, row, marks, form, preamble, damage, place
):
    cells = [[format(value, form) for value in pair] for pair in VALUES[:rows]]
    if damage is not None:
        cells[place // 2 % rows][place % 2] = damage
    lines = "".join(row.format(n=n, a=a, b=b) + "\n" for n, (a, b) in enumerate(cells))
    text = (preamble + lines).replace(".", marks[1]).replace("|", marks[0])
    values = outcome(read_capture, tmp_path / "table", text.encode())
    np.testing.assert_array_equal(values, VALUES[:rows] if damage is None else None)
