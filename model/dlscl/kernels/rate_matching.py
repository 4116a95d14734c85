"""From a codeword to the bits sent and back, on batches of 64 frames."""

import numpy as np

from dlscl.codes.scheme import Scheme
from dlscl.decoding.arithmetic import Numbers
from dlscl.kernels.compiling import kernel
from dlscl.kernels.layout import aligned
from dlscl.kernels.vectors import LANES, flat


@kernel
def _recover(
    llrs: np.ndarray,
    targets: np.ndarray,
    unsent: np.ndarray,  # what each position's sum starts from, in steps of the input
    limit: np.ndarray,
    shift: int,  # the fraction bits to round off; 0 in floating point
    totals: np.ndarray,
    blocks: np.ndarray,
) -> None:
    sums, high, size = flat(totals), limit[0], len(unsent) * LANES
    for batch in range(len(llrs)):
        for position in range(len(unsent)):
            for lane in range(LANES):
                sums[position * LANES + lane] = unsent[position]
        for row in range(len(targets)):
            to, at = targets[row] * LANES, (batch * llrs.shape[1] + row) * LANES
            for lane in range(LANES):
                sums[to + lane] += flat(llrs)[at + lane]
        if shift:
            for index in range(size):  # a negative half goes down, the others go up
                sums[index] = np.int32(sums[index]) + (1 << shift - 1) - (sums[index] < 0) >> shift
        for index in range(size):
            flat(blocks)[batch * size + index] = max(-high, min(high, sums[index]))


class RateMatcher:
    """`RateMatching` for all blocks of a frame."""

    def __init__(self, scheme: Scheme, numbers: Numbers) -> None:
        self._shape, self._coded_bits = (scheme.segments, scheme.code.length), scheme.coded_bits
        starts = np.arange(scheme.segments)[:, None] * scheme.code.length
        self._targets = (starts + scheme.sources).ravel()
        exact = np.float64 if numbers.dtype is np.float32 else np.int32
        self._shift, known = numbers.input_shift, numbers.channel_limit * 2**numbers.input_shift
        self._unsent = scheme.recover(np.zeros((1, scheme.coded_bits), exact), known).ravel()
        self._limit = np.array([numbers.channel_limit], exact)
        self._only_reorders = scheme.segments == 1 and scheme.rate_matching.is_permutation and not self._shift
        self._is_identity, self._order = (
            scheme.segments == 1 and scheme.rate_matching.is_identity,
            np.argsort(self._targets),
        )

    def match(self, codewords: np.ndarray) -> np.ndarray:
        """Masks `[batches, C, N]` to `[batches, E]`."""
        if self._is_identity:
            return codewords[:, 0]
        coded = np.zeros((len(codewords), self._coded_bits), np.int64)
        coded[:, : len(self._targets)] = codewords.reshape(len(codewords), -1).take(self._targets, axis=1)
        return coded

    def recover(self, llrs: np.ndarray) -> np.ndarray:
        """LLRs `[batches, E, 64]` to `[batches, C, N, 64]`."""
        if self._only_reorders and self._is_identity:
            return llrs[:, None]
        if self._only_reorders:
            return llrs.take(self._order, axis=1, out=aligned(llrs.shape, llrs.dtype), mode="clip")[:, None]
        blocks = aligned((len(llrs), *self._shape, LANES), llrs.dtype)
        totals = aligned((len(self._unsent), LANES), self._unsent.dtype)
        _recover(llrs, self._targets, self._unsent, self._limit, self._shift, totals, blocks)
        return blocks
