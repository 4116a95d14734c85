"""How often a block finishes when several contexts share the PE tree and the node units."""

import heapq
from collections.abc import Generator

from dlscl_rtl.core.datapath.node_array import NodeArray
from dlscl_rtl.cycles.schedule import FETCH, TO_TURN, Schedule, Visit

WARM_UP, ROUNDS = 4, 12  # in blocks for each context

# A context yields the cycle in which it next asks for something shared, and goes on when all earlier ones have had it.
Waits = Generator[int, None, int]


class _Shared:
    """Something that serves one context at a time, in the order in which they ask."""

    def __init__(self) -> None:
        self.free = 0

    def take(self, time: int, cycles: int) -> int:
        """When the context gets it."""
        start = max(time, self.free)
        self.free = start + cycles
        return start


class _Core:
    def __init__(self, schedule: Schedule, turnover: int, spacing: int) -> None:
        self.schedule, self.turnover, self.spacing = schedule, turnover, spacing
        self.visits, self.ends = list(schedule.visits()), list[int]()
        self.entrance, self.tree, self.turns = _Shared(), _Shared(), _Shared()
        self.units = [_Shared() for _ in range(schedule.parameters.node_units)]

    def blocks(self, context: int) -> Waits:
        """One context decodes block after block."""
        time, unit = 0, self.units[context // self.schedule.parameters.frames_per_unit]
        while True:
            time = self.entrance.take(time, self.spacing)
            for visit in self.visits:
                yield time
                taken = self.tree.take(time, visit.steps)
                closed, time = taken + visit.steps, taken + FETCH + 1
                if visit.within:
                    time = yield from self._word(visit, closed, unit)
                elif visit.deciding is not None:
                    time = (
                        unit.take(closed + 1 + NodeArray.latency(self.schedule.parameters), visit.busy)
                        + visit.deciding
                        + 2
                    )
            self.ends.append(closed)
            time = closed + self.turnover

    def _word(self, visit: Visit, closed: int, unit: _Shared) -> Waits:
        time = closed + 1 + TO_TURN
        for node in visit.within:
            yield time
            time = (
                unit.take(self.turns.take(time, 1) + self.schedule.turn_to_load, node.busy)
                + (node.deciding or 0)
                + TO_TURN
            )
        yield time
        return self.turns.take(time, 1) + 1 + 2


def interleaved_interval(schedule: Schedule, *, turnover: int, spacing: int) -> float:
    """The mean cycles between blocks that need no retry. It is an estimate: it serves contexts as they get ready.

    `turnover` is the time from a pass's end until its context can start the next, and `spacing` the least time
    between two starts.
    """
    core, count = _Core(schedule, turnover, spacing), schedule.parameters.frames
    contexts = [core.blocks(context) for context in range(count)]
    waiting = [(next(each), context) for context, each in enumerate(contexts)]
    while len(core.ends) <= (WARM_UP + ROUNDS) * count:
        context = waiting[0][1]
        heapq.heapreplace(waiting, (next(contexts[context]), context))
    return (core.ends[-1] - core.ends[WARM_UP * count]) / (ROUNDS * count)
