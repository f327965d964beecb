"""Where a capture's samples are equal, on alike.cpp."""

import numpy as np
from numpy.typing import NDArray

from rsse.kernel.boundary import Function, Library, reads, writes
from rsse.kernel.build import constants, keeps_kernels, load, typedefs
from rsse.kernel.residual import CELL


@keeps_kernels
def _library(head: np.dtype) -> Library:
    find = Function(bool, heads=reads((head, 2)), cells=np.int64, alike=writes((bool, 3)))
    return load("alike", {"find_alike": find}, constants(CELL=CELL), typedefs(Head=head))


def find_alike(heads: NDArray[np.floating]) -> NDArray[np.bool_] | None:
    """Return [head a stands still, head b does, they are equal] for each whole cell, if any."""
    alike = np.empty((len(heads) // CELL, 3), bool)
    return alike if _library(heads.dtype).find_alike(heads, len(alike), alike) else None
