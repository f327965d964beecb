import numpy as np
import pytest

from rsse.kernel.pieces import bits_of, cut, join

ROWS = [(np.uint8, 1), (np.int8, 2), (np.float32, 2), (np.float64, 2)]


@pytest.mark.parametrize(("dtype", "columns"), ROWS)
@pytest.mark.parametrize(("lanes", "length", "overlap"), [(1, 5, 0), (32, 147, 9), (41, 64, 70)])
def test_rows_go_into_lanes_and_come_back(dtype, columns, lanes, length, overlap):
    count = lanes * length - 3
    rows = np.random.default_rng(1).integers(1, 100, (count, columns)).astype(dtype)
    pieces = cut(rows, lanes, length, overlap)
    padded = np.pad(rows, [(0, 64 * length + overlap), (0, 0)])
    for lane in range(32 * len(pieces)):
        wanted = padded[lane * length :][: length + overlap]
        np.testing.assert_array_equal(pieces[lane // 32, :, :, lane % 32], wanted)
    np.testing.assert_array_equal(join(pieces[:, :length].copy(), count), rows)


def test_symbols_give_their_bits():
    bits = bits_of(np.resize(np.uint8([0, 1, 2, 3]), 400))
    assert bits.tolist() == [[-1, -1], [1, 1], [-1, 1], [1, -1]] * 100
