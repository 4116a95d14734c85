"""The channel and the quantiser in one step: LLRs drawn by inverting their distribution function.

A sample's uniform number has 63 bits. The first 14 pick a cell of a table, which nearly always settles the LLR; the
rest are drawn only where it does not. So the tails are exact, and all arithmetics see the same noise.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from dlscl.decoding.arithmetic import FixedPoint, Numbers
from dlscl.kernels.compiling import inlined, kernel
from dlscl.kernels.layout import aligned, lane_type
from dlscl.kernels.source import random_word
from dlscl.kernels.vectors import LANES, equal, flat, lane_rows, lowest_lane, negate, zeros

CELL_BITS = 14
CELLS = 2**CELL_BITS
REST_BITS = 63 - CELL_BITS
TAIL_CELLS = 64  # further in, a parabola follows the normal quantile to single precision
_WORDS_PER_ROW = LANES // 4


@inlined
def _draw_cells(key: int, first: int, words: np.ndarray) -> None:
    for index in range(len(words)):
        flat(words)[index] = random_word(key, first + index) & np.uint64((CELLS - 1) * 0x0001000100010001)


@inlined
def _draw_rest(key: int, sample: int) -> int:
    return np.int64(random_word(key, sample) >> np.uint64(64 - REST_BITS))  # type: ignore[return-value]


@kernel
def _quantised(
    cell_key: int,
    rest_key: int,
    first: int,
    table: np.ndarray,  # the LLR of each cell, or the most negative number where a threshold cuts it
    thresholds: np.ndarray,  # the uniform numbers at which the LLR steps up
    unsettled: np.ndarray,  # a row of the most negative number
    words: np.ndarray,
    cells: np.ndarray,  # the memory of `words`, as uint16
    ones: np.ndarray,
    llrs: np.ndarray,
    each: int,  # the LLRs of one block
    heard: np.ndarray,
) -> None:
    values, cell_of, limit = flat(table), flat(cells), len(thresholds) // 2
    for batch in range(len(llrs)):
        silent, segment = -1, 0
        start = (first + batch) * len(cells)
        _draw_cells(cell_key, start // 4, words)
        for row in range(ones.shape[1]):
            rows = lane_rows(llrs) + (batch * ones.shape[1] + row)
            for lane in range(LANES):
                rows[0, lane] = values[cell_of[row * LANES + lane]]
        for row in range(ones.shape[1]):
            rows = lane_rows(llrs) + (batch * ones.shape[1] + row)
            pending = equal(rows[0], lane_rows(unsettled)[0])
            while pending:
                lane = lowest_lane(pending)
                pending &= pending - 1
                sample = row * LANES + lane
                uniform = np.int64(cell_of[sample]) << REST_BITS | _draw_rest(rest_key, start + sample)
                low, span = 0, len(thresholds) + 1
                while span > 1:
                    half = span >> 1
                    low += half if flat(thresholds)[low + half - 1] <= uniform else 0
                    span -= half
                rows[0, lane] = low - limit
            silent &= equal(rows[0], zeros(rows))
            rows[0] = negate(ones[batch, row], rows[0])
            if row + 1 == (segment + 1) * each:
                heard[batch] &= ~silent
                silent, segment = -1, segment + 1


@inlined
def _tail_quantile(probability: float) -> float:
    """The x that a normal variable exceeds with this small probability, by Newton's method on the logarithm."""
    x = math.sqrt(-2 * math.log(probability))
    for _ in range(4):
        tail = math.erfc(x / math.sqrt(2)) / 2
        x += math.log(tail / probability) * tail * math.sqrt(2 * math.pi) * math.exp(x * x / 2)
    return x


@kernel
def _real(
    cell_key: int,
    rest_key: int,
    first: int,
    mean: float,
    deviation: float,
    parabolas: np.ndarray,  # [CELLS, 3] the quantile within each cell
    words: np.ndarray,
    cells: np.ndarray,
    ones: np.ndarray,
    llrs: np.ndarray,
) -> None:
    terms = flat(parabolas)
    for batch in range(len(llrs)):
        start = (first + batch) * len(cells)
        _draw_cells(cell_key, start // 4, words)
        for sample in range(len(cells)):
            cell, within = np.int64(flat(cells)[sample]), (_draw_rest(rest_key, start + sample) + 0.5) / 2**REST_BITS
            if cell < TAIL_CELLS:
                noise = -_tail_quantile((cell + within) / CELLS)
            elif cell >= CELLS - TAIL_CELLS:
                noise = _tail_quantile((CELLS - cell - within) / CELLS)
            else:
                noise = terms[3 * cell] + within * (terms[3 * cell + 1] + within * terms[3 * cell + 2])
            flat(llrs)[batch * len(cells) + sample] = mean + deviation * noise
        rows = lane_rows(llrs) + batch * ones.shape[1]
        for row in range(ones.shape[1]):
            rows[row] = negate(ones[batch, row], rows[row])


class Noise:
    """BPSK over AWGN. A sent 1 mirrors the LLR of a sent 0, since both noise and quantiser are symmetric."""

    def __init__(
        self, numbers: Numbers, sigma: float, keys: tuple[int, int], *, amplitude: float = 1.0, scale: float = 1.0
    ) -> None:
        """The receiver expects an `amplitude` of 1, and multiplies its LLRs by `scale` before it quantises them."""
        self._keys, self._dtype = keys, lane_type(numbers)
        mean, deviation = 2 * scale * amplitude / sigma**2, 2 * scale / sigma
        self._mean, self._deviation = mean, deviation
        if isinstance(numbers, FixedPoint):
            limit = numbers.input_limit
            edges = ((np.arange(-limit, limit) + 0.5) / numbers.input_scale - mean) / deviation
            tails = (ndtr(-abs(edges)) * 2.0**63).astype(np.int64)  # each side from its own tail, to keep precision
            thresholds = np.where(edges < 0, tails, np.iinfo(np.int64).max - tails)
            starts = np.arange(CELLS) << REST_BITS
            lowest, highest = (np.searchsorted(thresholds, at, "right") for at in (starts, starts + (2**REST_BITS - 1)))
            unsettled = np.full(LANES, np.iinfo(self._dtype).min, self._dtype)
            table = np.where(lowest == highest, lowest - limit, unsettled[0]).astype(self._dtype)
            self._tables: tuple[np.ndarray | float, ...] = table, thresholds, unsettled
        else:
            knots = np.array([0.067, 0.5, 0.933])  # Chebyshev's
            parabolas = np.polynomial.polynomial.polyfit(knots, ndtri((np.arange(CELLS) + knots[:, None]) / CELLS), 2)
            self._tables = mean, deviation, parabolas.T.astype(np.float32, order="C")

    def receive(self, first: int, ones: np.ndarray, segments: int) -> tuple[np.ndarray, np.ndarray]:
        """LLRs `[batches, E, 64]` of the coded masks `[batches, E]`, and the lanes that are not erased."""
        llrs, heard = aligned((*ones.shape, LANES), self._dtype), np.full(len(ones), -1)
        words = aligned((ones.shape[1] * _WORDS_PER_ROW,), np.uint64)
        shared = (*self._keys, first, *self._tables, words, words.view(np.uint16), ones, llrs)
        if self._dtype.kind == "f":
            _real(*shared)
        else:
            _quantised(*shared, ones.shape[1] // segments, heard)
        return llrs, heard

    def leads(self, frames: np.ndarray, differs: np.ndarray, coded: Callable[[int], np.ndarray]) -> np.ndarray:
        """For some frames by number, the log-likelihood of the word sent less that of one that `differs` `[frames, E]`.

        That is the sum of the LLRs where they differ, before quantising and mirroring, so `coded` is not needed.
        """
        rows, positions = np.nonzero(differs)
        samples = ((frames[rows] // LANES * differs.shape[1] + positions) * LANES + frames[rows] % LANES).astype("u8")
        cell_key, rest_key = (key % 2**64 for key in self._keys)
        cells = random_word.py_func(cell_key, samples // 4) >> samples % 4 * 16 & CELLS - 1
        within = ((random_word.py_func(rest_key, samples) >> 64 - REST_BITS) + 0.5) / 2**REST_BITS
        return np.bincount(rows, self._mean + self._deviation * ndtri((cells + within) / CELLS), len(frames))
