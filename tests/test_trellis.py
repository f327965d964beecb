import pytest

from rsse import Trellis
from rsse.trellis import all_trellises, wiring


def test_there_are_69_trellises_of_up_to_five_taps():
    assert [len(all_trellises(memory)) for memory in (1, 2, 3, 4)] == [4, 10, 20, 35]


@pytest.mark.parametrize(
    ("subsets", "states", "fan_ins"),
    [((4, 3), 12, {3, 6}), ((4, 3, 2), 24, {2, 4, 8}), ((4, 4), 16, {4}), ((1, 1), 1, {2})],
)
def test_states_and_fan_in(subsets, states, fan_ins):
    trellis = Trellis(subsets)
    assert (trellis.states, set(wiring(trellis).fan_in)) == (states, fan_ins)
    assert wiring(trellis).fan_in.sum() == trellis.branches
