"""What the adaptive front end's blocks do to a word."""

from typing import Any

import numpy as np

from rsse.trellis import Ints


def zeros(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)


def size(value: Any) -> Any:
    """Return a word's size. A negative word is inverted, not negated, so it counts one less."""
    return np.maximum(value, ~value)


def shifted(line: Ints, newest: Any) -> Ints:
    """Return a shift register, the newest word first, after it has taken one more."""
    return np.concatenate([[newest], line[:-1]])
