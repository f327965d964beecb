"""One frame of `sampling.sampled`, on sampling.cpp."""

import math

import numpy as np
from numpy.typing import NDArray

from rsse.kernel.boundary import Function, Library, reads, structure, writes
from rsse.kernel.build import constants, keeps_kernels, load
from rsse.medium import Medium, written
from rsse.sampling import phase_responses
from rsse.trellis import Bits

_SAMPLING = structure(
    "Sampling",
    first=float,
    interval=float,
    swing=(float, 2),
    turn=(float, 2),
    wander=float,
    iti=(float, 2),
    runout=float,
    asymmetry=float,
    fade=float,
    pole=float,
)


@keeps_kernels
def _kernel(medium: Medium) -> tuple[Library, np.ndarray]:
    responses = phase_responses(medium).transpose(0, 3, 2, 1)
    # The far tails, which no sum would notice, must not become slow subnormal numbers.
    responses = np.ascontiguousarray(np.where(np.abs(responses) < 1e-12, 0, responses), np.float32)
    phases, taps = responses.shape[:2]
    sample = Function(
        given=reads(_SAMPLING),
        responses=reads((np.float32, taps, 2, 2)),
        tracks=reads((np.float32, 2, 2)),
        count=np.int64,
        heads=writes((np.float32, 2)),
    )
    return load("sampling", {"sample": sample}, constants(TAPS=taps, PHASES=phases)), responses


def sampled_frame(
    medium: Medium, symbols: int, start: float, angle: float, data: np.random.Generator
) -> tuple[NDArray[np.float32], Bits]:
    """Return the heads' samples, with jitter but no noise, and the random bits that they span.

    The first sample is taken `start` bits late, and the slow changes begin at `angle`.
    """
    library, responses = _kernel(Medium(medium.t50, skew=medium.skew))
    interval, spare = 1 / medium.samples_a_bit, math.ceil(abs(medium.wander)) + 2
    margin, speed = medium.reach + spare, 2 * math.pi / medium.period
    ((bits, moves),) = written(medium, [symbols], margin, True, data)
    tracks = np.empty((len(bits), 2, 2), np.float32)
    tracks[:, 0], tracks[:, 1] = bits, moves
    given = _SAMPLING(
        first=start + spare,
        interval=interval,
        swing=(math.cos(angle + speed * start), math.sin(angle + speed * start)),
        turn=(math.cos(speed * interval), math.sin(speed * interval)),
        pole=math.exp(-2 * math.pi * medium.highpass * interval),
        **{n: getattr(medium, n) for n in ("wander", "iti", "runout", "asymmetry", "fade")},
    )
    heads = np.empty((math.ceil(symbols / interval), 2), np.float32)
    library.sample(given, responses, tracks, len(heads), heads)
    return heads, bits[margin:-margin]
