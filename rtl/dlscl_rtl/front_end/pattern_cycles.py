"""The cycles that a `PatternRecovery` takes, followed one by one, since its queue ties the port to the steps."""

from collections import deque
from collections.abc import Iterator
from itertools import count

from dlscl_rtl.front_end.llr_queue import ROWS, LlrQueue
from dlscl_rtl.front_end.pattern_sums import PatternSums
from dlscl_rtl.spec.framing import FrameCycles, Framing

FRAMES = 4  # after which the queue is as full at each frame's start as at the one before
TO_QUEUE = 2  # from the port until an LLR can be taken, and from a frame's first beat until it can start


def pattern_cycles(framing: Framing, takes: list[int], read_outs: int, rows: list[int]) -> FrameCycles:
    """For frames whose steps take so many LLRs each, and then read `read_outs` rows out. `rows` are the payload's."""
    lanes, per_beat = framing.core.load_lanes, framing.ports.llrs_per_beat
    width = min(per_beat, lanes)
    parts = -(-sum(takes) // per_beat) * per_beat // width
    history = deque([0] * TO_QUEUE, maxlen=TO_QUEUE)  # the parts that had been sent, in the last cycles
    last_beats, offered = list[int](), list[int]()
    cycle = sent = started = removed = 0

    def machine() -> Iterator[None]:
        """The state machine, which yields at the end of each cycle."""
        nonlocal started, removed
        for number in count():
            while history[0] <= number * parts:
                yield
            started += 1
            yield from [None] * 2
            for taken in takes:
                while history[0] * width - removed < lanes and history[0] < (number + 1) * parts:
                    yield
                removed += taken
                yield
            yield
            while history[0] < (number + 1) * parts:
                removed = history[0] * width
                yield
            removed = (number + 1) * parts * width
            yield from [None] * (2 + read_outs)
            offered.append(cycle + PatternSums.DELAY)

    running, has_room = machine(), True
    while len(offered) < FRAMES:
        frame, part = divmod(sent, parts)
        if has_room and (part or started >= frame):
            sent += 1
            last_beats += [cycle] * (part == parts - 1)
        has_room = history[0] * width - removed < (ROWS - LlrQueue.SLACK) * lanes
        next(running)
        history.append(sent)
        cycle += 1
    return FrameCycles(
        loading=offered[0] - last_beats[0],
        interval=offered[-1] - offered[-2],
        rows=[rows],
        written=1,
        bank_held=read_outs + PatternSums.DELAY + 2,
    )
