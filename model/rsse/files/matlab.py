"""MATLAB files, converted to `.npy` by a child process.

SciPy's reader and the HDF5 library are compiled code that a damaged file can crash, hang or send
after all of memory. In a child with limits, each of those is just an error.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from rsse.errors import InputError, ToolError
from rsse.files.arrays import array_table, npy_array
from rsse.files.source import Part, Table, fault, listed, scratch
from rsse.machine.extras import describe_missing_extra

BAD_INPUT, NO_H5PY = 2, 3  # the child's exit statuses


def _convert_in_child(source: Part, path: Path, stem: Path) -> list[str]:
    """Return what `matlab_child.convert` does."""
    request = {
        "name": str(source.path),
        "variable": None if source.variable is None else listed(source.variable),
        "holds": source.holds,
        "heads": source.heads,
        "path": str(path),
        "stem": str(stem),
    }
    child = subprocess.run(
        [sys.executable, "-P", "-m", "rsse.files.matlab_child", json.dumps(request)],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        check=False,
    )
    if child.returncode == BAD_INPUT:
        raise InputError(json.loads(child.stdout))
    if child.returncode == NO_H5PY:
        remedy = describe_missing_extra("h5py", "hdf5")
        kind = "an HDF5 or MATLAB 7.3 file (MATLAB's save -v7 needs no h5py)"
        raise ToolError(f"{source.path} is {kind}. {remedy}")
    if child.returncode:
        raise fault(source, "is damaged or cut off, and cannot be read as a MATLAB or HDF5 file")
    return list(json.loads(child.stdout))


def read_mat(source: Part, path: Path, stack: ExitStack) -> Table:
    names = _convert_in_child(source, path, stem := scratch(stack))
    arrays = [npy_array(source, Path(f"{stem}{index}.npy")) for index in range(len(names))]
    return array_table(source, arrays, stack, name=names[0])
