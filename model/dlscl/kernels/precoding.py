"""Dynamic frozen bits across lanes, for any precoder.

Each position of u that earlier information bits reach has a cell, from the first of those bits until its own turn. A
cell is a row of masks that collects their sum for every path. A shift register needs as many as it has stages.
"""

from typing import NamedTuple

import numpy as np

from dlscl.codes.polar import PolarCode
from dlscl.kernels.compiling import inlined
from dlscl.kernels.memory import Memory, follow, transform
from dlscl.kernels.vectors import Rows, flat, negate, zeros


class Cells(NamedTuple):
    """A precoder as tables. Cell 0 is always zero, and stands for the positions that nothing reaches."""

    rows: int  # 0 for a code with no precoder
    own: np.ndarray  # [N] the cell that a position adds to its bit of v, and then frees
    fed: np.ndarray  # the cells that each position's bit of v is added to, end to end
    fed_starts: np.ndarray  # [N + 1]


def cells_of(code: PolarCode) -> Cells:
    own, starts = np.zeros(code.length, np.int64), np.zeros(code.length + 1, np.int64)
    count, free = 1, list[int]()
    fed: list[int] = []
    for position in range(code.length if code.feeds else 0):
        if own[position]:
            free.append(int(own[position]))
        for target in code.feeds.get(position, ()):
            if not own[target]:
                own[target], count = (free.pop(), count) if free else (count, count + 1)
            fed.append(int(own[target]))
        starts[position + 1] = len(fed)
    return Cells(count if fed else 0, own, np.array(fed, np.int64), starts)


@inlined
def remove_known(m: Memory, cells: Cells, llrs: Rows, position: int, size: int, frozen: int, count: int) -> None:
    """Sets `m.known` to the word of a node's first `frozen` bits, and flips the signs of the node's LLRs by it."""
    for index in range(size):
        m.known[index] = m.cells[flat(cells.own)[position + index] if index < frozen else 0]
    transform(m.known, size)
    for index in range(size):
        for path in range(count):
            llrs[index * count + path] = negate(m.known[index, path], llrs[index * count + path])


@inlined
def restore_known(m: Memory, cells: Cells, words: Rows, size: int, sources: int, moved: bool) -> None:
    """Adds the known word to each surviving path's, and hands it the cells of the path that it stems from."""
    if moved:
        follow(m.known, size, m.origins, sources)
        follow(m.cells + 1, cells.rows - 1, m.origins, sources)
    for index in range(size):
        words[index] = words[index] ^ m.known[index]


@inlined
def advance(m: Memory, cells: Cells, words: Rows, position: int, size: int) -> None:
    """Takes the precoder past a decided node, whose codewords are `words`. They are the same afterwards."""
    own, fed, starts = flat(cells.own), flat(cells.fed), flat(cells.fed_starts)
    transform(words, size)
    for index in range(size):
        at = position + index
        bit = words[index] ^ m.cells[own[at]]
        m.cells[own[at]] = zeros(words)
        for entry in range(starts[at], starts[at + 1]):
            m.cells[fed[entry]] = m.cells[fed[entry]] ^ bit
    transform(words, size)
