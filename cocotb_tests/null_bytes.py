"""Stimulus with AXI4-Stream null bytes."""

import numpy as np


def insert_null_bytes(rng, frame, byte_count, null_fraction, bits=8):
    """Return `tdata` and `tkeep`, of shape (transfers, `byte_count`), that carry the bytes `frame`.

    About `null_fraction` of the bytes are null and hold random data. Unless that is 0, whole
    transfers are null too, and so is the last one in about half of the frames.
    """
    rows, remaining = [], len(frame)
    while remaining or not rows or (null_fraction and rng.random() < 0.5):
        row_fraction = rng.choice([0, null_fraction, 1], p=[0.2, 0.7, 0.1]) if null_fraction else 0
        row = rng.random(byte_count) >= row_fraction
        rows.append(row & (row.cumsum() <= remaining))
        remaining -= rows[-1].sum()
    keep = np.array(rows)
    data = rng.integers(2**bits, size=keep.shape)
    data[keep] = frame
    return data, keep.astype(int)
