"""The search for error events, nearest first. Those that differ by zero cycles are one family."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from rsse.analysis.error_graph import BIT_ERRORS, ErrorGraph, cost_to_reach

# The search gives up after it has written this many characters of partial events. Only a cycle
# of nearly no distance, which makes events of thousands of symbols, takes it that far.
_WORK = 10_000_000
_A_MARK_A_BIT = {ord(str(digit)): "x" * bits for digit, bits in enumerate(BIT_ERRORS.tolist())}


@dataclass(frozen=True)
class Family:
    """The events `runs[0] cycles[0]* runs[1] cycles[1]* … runs[-1]`, all at one distance."""

    runs: tuple[str, ...]
    cycles: tuple[str, ...]
    distance2: float
    early: bool

    @property
    def pattern(self) -> str:
        """The regular expression that matches these events and no others."""
        loops = (
            f"{run.removesuffix(cycle)}({cycle}){'+' if run.endswith(cycle) else '*'}"
            for run, cycle in zip(self.runs, self.cycles, strict=False)
        )
        return "".join(loops) + self.runs[-1]


def bit_errors(digits: str) -> int:
    """Return how many bits these error digits get wrong."""
    return len(digits.translate(_A_MARK_A_BIT))


def search(graph: ErrorGraph, bit_cost: float = 0.0) -> Iterator[tuple[float, Family | None]]:
    """Yield every family after its cost, cheapest first.

    The cost is the squared distance plus `bit_cost` for each bit error of the shortest member.
    If the search has to give up, its last item is the cost it reached and None.
    """
    costs = graph.distance2 + bit_cost * BIT_ERRORS
    remaining = cost_to_reach(costs, graph.merging)
    states = len(costs)

    @cache
    def moves(state: int) -> list[tuple[float, str, float, float, int]]:
        """List the ways on as (least cost to the end, text, cost, distance², next state)."""
        # From a zero cycle: any number of whole turns, part of one more, and a digit that leaves.
        turn = graph.cycles.get(state, "")
        text, spent, found = f" {turn} " if turn else "", 0.0, []
        digits = range(9) if state else graph.first_digits
        for onward in [int(digit) for digit in turn] or [-1]:
            cost, distance2 = (spent + costs[state]).tolist(), graph.distance2[state].tolist()
            first = 9 * state % states
            rest = remaining[first : first + 9].tolist()
            found += [
                (cost[e] + rest[e], f"{text}{e}", cost[e], distance2[e], first + e)
                for e in digits
                if e != onward
            ]
            if turn:
                text, spent, state = f"{text}{onward}", cost[onward], first + onward
        return sorted(found)

    # A* with an exact estimate, so that no step is wasted. An entry is a partial event and the
    # rank of the move it tries next; the move after that joins the heap only when it is needed.
    heap = [(moves(0)[0][0], "", 0.0, 0.0, 0, 0)]
    work = 0
    while heap:
        total, text, cost, distance2, state, rank = heapq.heappop(heap)
        if (work := work + len(text)) > _WORK:
            yield total, None
            return
        options = moves(state)
        if rank + 1 < len(options):
            later = cost + options[rank + 1][0]
            heapq.heappush(heap, (later, text, cost, distance2, state, rank + 1))
        _, more_text, more_cost, more_distance2, state = options[rank]
        text, cost, distance2 = text + more_text, cost + more_cost, distance2 + more_distance2
        if graph.merging[state]:
            pieces = text.split(" ")
            yield total, Family(tuple(pieces[::2]), tuple(pieces[1::2]), distance2, state != 0)
        else:
            heapq.heappush(heap, (total, text, cost, distance2, state, 0))
