"""The cycles that the 5G front end takes."""

from functools import partial
from math import isqrt
from typing import cast

import numpy as np

from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Sizes
from dlscl.codes.nr.tables import order_5g
from dlscl.design.description import Design
from dlscl_rtl.codes.classifier import NodeClassifier
from dlscl_rtl.nr.code_store import INTERLEAVED_BITS, CodeStore
from dlscl_rtl.nr.loading_cycles import passages, reads
from dlscl_rtl.nr.planner import Planner
from dlscl_rtl.spec.framing import FrameCycles
from dlscl_rtl.spec.nr import entries_needed

SETTLING_FRAMES = 4  # after which the queue is as full at each frame's start as at the one before


def frame_cycles(design: Design) -> FrameCycles:
    sizes = cast(NrScheme, design.scheme).sizes
    follow = partial(passages, sizes, llrs_per_beat=design.hardware.llrs_per_beat, guard=design.decoder.guard)
    (alone,) = follow(planning=1 + Planner.HIT_DELAY, frames=1)
    (new,) = follow(planning=1 + Planner.HIT_DELAY + setup_cycles(design), frames=1)
    *_, before, last = follow(planning=1 + Planner.HIT_DELAY, frames=SETTLING_FRAMES)
    return FrameCycles(
        loading=int(alone.offered[0] - alone.last_beat),
        interval=int(last.offered[0] - before.offered[0]),
        rows=payload_rows(sizes),
        bank_held=reads(sizes) + 2,
        written=1,
        segment_interval=int(alone.offered[-1] - alone.offered[0]),
        setup=int(new.offered[0] - new.last_beat - alone.offered[0] + alone.last_beat),
    )


def payload_rows(sizes: Sizes) -> list[list[int]]:
    """For each block, the payload bits in each row that `SpanReader` gives. Padding takes a row for each bit."""
    bits = sizes.message_bits - sizes.trailing_zeros
    first = bits - sizes.leading_zeros
    second = bits - first % 2
    padding = [0] * (sizes.leading_zeros + sizes.trailing_zeros)
    blocks = [
        padding + [2] * (first // 2) + [1] * (first % 2),
        [1] * (first % 2) + [2] * (second // 2) + [1] * (second % 2),
    ]
    return blocks[: sizes.segments]


def setup_cycles(design: Design) -> int:
    """How much longer planning takes for a code that is not remembered. The frame waits for it."""
    sizes, code = cast(NrScheme, design.scheme).sizes, design.polar
    ranks = order_5g(code.length).argsort()
    scan = code.length - int(ranks[np.concatenate([code.information, code.parity])].min()) + 4
    side = (isqrt(8 * sizes.block_coded_bits - 7) + 1) // 2
    spare = side * (side + 1) // 2 - sizes.block_coded_bits
    unfilled_rows = (isqrt(8 * spare - 7) + 1) // 2 if spare else 0
    interleaver = max(side + unfilled_rows + 2, 0 if sizes.uplink else INTERLEAVED_BITS + 1)
    evicting = entries_needed(code.length, sizes.information_bits)
    return max(scan, interleaver) + code.length + NodeClassifier.DELAY + CodeStore.DELAY + evicting + 8
