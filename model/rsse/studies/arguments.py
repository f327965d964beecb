"""NumPy values as the studies' arguments."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return [_plain(item) for item in value] if type(value) in (list, tuple) else value


def takes_numpy[**Arguments, Result](
    study: Callable[Arguments, Result],
) -> Callable[Arguments, Result]:
    """Pass NumPy arrays and scalars on to `study` as the lists and numbers that they hold.

    A capture and its bits stay as they are.
    """

    @wraps(study)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        plain: Any = {n: v if n in ("capture", "truth") else _plain(v) for n, v in options.items()}
        return study(*_plain(arguments), **plain)

    return run
