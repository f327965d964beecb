"""What the decisions leave unexplained, on residual.cpp."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsse.kernel.boundary import Function, Library, Type, reads, structure, writes
from rsse.kernel.build import constants, keeps_kernels, load, typedefs
from rsse.trellis import Floats

CELL = 64  # rows that are summed together
PERIOD = 24  # a multiple of the period of every usual preamble and zero cycle
BEFORE = 32  # rows that a cell needs ahead of its own


class Cells(NamedTuple):
    """Means over each cell's rows, as [head, cell], or over many cells, as [head].

    `y` is a head's sample, `u` its response to its own track's decisions, and `e` is `y` less its
    response to both tracks. A prime marks the other head, and a digit so many rows earlier.
    """

    error: np.ndarray  # e·e
    level: np.ndarray  # e
    own: np.ndarray  # e·u
    other: np.ndarray  # e·u′
    slope: np.ndarray  # e1·u − e·u1, which is e times the slope of u
    other_slope: np.ndarray  # e1·u′ − e·u′1
    echo: np.ndarray  # e·(w1·e1 + w2·e2), which is large if e is coloured as the signal is
    lag2: np.ndarray  # y·y2
    model: np.ndarray  # u·u
    cross: np.ndarray  # u·u′
    power: np.ndarray  # y·y
    mean: np.ndarray  # y
    smooth: np.ndarray  # y·y1
    shared: np.ndarray  # y·y′
    repeats: np.ndarray  # a track's decision times the one PERIOD rows earlier
    min_power: np.ndarray  # the least mean of y·y and y′·y′ over 32 rows that end in the cell


def signs(decided: np.ndarray) -> NDArray[np.int8]:
    """Return bytes that are above 0 where these bits, LLR words or LLRs are."""
    return decided if decided.dtype == np.int8 else (decided > 0).view(np.int8)


@keeps_kernels
def _parts(taps: int, sample: type) -> tuple[Type, Library]:
    real = np.float32
    scales = {"shift": real, "scale": real, "limit": real}
    model = structure("Model", taps=(real, taps, 2, 2), **scales, echo=(real, 2))
    rows = {"samples": reads((sample, 2)), "bits": reads((np.int8, 2))}
    steps = {"sign": real, "drift": real, "enough": real, "most": real}
    boundary = {
        "measure": Function(model=reads(model), **rows, cells=np.int64, means=writes(real)),
        "mark": Function(scores=reads(real), cells=np.int64, **steps, marked=writes(bool)),
    }
    sizes = constants(TAPS=taps, CELL=CELL, PERIOD=PERIOD, BEFORE=BEFORE)
    return model, load("residual", boundary, sizes, typedefs(Sample=sample))


class Residual:
    """Compares `(sample + shift) · scale` with the response of `taps`, saturated at `limit`.

    `echo` has the two weights of `Cells.echo`. `sample` is the samples' type: int32 or float32.
    """

    def __init__(
        self, taps: Floats, shift: float, scale: float, limit: float, echo: Floats, sample: type
    ) -> None:
        self.sample = sample
        model, self._library = _parts(len(taps), sample)
        self._model = model(taps=taps, shift=shift, scale=scale, limit=limit, echo=echo)

    def measure(self, samples: np.ndarray, bits: NDArray[np.int8]) -> np.ndarray:
        """Return the fields of `Cells` for the whole cells that follow the first BEFORE rows.

        `bits` are as `signs` gives them.
        """
        cells = (min(len(samples), len(bits)) - BEFORE) // CELL
        means = np.empty((len(Cells._fields), 2, cells), np.float32)
        self._library.measure(self._model, samples, bits, cells, means)
        return means

    def mark(
        self,
        scores: np.ndarray,
        drift: float,
        enough: float,
        marked: np.ndarray,
        sign: int = 1,
        cells: float = 0.5,
    ) -> None:
        """Mark each stretch whose scores, times `sign`, exceed `drift` by `enough` in all.

        It takes more than so many `cells`, however high they score.
        """
        assert scores.shape == marked.shape
        scores = np.ascontiguousarray(scores, np.float32)
        self._library.mark(scores, len(scores), sign, drift, enough, enough / cells, marked)
