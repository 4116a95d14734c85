"""How often a block finishes when several frames share the PE tree and the node units."""

import heapq

from dlscl_rtl.cycles.schedule import FETCH, TO_EXECUTE, Schedule
from dlscl_rtl.spec.parameters import FRAMES_PER_NODE_UNIT

WARM_UP, ROUNDS = 4, 12  # in blocks for each context


def interleaved_interval(schedule: Schedule, *, turnover: int, spacing: int) -> float:
    """The mean cycles between blocks that need no retry. It is an estimate: it serves frames as they get ready.

    `turnover` is the time from a pass's end until its context can start the next, and `spacing` the least time
    between two starts.
    """
    p, visits = schedule.parameters, list(schedule.visits())
    ready = [(context * spacing, context, 0) for context in p.contexts]  # when, who, and at which node
    tree_free, last_start, ends = 0, ready[-1][0], list[int]()
    unit_free = [0] * p.node_units
    while len(ends) <= (WARM_UP + ROUNDS) * p.frames:
        time, context, index = heapq.heappop(ready)
        visit, taken = visits[index], max(time, tree_free)
        tree_free = taken + visit.steps
        time = taken + FETCH + 1
        if visit.deciding is not None:
            unit = context // FRAMES_PER_NODE_UNIT
            loaded = max(tree_free + TO_EXECUTE + 1, unit_free[unit])
            unit_free[unit] = loaded + visit.deciding + (not p.forks)
            time = loaded + visit.deciding + 2
        if index + 1 == len(visits):
            ends.append(tree_free)
            time = last_start = max(tree_free + turnover, last_start + spacing)
        heapq.heappush(ready, (time, context, (index + 1) % len(visits)))
    return (ends[-1] - ends[WARM_UP * p.frames]) / (ROUNDS * p.frames)
