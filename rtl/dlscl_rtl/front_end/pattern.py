"""A plain code's rate-matching pattern as the steps in which it is undone."""

from typing import NamedTuple

import numpy as np
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.rate_matching import RateMatching
from dlscl_rtl.front_end.receiver import CODED_BITS
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec.framing import Framing
from dlscl_rtl.spec.parameters import CoreParameters

PATTERN_LANES = 8  # the positions in a row, unless a word has fewer
REUSE_DISTANCE = 3  # the fewest steps from one that adds to a position until the next that does

# The control word of a decoder whose codes a host loads. A fixed code has none.
CONTROL = data.StructLayout({"entry": 8, "retries": 8})


def pattern_step(p: CoreParameters) -> data.StructLayout:
    """One cycle of rate recovery, on one row of `load_lanes` neighbouring positions.

    A frame's first steps add its LLRs to their positions. The rest read the rows out, in order.
    """
    return data.StructLayout(
        {
            "row": range(p.length // p.load_lanes),
            "reads_out": 1,
            "lanes": p.load_lanes,  # these take the next LLRs, the lowest first; or when read out, they were sent
            "marked": p.load_lanes,  # these get their first copy; or when read out, they are shortened
            "last": 1,
        }
    )


def code_header(framing: Framing) -> data.StructLayout:
    """What the front end needs to know of a frame's code."""
    p = framing.core
    return data.StructLayout(
        {
            "is_loaded": 1,  # if not, the rest means nothing
            "coded": CODED_BITS,
            "length": p.stages + 1,
            "information_bits": p.stages + 1,
            "last_beat": range(framing.most_beats),  # of a result
            "systematic": 1,
        }
    )


def pattern_link(framing: Framing) -> wiring.Signature:
    """From a `PatternRecovery` to its tables. Each frame is claimed, then started, then offered."""
    entry = CONTROL["entry"].width * bool(framing.ports.control_bits)
    return wiring.Signature(
        {
            "claim": Out(pulses(entry)),  # a frame has begun; a loaded entry must now stay until it is read out
            "header": In(code_header(framing)),  # of that entry, at once
            "start": Out(pulses(entry)),  # asks for a loaded entry's steps
            "steps": In(stream.Signature(pattern_step(framing.core))),  # with no gap
            "offered": Out(pulses(entry)),  # of the block that is offered; valid if the entry is loaded
        }
    )


class Step(NamedTuple):
    """The fields of a `pattern_step`."""

    row: int
    lanes: int = 0
    marked: int = 0
    reads_out: bool = False


def steps_of(pattern: RateMatching, lanes: int) -> list[Step]:
    """Any pattern. A step takes as many of the next LLRs as rise within one row, so an interleaver gets one each."""
    steps: list[Step] = []
    latest: dict[int, int] = {}  # the step that added to a position last
    for position in pattern.sources.tolist():
        row, lane = divmod(position, lanes)
        earliest = latest[position] + REUSE_DISTANCE if position in latest else 0
        if not steps or steps[-1].row != row or steps[-1].lanes >> lane or len(steps) <= earliest:
            steps += [Step(row)] * max(earliest + 1 - len(steps), 1)
        step, is_first = steps[-1], position not in latest
        steps[-1] = step._replace(lanes=step.lanes | 1 << lane, marked=step.marked | is_first << lane)
        latest[position] = len(steps) - 1
    is_shortened = np.isin(np.arange(pattern.length), pattern.shortened)
    rows = zip(row_masks(pattern.copies > 0, lanes), row_masks(is_shortened, lanes), strict=True)
    return steps + [Step(row, sent, shortened, reads_out=True) for row, (sent, shortened) in enumerate(rows)]


def row_masks(bits: np.ndarray, lanes: int) -> list[int]:
    """Each run of `lanes` bits as a number, the first bit lowest."""
    return [sum(int(bit) << lane for lane, bit in enumerate(row)) for row in bits.reshape(-1, lanes)]
