"""The 5G front end, followed cycle by cycle, since its queue ties the port to the windows of the interleaver."""

from collections import deque
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from math import inf, isqrt

from dlscl.codes.nr.sizes import Mode, Sizes
from dlscl_rtl.front_end.llr_queue import ROWS, LlrQueue
from dlscl_rtl.guard.histogram import Histogram
from dlscl_rtl.nr.front_end import window_lanes
from dlscl_rtl.nr.recovery import Recovery
from dlscl_rtl.nr.scatter import Scatter
from dlscl_rtl.spec.nr import LOAD_LANES, MIN_STAGES

TO_QUEUE = 2  # from the port until an LLR can be taken
TO_OPEN = 2  # from a frame's start in the deinterleaver until it asks for a page
TO_WINDOW = 2  # from then until the first window


def window_sizes(sizes: Sizes, lanes: int) -> list[int]:
    """The LLRs in each of a block's windows, as `WindowWalker` lists them."""
    coded = sizes.block_coded_bits
    if not sizes.has_channel_interleaver:
        begin = sizes.length - coded if sizes.mode is Mode.PUNCTURING else 0
        rows = range(begin - begin % lanes, begin + coded, lanes)
        return [min(row + lanes, begin + coded) - max(row, begin) for row in rows]
    side = (isqrt(8 * coded - 7) + 1) // 2
    spare = side * (side + 1) // 2 - coded
    # A row of length l has LLRs in its first tri(l) - spare columns, and in l at most.
    bottoms = [
        next((row for row in range(column + 1, side + 1) if row * (row + 1) // 2 - spare > column), side + 1)
        for column in range(side + 1)
    ]
    return [
        min(band * lanes + lanes, side + 1) - max(band * lanes, bottom)
        for before, bottom in zip([bottoms[0], *bottoms], bottoms, strict=False)
        for band in range(side // lanes, before // lanes - 1, -1)
    ]


def reads(sizes: Sizes) -> int:
    """The cycles in which `Recovery` reads a block."""
    step = min(sizes.length >> MIN_STAGES, LOAD_LANES)
    return -(-max(sizes.length, sizes.block_coded_bits) // step)


@dataclass
class Passage:
    """When things happen to one frame. Cycle 0 is that of the first frame's first beat."""

    planned: float = inf  # its code is ready
    last_beat: float = inf
    offered: list[float] = field(default_factory=list)  # each of its blocks


@lru_cache(maxsize=64)
def passages(sizes: Sizes, *, llrs_per_beat: int, planning: int, guard: bool, frames: int) -> list[Passage]:
    """Frames that come back to back, to a core that takes each block at once.

    `planning` is the time from a frame's first beat until its code is ready.
    """
    lanes = window_lanes(llrs_per_beat)
    width = min(llrs_per_beat, lanes)
    parts = -(-sizes.coded_bits // llrs_per_beat) * llrs_per_beat // width
    block, result = window_sizes(sizes, lanes), [Passage() for _ in range(frames)]
    sent, history, has_room = 0, deque([0] * TO_QUEUE, maxlen=TO_QUEUE), True  # the port's side, in parts
    number, started, removed = 0, -1, 0  # the frame being stored, the last one that was started, and LLRs taken
    windows: deque[int] = deque()
    segment, next_window, vacant = 0, inf, 0.0
    pages_free: list[float] = [0, 0]  # for the next frame's segments
    loader_free = 0.0

    for cycle in count():
        frame, arrived = result[number], history[0]
        level, ended = arrived * width - removed, arrived >= (number + 1) * parts
        arriving, part = divmod(sent, parts)
        if has_room and arriving < frames and (part or started >= arriving - 1):
            sent += 1
            if part == 0:
                result[arriving].planned = cycle + planning
            if part == parts - 1:
                result[arriving].last_beat = cycle
        history.append(sent)
        has_room = level < (ROWS - LlrQueue.SLACK) * lanes

        if started < number and cycle >= max(frame.planned, vacant):
            started, segment, windows = number, 0, deque(block)
            next_window = max(cycle + TO_OPEN, pages_free[0]) + TO_WINDOW
        elif windows and cycle >= next_window and (level >= lanes or ended):
            removed += windows.popleft()
            next_window = cycle + 1
            if not windows and (segment := segment + 1) < sizes.segments:
                windows, next_window = deque(block), max(cycle + 1, pages_free[1]) + TO_WINDOW
        elif started == number and not windows and ended:
            removed = (number + 1) * parts * width
            vacant = max(next_window - 1 + Scatter.DELAY, cycle + 2, loader_free)
            released = _recover(sizes, frame, vacant + 1, guard=guard)
            pages_free, loader_free = [0, *released][-2:], released[-1]
            if (number := number + 1) == frames:
                break
    return result


def _recover(sizes: Sizes, frame: Passage, wanted: float, *, guard: bool) -> list[float]:
    """Notes when the frame's blocks are offered. Returns when each one's page is free again."""
    released = []
    for _ in range(sizes.segments):
        # The pipeline stands still for a cycle while its first LLRs wait to be let in, or for longer if the guard's
        # histogram is not yet empty.
        held: float = 1
        if guard and frame.offered:
            laps = -(-sizes.block_coded_bits // sizes.length)
            first_write = wanted + Recovery.LEAD + laps - 1 + Recovery.DELAY
            held += max(frame.offered[-1] + Histogram.LATENCY + 1 - first_write, 0)
        wanted += Recovery.LEAD + reads(sizes) + held
        released.append(wanted)
        frame.offered.append(wanted + Recovery.DELAY)
    return released
