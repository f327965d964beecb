import itertools
import math
import re

import numpy as np
import pytest

from oracles import heads
from rsse import Design, InputError
from rsse.analysis.events import MOST_PATTERNS, error_events, minimum_distances2, pair_distances2
from rsse.paper import published
from rsse.trellis import all_trellises

# The paper's table of error symbols, and its sets of errors inside a subset.
DIGITS = dict(
    zip(
        "012345678",
        [(0, 0), (2, 2), (-2, -2), (2, -2), (-2, 2), (2, 0), (-2, 0), (0, 2), (0, -2)],
        strict=True,
    )
)
INSIDE = {4: "0", 3: "012", 2: "01234", 1: "012345678"}


def brute_force(design, reach, longest):
    """Return {event: (distance², early)}, trying every word straight from the definitions."""
    memory, found = design.trellis.memory, {}
    symmetric = not design.iti_offset and np.ndim(design.target) == 1
    words = [(digit, 0.0) for digit in ("135" if symmetric else "1357")]
    while words:
        word, distance2 = words.pop()
        recent = word[::-1].ljust(memory + 1, "0")
        distance2 += np.sum(heads(design, [DIGITS[e] for e in recent]) ** 2)
        if distance2 > reach * (1 + 1e-10):
            continue
        if all(e in INSIDE[j] for e, j in zip(recent, design.trellis, strict=False)):
            found[word] = (distance2, recent[:memory] != "0" * memory)
        elif len(word) < longest:
            words += [(word + digit, distance2) for digit in DIGITS]
    return found


def words_of(pattern, longest):
    """Return every word of at most `longest` digits that a pattern matches."""
    words = [""]
    for cycle, sign, run in re.findall(r"\((\d+)\)([+*])|(\d+)", pattern):
        tails = [run] if run else [cycle * k for k in range(sign == "+", longest + 1)]
        words = [word + tail for word in words for tail in tails if len(word + tail) <= longest]
    assert all(re.fullmatch(pattern, word) for word in words)
    return words


def assert_matches_brute_force(design, reach, longest=10):
    found = error_events(design, reach)
    listed = [(word, event) for event in found.events for word in words_of(event.pattern, longest)]
    expected = brute_force(design, reach, longest)
    assert sorted(word for word, _ in listed) == sorted(expected)  # so no event is listed twice
    for word, event in listed:
        assert (event.distance2, event.early) == (
            pytest.approx(expected[word][0], rel=1e-9, abs=0),
            expected[word][1],
        )
    return found, expected


@pytest.mark.parametrize("seed", range(40))
def test_random_channels_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    memory = 1 + seed % 4
    # Small whole taps cancel often, which gives zero taps and zero cycles.
    rest = rng.integers(-2, 3, memory) if seed % 3 else rng.normal(size=memory)
    trellises = all_trellises(memory)
    design = Design(
        [rng.choice([-1, 1, 2]), *rest],
        iti=rng.uniform(0, 0.5),
        iti_offset=rng.choice([0, rng.uniform(-0.2, 0.2)]),
        trellis=trellises[rng.integers(len(trellises))],
    )
    ml, early = minimum_distances2(design)
    _, expected = assert_matches_brute_force(design, 1.3 * ml)
    full = brute_force(design.replace(trellis="ml"), 1.01 * ml, 12)
    assert ml == pytest.approx(min(distance2 for distance2, _ in full.values()))
    nearest = min((d for d, is_early in expected.values() if is_early), default=math.inf)
    if nearest < math.inf:
        assert early == pytest.approx(nearest)
    else:
        assert early is None if design.trellis.is_ml else early > 1.3 * ml


@pytest.mark.parametrize("seed", range(12))
def test_matrix_targets_match_brute_force(seed):
    rng, trellises = np.random.default_rng(seed), all_trellises(1 + seed % 2)
    rest = (
        rng.integers(-1, 2, (1 + seed % 2, 2, 2))
        if seed % 3
        else rng.normal(size=(1 + seed % 2, 2, 2))
    )
    design = Design(
        [[[1, 0.5 * (seed % 4 == 0)], [0, -2]], *rest], trellis=trellises[seed % len(trellises)]
    )
    _, expected = assert_matches_brute_force(design, 1.6 * minimum_distances2(design)[0], 8)
    assert expected


@pytest.mark.parametrize(
    ("target", "trellis", "reach"),
    [
        ("dicode", "ml", 21),
        ("dicode", "1", 12),
        ("pr2", "4,3", 33),
        ("epr4", "3,3,3", 26),
        ("1,1,1", "ml", 17),  # its cycles are longer than its memory
        ("1,-1,0", "4,3", 18),
        ("0.1,0.2,-0.3", "4,2", 1),  # cancels only to within rounding
        ("1e-20,2e-20,1e-20", "4,2", 25e-40),
        ("1,0,0,0,0,-1", "4,4,3,2,2", 13),
    ],
)
def test_zero_cycles_match_brute_force(target, trellis, reach):
    found, expected = assert_matches_brute_force(Design(target, trellis=trellis), reach, 11)
    assert expected
    assert bool(found.zero_cycles) == (trellis != "1")


ERRATA = {
    "(56)+02": "(56)+01",
    "(56)+501": "(56)+502",
    "(56)+21": "(56)+12",
    "(56)+512": "(56)+521",
}


@pytest.mark.parametrize("target", published.EVENT_TABLES)
@pytest.mark.parametrize("column", range(4))
def test_the_papers_event_tables(target, column):
    table = published.EVENT_TABLES[target]
    for trellis in {row[0] for row in table}:
        found = error_events(Design(target, iti=published.ITIS[column], trellis=trellis))
        printed = {
            word: distances2[column]
            for name, patterns, distances2 in table
            for pattern in patterns.split()
            for word in words_of(ERRATA.get(pattern, pattern), 14)
            if name == trellis and distances2[column]
        }
        ours = {w: e.distance2 for e in found.events if e.early for w in words_of(e.pattern, 14)}
        assert ours == pytest.approx(printed)
        assert found.early_distance2 == pytest.approx(min(printed.values()))
        assert found.ml_distance2 == pytest.approx(published.ML_DISTANCES2[target][column])


@pytest.mark.parametrize("iti", published.ASYMMETRIC_TABLES)
def test_the_papers_asymmetric_tables(iti):
    table = published.ASYMMETRIC_TABLES[iti]
    for trellis, (column, offset) in itertools.product(table, enumerate(published.OFFSETS)):
        ml, early = minimum_distances2(Design("epr4", iti=iti, iti_offset=offset, trellis=trellis))
        assert ml == pytest.approx(table["ml"][column])
        assert early == (None if trellis == "ml" else pytest.approx(table[trellis][column]))


def test_the_papers_example_of_a_shortened_event():
    events = error_events(Design("pr2", trellis="4,3"), 48.4).events
    assert [(e.distance2, e.early) for e in events if e.pattern == "10"] == [(48.4, True)]


@pytest.mark.parametrize("offset", [0, 0.05])
def test_the_papers_zero_cycles(offset):
    def cycles(target, trellis):
        return set(error_events(Design(target, iti_offset=offset, trellis=trellis)).zero_cycles)

    assert cycles("pr2", "ml") == {"12", "34", "56", "78"}
    assert cycles("pr2", "3,3") == {"34", "56", "78"}
    assert cycles("minphase1", "ml") == set()
    printed = "01 03 05 07 1 12 13 14 15 16 17 18 3 34 35 36 37 38 5 56 57 58 7 78"
    negated = printed.translate(str.maketrans("12345678", "21436587"))
    assert cycles("epr4", "ml") == {min(c, c[::-1]) for c in f"{printed} {negated}".split()}


@pytest.mark.parametrize(("target", "single"), [("dicode", 8), ("pr2", 16), ("epr4", 16)])
@pytest.mark.parametrize("iti", [0, 0.1, 0.26, 2 - math.sqrt(3), 0.27, 0.4, 0.5])
def test_the_papers_closed_forms(target, single, iti):
    for offset in (0, iti / 4, iti / 2):
        if (iti + offset) ** 2 - 4 * iti + 1 >= 0:
            expected = (1 + (iti - offset) ** 2) * single
        else:
            expected = 2 * ((1 - iti) ** 2 + offset**2) * single
        design = Design(target, iti=iti, iti_offset=offset)
        assert minimum_distances2(design)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("iti", "offset"), [(0.1, 0), (0.3, 0), (0.45, 0), (0.3, 0.1)])
def test_the_papers_pair_distances(iti, offset):
    along_sum, along_difference = (8 * (1 + s * iti) ** 2 + 8 * offset**2 for s in (1, -1))
    one_track = 4 * (1 + (iti - offset) ** 2)
    assert pair_distances2(Design(iti=iti, iti_offset=offset)) == pytest.approx(
        {1: min(one_track, along_difference), 2: along_difference, 3: along_sum}
    )
    parallel = error_events(Design("2,1", iti=iti, iti_offset=offset, trellis="2"), 70).events
    assert {e.pattern: e.distance2 for e in parallel if len(e.pattern) == 1} == pytest.approx(
        {"1": 4 * along_sum, "3": 4 * along_difference}
    )


@pytest.mark.parametrize("target", ["epr4", "1,-0.9999"])
def test_too_many_events_are_refused_with_a_distance_that_works(target):
    with pytest.raises(InputError, match="too many") as refusal:
        error_events(Design(target), 1e6)
    offered = float(re.search(r"try (\S+)", str(refusal.value))[1])
    assert 0 < len(error_events(Design(target), offered).events) <= MOST_PATTERNS


def test_the_default_distance_is_never_refused():
    found = error_events(Design("1e-9,1,-1"))  # endless events tie for the least distance
    assert found.ml_distance2 == pytest.approx(8.08)
    assert found.max_distance2 < found.ml_distance2


@pytest.mark.parametrize("distance2", [-1, math.nan, math.inf, "20"])
def test_a_bad_distance_is_refused(distance2):
    with pytest.raises(InputError, match="max_distance2"):
        error_events(Design(), distance2)
