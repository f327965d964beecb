"""The BER that error events predict for a study's channel."""

import numpy as np

from rsse.analysis.equalised_noise import MARGIN, NoiseModel, estimate_noise
from rsse.analysis.prediction import predict_ber_in_noise, predicted_ber
from rsse.channel import noiseless
from rsse.design import Design, ideal_channel
from rsse.kernel.simulation import BATCH_SYMBOLS, CELL
from rsse.medium import Medium
from rsse.studies.frames import TRAINING_SEED, cell_symbols, rows_of, simulated_frame
from rsse.studies.link import Link

_PHASE_COUNT = 13  # a Fibonacci number: so many frames are spread evenly over a long period
_PHASE_SYMBOLS = 1 << 15  # the worst phase dominates the BER, so each needs its own precision


def _measure_noise(design: Design, medium: Medium, snr_db: float) -> list[NoiseModel]:
    """Return the noise behind the design's front end, at each phase of any slow changes."""
    group_count = _PHASE_COUNT if medium.swings else 1
    frame_count = 1 if cell_symbols(medium) == CELL else group_count
    models = []
    for batch in range(frame_count):
        symbols = (_PHASE_SYMBOLS * group_count if medium.swings else BATCH_SYMBOLS) // frame_count
        frame = simulated_frame(design, medium, snr_db, TRAINING_SEED, batch, symbols)
        rows = rows_of(design, False, frame)
        errors = rows.samples[frame.counted] - noiseless(design, rows.written)
        indices = np.arange(MARGIN, len(errors) - MARGIN)
        groups = indices / medium.period % 1 * (group_count // frame_count) // 1
        models += [estimate_noise(errors, rows.written, indices[groups == g]) for g in set(groups)]
    return models


def predict_link_ber(design: Design, link: Link, snr_db: float) -> float:
    """Return the estimated BER of a hard, floating-point `design` on `link`."""
    if link.medium is None:
        return float(predicted_ber(ideal_channel(design), snr_db))
    design = link.fitted(design, snr_db)
    return predict_ber_in_noise(design, _measure_noise(design, link.medium, snr_db))
