"""How many f and g operations the reference decoder spends. They follow from the code's tree, not from the LLRs."""

from functools import lru_cache

import numpy as np

from dlscl.codes.polar import PolarCode
from dlscl.decoding.nodes import NodeLimits, nodes_in_order
from dlscl.decoding.results import NO_FLIP
from dlscl.design.description import Design


def first_operations(design: Design) -> int:
    """Those of a frame's first attempt, on all its blocks."""
    return design.scheme.segments * _attempt(design.polar, design.node_limits, design.decoder.list_size, 0)


def retry_operations(design: Design, tried: np.ndarray) -> int:
    """Those of all retries of some failed blocks. `tried` `[blocks, retries]` holds their positions, then NO_FLIP."""
    code, limits, list_size = design.polar, design.node_limits, design.decoder.list_size
    positions, counts = np.unique(tried[tried != NO_FLIP], return_counts=True)
    if design.decoder.strategy != "flip":
        return int(counts.sum()) * _attempt(code, limits, list_size, 0)
    # A flip has one path up to its position. Ranking the flips recomputes the leaf LLRs of the failed path.
    ranking = 0 if design.flip_metric == "genie" else len(tried) * code.length * (code.length.bit_length() - 1)
    flips = zip(positions.tolist(), counts.tolist(), strict=True)
    return ranking + sum(count * _attempt(code, limits, list_size, position + 1) for position, count in flips)


@lru_cache(maxsize=4096)
def _attempt(code: PolarCode, limits: NodeLimits, list_size: int, start: int) -> int:
    """One attempt, whose bits before `start` are forced."""
    total, paths = 0, 1
    for node in nodes_in_order(code, limits, start):
        # The way to a node is one g over the largest subtree that starts there, then an f for each level below it.
        subtree = node.position & -node.position or code.length // 2
        total += paths * (2 * subtree - node.size)
        paths = min(paths << len(node.forks), list_size)
    return total
