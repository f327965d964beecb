"""The aligner finds each slip and gap, and counts errors apart from them, on any written bits."""

import tracemalloc

import numpy as np
import pytest

from drive_data import DATA
from drives import random_bits
from rsse.engines.alignment import Aligner, Segment, align, describe_slips
from rsse.engines.packed_bits import PackedBits

WRITTEN = random_bits(90_000)


def run_aligner(decisions, written=WRITTEN, chunk_count=7, acquisition_rows=0, **options):
    aligner = Aligner(np.array_split(written, 5), **options)
    for chunk in np.array_split(decisions, chunk_count):
        aligner.add(chunk)
    aligner.finish(acquisition_rows=acquisition_rows)
    return aligner


def get_counts(*arguments, **options):
    aligner = run_aligner(*arguments, **options)
    return aligner.delay, aligner.slips, aligner.errors, aligner.bits


def flip_periodically(bits, period):
    bits = bits.copy()
    bits[period // 2 :: period, 0] *= -1
    return bits


def flip_randomly(bits, error_rate, seed=0):
    return np.where(np.random.default_rng(seed).random(bits.shape) < error_rate, -bits, bits)


def make_tone(pattern, row_count):
    return np.resize(np.int8(pattern), (2, row_count)).T


def draw_counter(rng, symbol_count):
    values = (rng.integers(1000, size=(2, 1)) + np.arange(symbol_count // 16 + 1)).astype(">u2")
    return 2 * np.unpackbits(values.view(np.uint8), axis=1)[:, :symbol_count].T.astype(np.int8) - 1


def draw_sectors(rng, symbol_count):
    """Return sectors of random data that share a preamble and a sync mark."""
    bits = random_bits(symbol_count, rng.integers(1000))
    header = np.r_[make_tone([1, 1, -1, -1], 200), bits[:32]]
    offsets = np.arange(symbol_count) % 1500
    bits[offsets < len(header)] = header[offsets[offsets < len(header)]]
    return bits


def draw_formatted(rng, symbol_count):
    """Return sectors of one coded filler byte, which differ in 32 symbols of their headers."""
    bits = np.resize(random_bits(16, rng.integers(1000)), (symbol_count, 2))
    is_header = np.arange(symbol_count) % 1024 < 32
    bits[is_header] = random_bits(is_header.sum(), rng.integers(1000))
    return bits


def draw_padded_sectors(rng, symbol_count):
    bits = random_bits(symbol_count, rng.integers(1000))
    bits[np.arange(symbol_count) % 4000 >= 2500] = -1
    return bits


KINDS = {
    **{name: DATA[name] for name in ("random", "biased", "text", "run_length_limited")},
    "equal_tracks": lambda rng, count: DATA["run_length_limited"](rng, count)[:, [0, 0]],
    "counter": draw_counter,
    "sectors": draw_sectors,
    "formatted": draw_formatted,
    "padded": draw_padded_sectors,
    "repeating": lambda rng, count: np.resize(DATA["random"](rng, 2047), (count, 2)),
}


def make_fillers(kind, rng, row_count):
    """Return what a detector may give in a gap: for noise, silence, a zero cycle and old data."""
    old_kind = "random" if kind in ("counter", "formatted") else kind
    old_data = KINDS[old_kind](rng, 2 * row_count)[row_count:]
    tones = [make_tone(pattern, row_count) for pattern in ([-1], [1, -1])]
    return [DATA["random"](rng, row_count), *tones, old_data]


@pytest.mark.parametrize("chunk_count", [1, 50])
def test_either_file_may_start_first(chunk_count):
    late = np.r_[random_bits(700, 1), flip_periodically(WRITTEN, 100), random_bits(50, 2)]
    assert get_counts(late, chunk_count=chunk_count) == (700, 0, 900, 180_000)
    early = flip_periodically(WRITTEN[70_000:80_000], 100)
    assert get_counts(early, chunk_count=chunk_count) == (-70_000, 0, 100, 20_000)


@pytest.mark.parametrize("rows", [[400], [5000, 5200, 88_000], [100, 30_000, 89_900]])
def test_a_lost_or_inserted_row_is_a_slip_and_no_error(rows):
    decisions = flip_periodically(WRITTEN, 1000)
    assert get_counts(np.delete(decisions, rows, axis=0))[:3] == (0, len(rows), 90)
    assert get_counts(np.insert(decisions, rows, 1, axis=0))[:3] == (0, len(rows), 90)


@pytest.mark.parametrize(("error_rate", "tolerance"), [(0.002, 10), (0.08, 24)])
@pytest.mark.parametrize("kind", KINDS)
def test_slips_and_gaps_are_located_in_any_data(kind, error_rate, tolerance):
    rng = np.random.default_rng(1)
    written = KINDS[kind](rng, 26_000)
    for gap, (lost, repeated) in zip(
        make_fillers(kind, rng, 333), [(1, 700), (3, 1), (501, 37), (77, 2)], strict=True
    ):
        parts = [written[:5000], written[5000 + lost : 13_000], gap, written[13_000:21_700]]
        decisions = np.concatenate([*parts, written[21_700 - repeated :]])
        rows = np.cumsum([len(part) for part in parts])
        expected = [
            (0, rows[0], 0),
            (rows[0], rows[1], -lost),
            (rows[2], rows[3], 333 - lost),
            (rows[3], len(decisions), 333 - lost + repeated),
        ]
        segments = align(flip_randomly(decisions, error_rate), written)
        assert [segment.delay for segment in segments] == [delay for *_, delay in expected]
        assert np.abs(np.subtract(segments, expected)).max() <= tolerance


@pytest.mark.parametrize("kind", KINDS)
def test_a_burst_is_errors_and_no_slip_in_any_data(kind):
    rng = np.random.default_rng(2)
    written = KINDS[kind](rng, 26_000)
    for row_count in (40, 1500):
        decisions = flip_randomly(written, 0.002)
        bursts = make_fillers(kind, rng, row_count)
        if kind != "repeating":  # where a copy of earlier rows equals two slips
            bursts.append(written[100 : 100 + row_count])
        for start, burst in zip(range(3000, 20_000, 4000), bursts, strict=False):
            decisions[start : start + row_count] = burst
        decisions[-row_count:] = bursts[1]
        assert get_counts(decisions, written) == (0, 0, np.sum(decisions != written), 52_000)


@pytest.mark.parametrize("pattern", [[1, -1], [1, 1, -1, -1]])
@pytest.mark.parametrize("start", [0, 4000, 7000])
def test_an_inverted_tone_is_errors_although_it_equals_a_shift(pattern, start):
    written = WRITTEN[:10_000].copy()
    written[start : start + 3000] = make_tone(pattern, 3000)
    decisions = written.copy()
    decisions[start : start + 3000] *= -1
    assert get_counts(decisions, written, anchored=True) == (0, 0, 6000, 20_000)


@pytest.mark.parametrize("slip", [-300, -1, 2])
def test_a_dropout_in_which_the_clock_slips_is_still_errors(slip):
    decisions = np.r_[WRITTEN[:10_000], random_bits(20_000, 4), WRITTEN[30_000 - slip :]]
    delay, slips, errors, _ = get_counts(decisions, acquisition_rows=1000)
    assert (delay, slips, errors) == (0, 1, pytest.approx(20_000, rel=0.02))


def test_only_an_acquisition_after_a_gap_is_left_out_of_the_count():
    def count_errors(unmatched_count):
        gap = random_bits(3000 + unmatched_count, 4)
        decisions = np.r_[WRITTEN[:10_000], gap, WRITTEN[10_000 + unmatched_count :]]
        return run_aligner(decisions, acquisition_rows=1000).errors

    assert (count_errors(900), count_errors(2000)) == (0, pytest.approx(2000, rel=0.1))


def test_a_slip_inside_a_preamble_or_padding_is_located_within_it():
    for pattern in ([1, 1, -1, -1], [-1]):
        written = np.r_[WRITTEN[:3000], make_tone(pattern, 2000), WRITTEN[3000:6000]]
        aligner = run_aligner(np.delete(written, range(4000, 4004), axis=0), written)
        before, after = aligner.segments
        assert (after.delay, aligner.errors) == (-4, 0) and 2990 <= before.stop <= 5000


def test_a_capture_may_end_while_it_repeats_rows():
    segments = align(np.r_[WRITTEN[:9000], WRITTEN[6000:7000]], WRITTEN[:10_000])
    assert [segment.delay for segment in segments] == [0, 3000]


def test_unrelated_or_inverted_bits_line_up_nowhere():
    assert get_counts(random_bits(90_000, 5)) == get_counts(-WRITTEN) == (None, 0, 0, 0)
    rng = np.random.default_rng(3)
    for kind in ("biased", "run_length_limited", "equal_tracks"):
        assert align(KINDS[kind](rng, 9000), KINDS[kind](rng, 9000)) == []


def test_tracks_that_are_a_row_apart_give_no_slips():
    decisions = np.c_[WRITTEN[:, 0], np.roll(WRITTEN[:, 1], 1)]
    expected = (0, np.sum(decisions != WRITTEN))
    assert get_counts(decisions, anchored=True)[1:3] == expected


@pytest.mark.parametrize("period", [7, 511])
def test_a_slip_in_a_periodic_pattern_has_the_smallest_size(period):
    decisions = np.delete(np.resize(WRITTEN[:period], (9000, 2)), [4000, 4001], axis=0)
    aligner = run_aligner(decisions, WRITTEN[:period], periodic=None)
    assert [segment.delay for segment in aligner.segments] == [0, -2]
    assert (aligner.periodic, aligner.errors, aligner.bits) == (True, 0, decisions.size)


def test_jumps_and_gaps_of_millions_of_rows_are_found():
    written = random_bits(4_000_000, 6)
    gap = make_tone([1], 1_500_000)
    decisions = np.r_[written[:50_000], written[3_900_000:], gap, written[50_000:90_000]]
    aligner = run_aligner(decisions, written)
    assert [segment.delay for segment in aligner.segments] == [0, -3_850_000, 1_600_000]
    assert aligner.errors == 0


def test_memory_does_not_grow_with_the_capture(monkeypatch):
    monkeypatch.setattr("rsse.engines.packed_bits._MAX_MEMORY_BYTES", 1 << 16)
    chunks = [WRITTEN] * 300  # 6.75 MB when packed
    tracemalloc.start()
    aligner = Aligner(chunks)
    for chunk in chunks:
        aligner.add(chunk)
    aligner.finish()
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (aligner.bits, aligner.errors) == (300 * WRITTEN.size, 0) and peak_bytes < 2e6


def test_packed_bits_are_read_back_from_any_row():
    packed = PackedBits()
    for chunk in np.array_split(WRITTEN[:101], 30):
        packed.append(chunk)
    padded = np.pad(WRITTEN[:101], [(50, 50), (0, 0)])
    for start in range(-50, 110):
        assert np.array_equal(packed.get_bits(start, start + 37), padded[50 + start :][:37])
    packed.periodic = True
    assert np.array_equal(packed.get_bits(-7, 900), WRITTEN[np.arange(-7, 900) % 101])
    packed.close()


def test_the_warning_lists_the_first_slips_and_counts_the_rest():
    segments = [Segment(1000 * index, 1000 * index + 1000, -index) for index in range(6)]
    message = describe_slips(segments, "sample", [10, 20, 30, 40, 5000])
    assert "5 times: at sample 10 (1 symbol is missing)" in message
    assert message.endswith("and 2 more up to sample 5,000")
    assert describe_slips(segments[:1]) is None
