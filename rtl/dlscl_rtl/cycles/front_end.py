"""The cycles that the 5G front end takes."""

from math import isqrt
from typing import cast

import numpy as np

from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.tables import order_5g
from dlscl.design.description import Design
from dlscl_rtl.nr.classifier import NodeClassifier
from dlscl_rtl.nr.code_store import INTERLEAVED_BITS
from dlscl_rtl.nr.planner import Planner
from dlscl_rtl.nr.receiver import Receiver
from dlscl_rtl.nr.recovery import Recovery
from dlscl_rtl.spec.nr import MIN_STAGES


def loading_latency(design: Design, *, new_code: bool) -> int:
    """From a frame's last LLR until its first block is offered to the core."""
    return _until_recovery(design, setup_cycles(design) if new_code else 0) + _recovery(design) + 1


def segment_interval(design: Design) -> int:
    """From a frame's first block to its second, if the core takes them at once."""
    return _recovery(design) + 2


def loading_interval(design: Design) -> int:
    """From frame to frame, if the core takes each block at once."""
    return _beats(design) + _until_recovery(design) + design.scheme.segments * segment_interval(design) - 2


def padding(design: Design) -> tuple[int, int]:
    """The zeros before and behind the payload."""
    if design.code.nr is None:
        return 0, 0
    sizes = cast(NrScheme, design.scheme).sizes
    return sizes.leading_zeros, sizes.trailing_zeros


def setup_cycles(design: Design) -> int:
    """How much longer planning takes for a code that is not remembered. It runs while the frame comes in."""
    sizes, code = cast(NrScheme, design.scheme).sizes, design.polar
    ranks = order_5g(code.length).argsort()
    scan = code.length - int(ranks[np.concatenate([code.information, code.parity])].min()) + 4
    side = (isqrt(8 * sizes.block_coded_bits - 7) + 1) // 2
    spare = side * (side + 1) // 2 - sizes.block_coded_bits
    unfilled_rows = (isqrt(8 * spare - 7) + 1) // 2 if spare else 0
    interleaver = side + unfilled_rows + 2 if sizes.uplink else INTERLEAVED_BITS + 1
    return max(scan, interleaver) + code.length + NodeClassifier.DELAY + 11


def _beats(design: Design) -> int:
    return -(-design.scheme.coded_bits // design.hardware.llrs_per_beat)


def _until_recovery(design: Design, setup: int = 0) -> int:
    return max(Receiver.DELAY, Planner.HIT_DELAY + 2 + setup - _beats(design))


def _recovery(design: Design) -> int:
    length, coded = design.polar.length, design.scheme.coded_bits // design.scheme.segments
    pairs = (max(length, coded) + 1) // 2
    return pairs * (2 if length == 1 << MIN_STAGES else 1) + Recovery.DELAY
