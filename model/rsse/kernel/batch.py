"""The types of batch.h. A batch is FRAMES frames side by side, whatever the vector width."""

import threading

import numpy as np
from numpy.typing import NDArray

from rsse.kernel.boundary import Function, Type, block, reads, writes

FRAMES = 32
SAMPLES = block("Samples", np.float32, 2, FRAMES)
SYMBOLS = block("Symbols", np.uint8, FRAMES)
WORKSPACE = writes(np.uint8)
WORKSPACE_BYTES = Function(np.int64, length=np.int32)

_scratch = threading.local()


def scratch(size: int) -> NDArray[np.uint8]:
    """Return this thread's workspace, on a cache line. Fresh pages would cost more."""
    if len(getattr(_scratch, "memory", ())) < size + 64:
        _scratch.memory = np.empty(size + 64, dtype=np.uint8)
    return _scratch.memory[-_scratch.memory.ctypes.data % 64 :]


def detect_function(channel: Type, samples: Type = SAMPLES) -> Function:
    """Return a detector's own form of the type Detect."""
    return Function(
        channel=reads(channel),
        workspace=WORKSPACE,
        samples=reads(samples),
        length=np.int32,
        wanted=np.int32,
        decided=writes(SYMBOLS),
        llrs=writes(samples, optional=True),
    )
