"""Sets the priors beside the extrinsic LLRs, which are a second opinion on the same bits."""

import numpy as np

from rsse.trellis import Floats

_SURE = 2  # an LLR counts in full from this size
_CHANCE = 6  # deviations
_CONTRARY = 0.05  # of the weight, by which dissent must outweigh agreement
_UNRELATED = 0.1


class PriorCheck:
    def __init__(self) -> None:
        self._agreement, self._weight = np.zeros((2, 2))  # for each track

    def add(self, priors: Floats, extrinsic: Floats) -> None:
        votes = np.clip(priors, -_SURE, _SURE) * np.clip(extrinsic, -_SURE, _SURE) / _SURE**2
        for track, own in enumerate(votes.T):
            self._agreement[track] += own.sum()
            self._weight[track] += np.sum(own * own)

    def doubt(self) -> str | None:
        """Return a warning, if the priors cannot be of these bits.

        Where both opinions are honest, the votes sum to about as much as their squares.
        """
        chance = _CHANCE * np.sqrt(self._weight)
        if (inverted := self._agreement < -np.maximum(chance, _CONTRARY * self._weight)).any():
            whose = "" if inverted.all() else f" of track {'ab'[inverted.argmax()]}"
            return (
                f"the priors{whose} seem inverted, for the samples mostly contradict them: "
                "--priors takes ln P(+1) / P(−1), and many decoders give its negative"
            )
        if (self._agreement + chance / 2 < _UNRELATED * self._weight).any():
            return (
                "the priors seem to be of other bits, for the samples agree with them only by "
                "chance: check the order of their rows, and --priors-columns"
            )
        return None
