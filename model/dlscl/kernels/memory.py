"""The working memory of one attempt on 64 frames."""

from typing import Any, NamedTuple

import numpy as np

from dlscl.kernels.compiling import inlined
from dlscl.kernels.vectors import ALL, Rows, Vector, flat, lane_rows, rows_like, select, width, zeros

MAX_NODE = 64  # the limit of decoder.node_size
MAX_WEAKEST = 32  # an SPC node's forks, and the bit that restores its parity
MAX_LEVELS = 17
_MOST_UNROLLED = 32  # paths; with more, unrolling only makes compiling slow
ROOMS = (1, 8, 32, 64, 128)  # the list sizes that kernels are compiled for


class Memory(NamedTuple):
    """Pointers. An origin matrix has a row for each old path: the lanes in which each new path stems from it."""

    llr_limit: Any
    metric_limit: Any
    # Rows of lanes
    metrics: Any  # [paths]
    challengers: Any  # [paths]
    unranked: Any  # [paths] the sorter's copy of the metrics
    scratch: Any  # [MAX_NODE]
    weakest: Any  # [MAX_WEAKEST, paths] the smallest magnitudes of a node
    llrs: Any  # the tree, level by level; a level is [position, path], with as many paths as there were then
    # Rows of masks, one a path
    unit: Any  # [paths] the origin matrix that moves nothing
    origins: Any  # [paths] the origin matrix of the subtree that was just decoded
    step: Any  # [paths] the origin matrix of one fork
    ranked: Any  # [2] the incumbents and the challengers that the sorter has placed
    known: Any  # [MAX_NODE] the word that a node's dynamic frozen bits give
    flipped: Any  # [MAX_WEAKEST] whether a path has flipped each of the weakest bits
    places: Any  # [MAX_WEAKEST, node size] where those bits are
    left_origins: Any  # [MAX_LEVELS, paths] the origin matrix of each level's left subtree
    sums: Any  # [N] partial sums
    cells: Any  # the state of the precoder
    # Whole numbers
    levels: Any  # [MAX_LEVELS, 2] the paths that a level's LLRs were computed for; whether its left half moved


class Store(NamedTuple):
    """The arrays behind a `Memory`."""

    lanes: np.ndarray  # its first two rows hold the limits of LLRs and of metrics
    masks: np.ndarray
    levels: np.ndarray


def room_for(list_size: int) -> int:
    """Any other list size runs in the next larger room."""
    return next(room for room in ROOMS if room >= list_size)


def rows_needed(length: int, paths: int, cells: int) -> tuple[int, int]:
    """How many rows of lanes and of masks `carve` uses."""
    lanes = 2 + MAX_NODE + (3 + MAX_WEAKEST + length) * paths
    return lanes, (3 + MAX_LEVELS) * paths + 2 + MAX_NODE + MAX_WEAKEST * (1 + MAX_NODE) + length + cells


@inlined
def carve(store: Store, slots: tuple[int, ...], length: int) -> Memory:
    lanes, unit, paths = lane_rows(store.lanes), rows_like(store.masks, slots), len(slots)
    for path in range(paths):
        unit[path] = zeros(unit)
        unit[path, path] = ALL
    metrics = lanes + 2
    scratch = metrics + 3 * paths
    weakest = scratch + MAX_NODE
    ranked = unit + 3 * paths
    flipped = ranked + (2 + MAX_NODE)
    left_origins = flipped + MAX_WEAKEST * (1 + MAX_NODE)
    sums = left_origins + MAX_LEVELS * paths
    return Memory(
        lanes[0],
        lanes[1],
        metrics,
        metrics + paths,
        metrics + 2 * paths,
        scratch,
        weakest,
        weakest + MAX_WEAKEST * paths,
        unit,
        unit + paths,
        unit + 2 * paths,
        ranked,
        ranked + 2,
        flipped,
        flipped + MAX_WEAKEST,
        left_origins,
        sums,
        sums + length,
        flat(store.levels),
    )


@inlined
def follow(rows: Rows, count: int, origins: Rows, sources: int) -> None:
    """Hands the bits in `count` rows from the `sources` old paths to the paths that stem from them."""
    for row in range(count):
        bits = zeros(rows)
        if sources == width(rows) <= _MOST_UNROLLED:  # a constant bound, so that the loop unrolls
            for source in range(width(rows)):
                bits = bits | origins[source] & rows[row, source]
        else:
            for source in range(sources):
                bits = bits | origins[source] & rows[row, source]
        rows[row] = bits


@inlined
def inherited(values: Rows, origins: Rows, sources: int, path: int) -> Vector:
    """What `path` inherits of `values`, which has a row for each old path."""
    value = values[0]
    for source in range(1, sources):
        value = select(origins[source, path], values[source], value)
    return value


@inlined
def transform(rows: Rows, size: int) -> None:
    """The polar transform, in place."""
    half = 1
    while half < size:
        for pair in range(size >> 1):
            index = pair + (pair & -half)
            rows[index] = rows[index] ^ rows[index + half]
        half *= 2
