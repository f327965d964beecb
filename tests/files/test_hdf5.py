"""HDF5 and MATLAB 7.3 files, written by h5py."""

import tarfile

import numpy as np
import pytest

from rsse import InputError, Source, read_capture

h5py = pytest.importorskip("h5py", reason="h5py has no build for Python 3.15")

VALUES = np.random.default_rng(2).integers(-100, 100, (50, 2)).astype(float)


def save_v73(path, **variables):
    """Write what MATLAB's `save -v7.3` does: HDF5 behind a banner, with each array transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=value.T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def test_mat_73_keeps_matlabs_rows(tmp_path):
    save_v73(tmp_path / "a.mat", samples=np.array([[1.0, 2], [3, 4]]), rate=np.ones((1, 1)))
    assert read_capture(tmp_path / "a.mat").tolist() == [[1, 2], [3, 4]]


@pytest.mark.usefixtures("no_child")
def test_mat_73_empty_arrays_are_not_zeros(tmp_path):
    def add_empty(*names):
        with h5py.File(path, "a") as file:
            for name in names:  # MATLAB stores the dimensions in place of the values
                attributes = file.create_dataset(name, data=np.zeros(2, "u8")).attrs
                attributes.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=np.uint8(1))

    save_v73(path := tmp_path / "a.mat")
    add_empty("a", "b")
    for variable in (None, "a,b"):
        with pytest.raises(InputError, match="empty"):
            read_capture(Source(path, variable=variable))
    save_v73(path, samples=VALUES[:9])
    add_empty("a")
    np.testing.assert_array_equal(read_capture(path), VALUES[:9])


@pytest.mark.usefixtures("no_child")
@pytest.mark.parametrize("block_size", [512, 2048, 1 << 17])
@pytest.mark.parametrize("fill", [b"", b"1,2\n"])
def test_a_user_block_is_skipped_and_transposes_nothing(tmp_path, block_size, fill):
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=block_size) as file:
        file["x"] = [[1.0, 2], [3, 4]]
    with path.open("r+b") as stream:
        stream.write(fill * (block_size // 4))
    assert read_capture(path).tolist() == [[1, 2], [3, 4]]


def test_a_tar_header_is_no_user_block(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = VALUES
    with tarfile.open(tmp_path / "a.tar", "w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(tmp_path / "a.h5", "a.h5")
    with pytest.raises(InputError, match="is an archive"):
        read_capture(tmp_path / "a.tar")


@pytest.mark.parametrize("swmr", [False, True])
def test_an_open_writer_is_named(tmp_path, swmr):
    with h5py.File(path := tmp_path / "a.h5", "w", libver="latest" if swmr else None) as file:
        file["x"] = VALUES
        if swmr:  # this releases the lock, and leaves a flag in the superblock
            file.swmr_mode = True
        with pytest.raises(InputError, match="open for writing: close it"):
            read_capture(path)


@pytest.mark.usefixtures("no_child")
def test_an_unknown_filter_is_named(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        options = {"chunks": VALUES.shape, "compression": 32015, "allow_unknown_filter": True}
        dataset = file.create_dataset("x", VALUES.shape, float, **options)
        dataset.id.write_direct_chunk((0, 0), b"compressed")
        file["y"] = VALUES
    with pytest.raises(InputError, match=r"'x' needs HDF5 filter 32015.*not installed"):
        read_capture(Source(path, variable="x"))
    np.testing.assert_array_equal(read_capture(Source(path, variable="y")), VALUES)
