"""NumPy and MATLAB files, written by NumPy and SciPy."""

import gzip
import io
import pickle
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from rsse.errors import DesignWarning, InputError, ToolError
from rsse.files.captures import read_bits, read_capture
from rsse.files.source import Source

pytestmark = pytest.mark.usefixtures("short_pieces")

VALUES = np.random.default_rng(2).integers(-100, 100, (70_000, 2)).astype(float)
TIME = np.arange(len(VALUES)) * 1e-9


def npy_header(shape, descr="<f8"):
    stream = io.BytesIO()
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("save", [np.save, np.savez])
def test_each_layout(tmp_path, order, transposed, timed, save):
    array = np.column_stack([TIME, VALUES]) if timed else VALUES
    with (tmp_path / "A.NPY").open("wb") as stream:
        save(stream, np.asarray(array.T if transposed else array, order=order))
    samples = read_capture(tmp_path / "A.NPY")
    np.testing.assert_array_equal(samples, VALUES)
    assert samples.flags.writeable


@pytest.mark.parametrize("dtype", ["i1", ">i2", "<i8", "f2", ">f4", "g"])
def test_each_number_type(tmp_path, dtype):
    np.save(tmp_path / "a.npy", VALUES[:50].astype(dtype))
    np.testing.assert_array_equal(read_capture(tmp_path / "a.npy"), VALUES[:50])


def test_two_by_two_has_a_row_a_symbol_and_booleans_are_bits(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[True, True], [False, True]]))
    assert read_bits(tmp_path / "a.npy").tolist() == [[1, 1], [-1, 1]]


def test_only_the_first_symbols(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    np.testing.assert_array_equal(read_capture(tmp_path / "a.npy", 7), VALUES[:7])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[1, 2], [3, np.nan], [5, 6]]), r"row 2 \(index 1\): nan is not a finite"),
        (np.array([[1, 2, np.inf], [4, 5, 6]]), r"column 3 \(index 2\): inf"),
        (np.zeros(9), r"shape \(9,\)"),
        (np.zeros((0, 2)), r"shape \(0, 2\)"),
        (np.zeros((9, 2, 2)), r"shape \(9, 2, 2\)"),
        (np.zeros((9, 1)), "only one column"),
        (np.zeros((9, 4)), "4 columns.*--columns"),
        (np.zeros((9, 2), complex), "complex128"),
        (np.array([["1", "2"]]), "real numbers"),
    ],
)
def test_bad_arrays(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        read_capture(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy_header((4, 2)) + bytes(60), "cut off.*64 bytes, and there are 60"),
        ((npy_header((4, 2)) + bytes(64)) * 2, "more after its array"),
        (npy_header((10**12, 2)) + bytes(64), "cut off"),
        (npy_header((-1, -2)) + bytes(16), "damaged"),
        (b"\x93NUMPY\2\0\xff\xff\xff\xff{", "damaged"),
        (b"PK\3\4 and no more", "damaged"),
        (gzip.compress(b"1,2\n", mtime=0), "unpack it"),
        (bytes(100), "is binary"),
    ],
)
def test_damage_is_refused_without_allocating(tmp_path, data, message):
    (tmp_path / "a.npy").write_bytes(data)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_capture(tmp_path / "a.npy")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("symbols", "message"), [(2 * 10**8, "too many to hold"), (2 * 10**10, "the limit is")]
)
def test_a_file_past_a_limit_is_refused_from_its_header(tmp_path, symbols, message):
    with (tmp_path / "a.npy").open("wb") as stream:
        stream.truncate(stream.write(npy_header((symbols, 2), "|i1")) + 2 * symbols)  # sparse
    with pytest.raises(InputError, match=message):
        read_capture(tmp_path / "a.npy")
    (tmp_path / "a.npy").unlink()


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    objects = np.array([[Marker(), Marker()]])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", objects)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(InputError, match="pickle"):
            read_capture(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


def test_npz_variables(tmp_path):
    path = tmp_path / "a.npz"
    np.savez_compressed(path, samples=VALUES, rate=1e9, time=TIME, note="run 7")
    np.testing.assert_array_equal(read_capture(path), VALUES)

    np.savez(path, a=VALUES[:, 0], b=VALUES[None, :, 1], mixing=np.eye(2))
    np.testing.assert_array_equal(read_capture(Source(path, variable="a,b")), VALUES)
    for variable, message in [
        (None, r"'a' \(70000,\).*--variable A,B"),
        ("mixng", "did you mean 'mixing'"),
        ("a,mixing", "two vectors"),
    ]:
        with pytest.raises(InputError, match=message):
            read_capture(Source(path, variable=variable))


def test_a_workbook_is_named_as_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match="save it as CSV"):
        read_capture(tmp_path / "a.xlsx")


def test_a_folder_is_named_as_one(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_capture(tmp_path)


@pytest.mark.parametrize("options", [{"format": "4"}, {"do_compression": True}])
@pytest.mark.usefixtures("no_child")
def test_mat_versions(tmp_path, options):
    variables = {"rate": 1e9, "samples": VALUES.T, "note": "run 7"}
    savemat(tmp_path / "A.MAT", variables, appendmat=False, **options)
    np.testing.assert_array_equal(read_capture(tmp_path / "A.MAT"), VALUES)


def test_mat_needs_no_module_that_windows_lacks(tmp_path, monkeypatch):
    (tmp_path / "resource.py").write_text("raise ModuleNotFoundError('resource')")
    monkeypatch.syspath_prepend(tmp_path)  # which the child process inherits
    savemat(tmp_path / "a.mat", {"x": VALUES[:9]})
    np.testing.assert_array_equal(read_capture(tmp_path / "a.mat"), VALUES[:9])


def test_mat_73_without_h5py_gives_the_install_command(tmp_path, monkeypatch):
    (tmp_path / "h5py.py").write_text("raise ModuleNotFoundError('h5py')")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3".ljust(512, b"\0") + b"\x89HDF\r\n\x1a\n")
    with pytest.raises(ToolError, match=r"(?s)MATLAB 7\.3 file.* pip install .*rsse\[hdf5\]"):
        read_capture(tmp_path / "a.mat")


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("no_child")
def test_mat_sparse_logical_arrays(tmp_path):
    bits = VALUES[:9] > 0
    savemat(path := tmp_path / "a.mat", {"x": VALUES[:9], "bits": csc_array(bits)})
    np.testing.assert_array_equal(read_capture(Source(path, variable="x")), VALUES[:9])
    np.testing.assert_array_equal(read_bits(Source(path, variable="bits")), 2 * bits - 1)


@pytest.mark.usefixtures("no_child")
def test_a_sparse_matrix_is_read_only_by_name(tmp_path):
    savemat(path := tmp_path / "a.mat", {"x": VALUES[:9], "y": csc_array(VALUES[9:18])})
    np.testing.assert_array_equal(read_capture(path), VALUES[:9])
    np.testing.assert_array_equal(read_capture(Source(path, variable="y")), VALUES[9:18])


@pytest.mark.parametrize(("holder", "name"), [("cell", "<cell-element>"), ("scalar struct", "v")])
def test_octave_matrices_that_share_a_name_spoil_no_other(saved, holder, name):
    def matrix(name, rows):
        return f"# name: {name}\n# type: matrix\n# rows: 3\n# columns: 2\n{rows}\n\n"

    inner = f"# name: c\n# type: {holder}\n" + matrix(name, " 0 0\n" * 3)
    text = "# Created by Octave 9\n" + 2 * inner + matrix("y", " 1 -2\n -3 4\n 5 0\n")
    assert read_capture(saved(text, variable="y")).tolist() == [[1, -2], [-3, 4], [5, 0]]
    with pytest.raises(InputError, match=r"two matrices named 'v'|has no array"):
        read_capture(saved(text, variable=name))


def test_octave_text_with_several_variables(saved):
    a, b = ("".join(f" {value:g}\n" for value in head) for head in VALUES[:9].T)
    text = (
        "# Created by Octave 9\n# name: rate\n# type: scalar\n1e9\n\n\n"
        f"# name: a\n# type: matrix\n# rows: 9\n# columns: 1\n{a}\n\n"
        f"# name: b\n# type: matrix\n# rows: 9\n# columns: 1\n{b}\n\n"
        f"# name: codes\n# type: int8 matrix\n# ndims: 2\n 9 2\n{a}{b}\n\n"
    )
    for variable in ("a,b", "codes"):
        np.testing.assert_array_equal(read_capture(saved(text, variable=variable)), VALUES[:9])
    with pytest.raises(InputError, match="cut off"):
        read_capture(saved(text[:-12], variable="codes"))


CODES = np.random.default_rng(5).normal(0, 30, (70_000, 2)).round().clip(-128, 127)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("raw", "dtype", "scale"),
    [
        *[("int8", "i1", 1), ("int16", "<i2", 1), ("int16", "<i2", 256), ("int32", "<i4", 99)],
        *[("float32", "<f4", 0.125), ("float64be", ">f8", 0.1), (">i2", ">i2", 9)],
    ],
)
def test_bare_samples(tmp_path, raw, dtype, scale):
    (CODES * scale).astype(dtype).tofile(tmp_path / "a")
    np.testing.assert_array_equal(read_capture(Source(tmp_path / "a", raw=raw)), CODES * scale)
    with pytest.raises(InputError, match="--raw"):
        read_capture(tmp_path / "a")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("raw", "dtype"), [("int8", "u1"), ("int16be", ">u2")])
def test_unsigned_bare_samples_read_as_signed_are_told(tmp_path, raw, dtype):
    scale = 256 ** (np.dtype(dtype).itemsize - 1)
    ((CODES + 128) * scale).astype(dtype).tofile(path := tmp_path / "a")
    with pytest.warns(DesignWarning, match=f"give --raw u{raw}$"):
        read_capture(Source(path, raw=raw))
    open_eye = (100 * np.sign(CODES) + CODES // 8) * scale
    open_eye.astype(dtype.replace("u", "i")).tofile(path)
    np.testing.assert_array_equal(read_capture(Source(path, raw=raw)), open_eye)


def test_bare_complex_samples_hold_both_heads(tmp_path):
    (CODES @ [1, 1j]).astype("<c8").tofile(tmp_path / "a")
    np.testing.assert_array_equal(read_capture(Source(tmp_path / "a", raw="complex64")), CODES)


def test_bare_samples_may_begin_like_another_format(tmp_path):
    (tmp_path / "a").write_bytes(b"\x1f\x8b\x80\x02")
    assert read_capture(Source(tmp_path / "a", raw="int8")).tolist() == [[31, -117], [-128, 2]]


@pytest.mark.parametrize(
    ("data", "raw", "message"),
    [
        (CODES.astype("<i2").tobytes()[:-2], "int16", "a symbol takes 4 bytes.*2 over"),
        ((CODES * 9).astype(">i2").tobytes(), "int16", "give --raw int16be"),
        (CODES.astype(">f4").tobytes(), "float32", "give --raw float32be"),
        ((CODES / 7).astype(">f4").tobytes(), "float32", "give --raw float32be"),
        (CODES.astype("<i2").tobytes(), "float32", "does not look like float32"),
        (npy_header((4, 2)) + bytes(64), "float64", "--raw does not apply"),
        (b"1,2\n3,4\n", "int8", "--raw does not apply"),
        (bytes(8), "object", "--raw takes int8"),
        (b"", "int8", "is empty"),
    ],
)
def test_bad_bare_samples(tmp_path, data, raw, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_capture(Source(tmp_path / "a", raw=raw))


def test_word_bits_sign_an_array(tmp_path):
    np.save(path := tmp_path / "a.npy", (CODES * 16 % 4096).astype("u2"))
    np.testing.assert_array_equal(read_capture(Source(path, word_bits=12)), CODES * 16)
    with pytest.warns(DesignWarning, match="--word-bits 12"):
        read_capture(path)


def test_mat_struct_fields(tmp_path):
    channels = {f"ch{n}": {"data": VALUES[:, n], "unit": "V"} for n in (0, 1)}
    savemat(path := tmp_path / "a.mat", channels)
    np.testing.assert_array_equal(read_capture(Source(path, variable="ch0.data,ch1.data")), VALUES)
    with pytest.raises(InputError, match=r"a\.mat: holds 2 arrays.*'ch0\.data'.*--truth-variable"):
        read_bits(path)


@pytest.mark.parametrize(
    ("offset", "patch", "message"),
    [
        (160, struct.pack("<i", 2**31 - 1), "over 400,000,000 values"),  # the row count
        (176, struct.pack("<i", 60_000), "damaged"),  # the type code, which SciPy trusts
    ],
)
def test_damaged_mat(tmp_path, offset, patch, message):
    savemat(path := tmp_path / "a.mat", {"x": VALUES[:9]})
    with path.open("r+b") as stream:
        stream.seek(offset)
        stream.write(patch)
    with pytest.raises(InputError, match=message):
        read_capture(path)


@pytest.mark.parametrize("dtype", ["u2", "f4", ">f4", "i4"])
def test_narrow_types_give_exact_doubles(tmp_path, dtype):
    words = np.random.default_rng(6).integers(0, 2**16, (50, 2)) * (1 if dtype == "u2" else 255)
    words += (dtype == "i4") * (2**30 + 1)
    np.save(tmp_path / "a.npy", words.astype(dtype))
    samples = read_capture(Source(tmp_path / "a.npy", unsigned=True))
    assert samples.dtype == float and samples.tolist() == words.tolist()
