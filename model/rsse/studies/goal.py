"""What a detector must reach for its SNR to count: a BER, or the information that a code needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rsse import limits
from rsse.design import Design
from rsse.errors import InputError, real_number
from rsse.trellis import Floats

DEFAULT_BER = 1e-4


def entropy(ber: ArrayLike) -> Floats:
    """Return the information, in bits a bit, that hard decisions with this BER lack."""
    wrong = np.clip(ber, 1e-300, 0.5)
    return -(wrong * np.log(wrong) + (1 - wrong) * np.log1p(-wrong)) / np.log(2)


def equivalent_ber(lacking: float | Floats) -> Floats:
    """Return the BER of hard decisions that lack this much information: `entropy`'s inverse.

    >>> f"{equivalent_ber(0.5):.4f}"
    '0.1100'
    """
    logs, step = np.full(np.shape(lacking), np.log(0.5) - 32), 16.0
    for _ in range(50):
        logs, step = logs + np.where(entropy(np.exp(logs)) < lacking, step, -step), step / 2
    return np.exp(logs)


@dataclass(frozen=True)
class Goal:
    """Exactly one of `ber` and `rate` is set."""

    ber: float | None
    rate: float | None = None

    @classmethod
    def of(cls, ber: float | None, rate: float | None = None) -> Goal:
        if rate is None:
            return cls(real_number("ber", DEFAULT_BER if ber is None else ber, *limits.TARGET_BER))
        if ber is not None:
            raise InputError("give a rate or a ber, not both: each sets where the loss is measured")
        return cls(None, real_number("rate", rate, *limits.RATE))

    def __str__(self) -> str:
        return f"rate {self.rate:g}" if self.rate else f"BER {self.ber:g}"

    @property
    def hard_ber(self) -> float:
        """The BER at which hard decisions reach the goal."""
        return self.ber or float(equivalent_ber(1 - (self.rate or 0)))

    @property
    def reference(self) -> str:
        """What a trellis's loss is measured against, for a title."""
        return "full BCJR" if self.rate else "float ML"

    def suited(self, design: Design) -> Design:
        """Return the design with the output that this goal judges: a rate needs LLRs."""
        return design.replace(soft=True) if self.rate else design

    def settings(self) -> dict[str, Any]:
        return {"ber": self.ber} | ({"rate": self.rate} if self.rate else {})
