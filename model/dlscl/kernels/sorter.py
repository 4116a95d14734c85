"""`dlscl.decoding.sorter.prune` across lanes."""

from dlscl.kernels.compiling import inlined
from dlscl.kernels.memory import Memory
from dlscl.kernels.vectors import ALL, Rows, Vector, below, equal, largest, maximum, minimum, select, width, zeros


@inlined
def fork(m: Memory, count: int, list_size: int, inverted: int, origins: Rows) -> tuple[bool, Vector, Vector, Vector]:
    """Pairs the best challengers with the worst incumbents, until no lane has a challenger left that takes a slot.

    Returns whether `origins` was written, the slots that challengers took, and the metrics of the best dropped
    candidate, which only a full list has, and of the best kept one.
    """
    metrics, challengers, unranked, ranked, unit = m.metrics, m.challengers, m.unranked, m.ranked, m.unit
    best, worst, leader, taken = challengers[0], metrics[0], metrics[0], zeros(unit)
    if width(unit) == 1:
        metrics[0] = select(inverted, best, leader)
        return False, taken | inverted, best, leader
    for path in range(1, count):
        best = minimum(best, challengers[path])
        worst = maximum(worst, metrics[path])
        leader = minimum(leader, metrics[path])
    dropped = maximum(best, worst)
    if count == list_size and not below(best, worst) | inverted:
        return False, taken, dropped, leader

    ranked[0] = ranked[1] = taken
    for path in range(count):
        unranked[path] = metrics[path]
        origins[path] = taken
    for rank in range(count):
        if count + rank < list_size:
            slot = unit[count + rank]
            metrics[count + rank] = best
        else:
            wins = below(best, worst)
            dropped = minimum(dropped, maximum(best, worst))
            if not wins | inverted:
                break
            slot, seeking, rest = zeros(unit), ALL, zeros(metrics)
            for path in range(count):
                value = unranked[path]
                found = equal(value, worst) & seeking & ~ranked[0, path]
                seeking ^= found
                ranked[0, path] |= found
                unranked[path] = value = select(found, zeros(metrics), value)
                rest = maximum(rest, value)
                found &= wins ^ inverted
                metrics[path] = select(found, best, metrics[path])
                slot = slot | unit[path] & found
            worst = rest
        taken = taken | slot
        seeking, rest = ALL, largest(best)
        for path in range(count):
            value = challengers[path]
            found = equal(value, best) & seeking & ~ranked[1, path]
            seeking ^= found
            ranked[1, path] |= found
            challengers[path] = value = select(found, largest(best), value)
            rest = minimum(rest, value)
            origins[path] = origins[path] | slot & found
        best = rest
    for path in range(count):
        origins[path] = origins[path] | unit[path] & (taken ^ ALL)
    return True, taken, dropped, leader
