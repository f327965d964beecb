"""The child process of `rsse.files.matlab`: copies each chosen variable to an `.npy` file."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rsse import limits
from rsse.errors import InputError
from rsse.files.matlab import BAD_INPUT, NO_H5PY
from rsse.files.signatures import is_hdf5
from rsse.files.source import Part, fault, shown
from rsse.files.variables import Shape, choose_variables

_NUMERIC = ("double", "single", "logical", "int", "uint")


def _choose(source: Part, shapes: dict[str, Shape]) -> list[str]:
    names = choose_variables(source, shapes)
    for name in names:
        if math.prod(shapes[name]) > limits.MATLAB_VALUES:
            size = f"{name} has shape {shapes[name]}, over {limits.MATLAB_VALUES:,} values"
            raise fault(source, f"{size}: save it as .npy or text")
    return names


def _fields(name: str, value: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the numeric arrays inside a struct, as `name.field`."""
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", np.asarray(value[field].item()))
    elif value.dtype.kind in "biufc":
        yield name, value


def _load_classic(source: Part, path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat
    from scipy.sparse import issparse

    def load(names: list[str]) -> dict[str, np.ndarray]:
        if not names:
            return {}
        loaded = loadmat(str(path), appendmat=False, variable_names=names, spmatrix=False)
        return dict(field for name in names for field in _fields(name, loaded[name]))

    try:
        listing = whosmat(str(path), appendmat=False)
    except TypeError:  # an object, such as a string or a table, has no shape for SciPy to list
        listing = []
        with path.open("rb") as stream:
            for _, variable in varmats_from_mat(stream):
                with suppress(TypeError):
                    listing += whosmat(variable)
    fields = load([name for name, shape, kind in listing if (kind, shape) == ("struct", (1, 1))])
    kinds = (*_NUMERIC, "sparse") if source.variable else _NUMERIC  # seldom a capture, unless named
    shapes = {name: shape for name, shape, kind in listing if kind.startswith(kinds)}
    shapes.pop("__function_workspace__", None)  # MATLAB's own store for tables and objects
    names = _choose(source, shapes | {name: value.shape for name, value in fields.items()})
    fields |= load([name for name in names if name not in fields])
    chosen: dict[str, Any] = {name: fields[name] for name in names}
    return {name: value.toarray() if issparse(value) else value for name, value in chosen.items()}


def _read_dataset(source: Part, name: str, dataset: Any) -> np.ndarray:
    from h5py import h5z

    try:
        return np.asarray(dataset)
    except OSError:
        pipeline = dataset.id.get_create_plist()
        for code, _, _, label in map(pipeline.get_filter, range(pipeline.get_nfilters())):
            if not h5z.filter_avail(code):
                description = f" {shown(label.decode(errors='replace'))}" if label else ""
                raise fault(
                    source,
                    f"its array {shown(name)} needs HDF5 filter {code}{description}, which is not "
                    "installed: set HDF5_PLUGIN_PATH to that filter's directory, or save the array "
                    "with gzip or no compression",
                ) from None
        raise


def _load_hdf5(source: Part, path: Path) -> dict[str, np.ndarray]:
    try:
        import h5py
    except ImportError:
        sys.exit(NO_H5PY)
    found = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not name.startswith("#"):
            kind = np.asarray(item.attrs.get("MATLAB_class", "double"), dtype=str).item()
            sparse = "MATLAB_sparse" in item.parent.attrs  # its parts are not its values
            if kind.startswith(_NUMERIC) and not (sparse or item.external or item.is_virtual):
                found[name.replace("/", ".")] = item

    def shape(item: Any) -> Shape:
        # In place of an empty array MATLAB stores its dimensions.
        empty = item.shape is None or np.any(item.attrs.get("MATLAB_empty", 0))
        return (0, 0) if empty else item.shape[::order]

    with path.open("rb") as stream:
        # MATLAB stores columns first, so HDF5 sees each of its arrays transposed.
        order = -1 if stream.read(6) == b"MATLAB" else 1
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        if isinstance(error, BlockingIOError) or "already open for write" in str(error):
            remedy = "close it in the program that writes it. If that has crashed, run h5clear -s"
            raise fault(source, f"is an HDF5 file that is open for writing: {remedy}") from None
        raise
    with file:
        file.visititems(note)
        names = _choose(source, {name: shape(item) for name, item in found.items()})
        arrays = {name: _read_dataset(source, name, found[name]) for name in names}
        return {name: array.T if order < 0 else array for name, array in arrays.items()}


def convert(source: Part, path: Path, stem: Path) -> list[str]:
    """Save the chosen variables under `stem` and a number, and return their names."""
    arrays = (_load_hdf5 if is_hdf5(path) else _load_classic)(source, path)
    try:
        for index, array in enumerate(arrays.values()):
            np.save(f"{stem}{index}.npy", array, allow_pickle=False)
    except OSError as error:
        raise fault(source, f"cannot be converted in {stem.parent}: {error}") from None
    return list(arrays)


def _confine(file_bytes: int) -> None:
    """Allow the time and memory that a sound file of this size could need."""
    try:
        import resource
    except ImportError:  # Windows has no such limits, but a crash still ends only this process
        return
    memory = min(2**30 + 2000 * file_bytes, limits.MATLAB_MEMORY_BYTES)  # deflate packs 1000 to 1
    seconds = 5 + file_bytes // 200_000
    for kind, most in (
        (resource.RLIMIT_DATA, memory),
        (resource.RLIMIT_CPU, seconds),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError, OSError):  # the user's own limit is lower
            resource.setrlimit(kind, (most, most))


def _main(name: str, path: str, stem: str, **choices: Any) -> None:
    _confine(Path(path).stat().st_size)
    try:
        print(json.dumps(convert(Part(name, **choices), Path(path), Path(stem))))
    except InputError as error:
        print(json.dumps(str(error)))
        sys.exit(BAD_INPUT)


if __name__ == "__main__":
    _main(**json.loads(sys.argv[1]))
