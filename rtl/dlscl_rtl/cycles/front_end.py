"""The cycles that the 5G front end takes."""

from math import isqrt
from typing import cast

import numpy as np

from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.tables import order_5g
from dlscl.design.description import Design
from dlscl_rtl.cycles.loading import Passage, passages
from dlscl_rtl.nr.classifier import NodeClassifier
from dlscl_rtl.nr.code_store import INTERLEAVED_BITS, CodeStore
from dlscl_rtl.nr.planner import Planner
from dlscl_rtl.spec.nr import slots_needed

SETTLING_FRAMES = 4  # after which the queue is as full at each frame's start as at the one before


def loading_latency(design: Design, *, new_code: bool) -> int:
    """From a frame's last LLR until its first block is offered to the core."""
    (frame,) = _passages(design, frames=1, setup=setup_cycles(design) if new_code else 0)
    return int(frame.offered[0] - frame.last_beat)


def segment_interval(design: Design) -> int:
    """From a frame's first block to its second, if the core takes them at once."""
    (frame,) = _passages(design, frames=1)
    return int(frame.offered[1] - frame.offered[0])


def loading_interval(design: Design) -> int:
    """From frame to frame, if the core takes each block at once."""
    *_, before, last = _passages(design, frames=SETTLING_FRAMES)
    return int(last.offered[0] - before.offered[0])


def padding(design: Design) -> tuple[int, int]:
    """The zeros before and behind the payload."""
    if design.code.nr is None:
        return 0, 0
    sizes = cast(NrScheme, design.scheme).sizes
    return sizes.leading_zeros, sizes.trailing_zeros


def setup_cycles(design: Design) -> int:
    """How much longer planning takes for a code that is not remembered. The frame waits for it."""
    sizes, code = cast(NrScheme, design.scheme).sizes, design.polar
    ranks = order_5g(code.length).argsort()
    scan = code.length - int(ranks[np.concatenate([code.information, code.parity])].min()) + 4
    side = (isqrt(8 * sizes.block_coded_bits - 7) + 1) // 2
    spare = side * (side + 1) // 2 - sizes.block_coded_bits
    unfilled_rows = (isqrt(8 * spare - 7) + 1) // 2 if spare else 0
    interleaver = max(side + unfilled_rows + 2, 0 if sizes.uplink else INTERLEAVED_BITS + 1)
    evicting = slots_needed(code.length, sizes.information_bits)
    return max(scan, interleaver) + code.length + NodeClassifier.DELAY + CodeStore.DELAY + evicting + 8


def _passages(design: Design, *, frames: int, setup: int = 0) -> list[Passage]:
    return passages(
        cast(NrScheme, design.scheme).sizes,
        llrs_per_beat=design.hardware.llrs_per_beat,
        planning=1 + Planner.HIT_DELAY + setup,
        guard=design.decoder.guard,
        frames=frames,
    )
